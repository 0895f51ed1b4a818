! The moving heat source of example.c, on a plate whose conductivity is an array.
module sources
   use, intrinsic :: iso_c_binding
   implicit none
contains
   integer(c_int) function torch(user, count, x, y, z, t, values) bind(c)
      type(c_ptr), value :: user
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: x(count), y(count), z(count)
      real(c_double), value :: t
      real(c_double), intent(out) :: values(count)
      real(c_double), pointer :: power
      call c_f_pointer(user, power)
      values = power * exp(-200 * ((x - 0.3d0 - 0.4d0 * t)**2 + (y - 0.5d0)**2 + z**2))
      torch = 0
   end function
end module

program example
   use mpi
   use parasplit
   use sources
   implicit none
   real(c_double), target :: power = 100, conductivity(64, 48)
   real(c_double), allocatable :: u(:, :, :)
   type(c_ptr) :: solver
   integer :: support, rank, ignored

   call mpi_init_thread(mpi_thread_funneled, support, ignored)
   call mpi_comm_rank(mpi_comm_world, rank, ignored)
   solver = parasplit_create(mpi_comm_world)
   if (.not. c_associated(solver)) error stop "out of memory"

   conductivity = 0.01d0
   conductivity(33:, :) = 0.05d0
   call check(parasplit_set(solver, "domain.cells", "64 48"))
   call check(parasplit_set(solver, "boundary.type", "neumann"))
   call check(parasplit_set(solver, "time.slices", "10"))
   call check(parasplit_set_array(solver, "equation.diffusion", conductivity))
   call check(parasplit_set_function(solver, "equation.source", torch, c_loc(power)))
   call check(parasplit_solve(solver, flags=parasplit_quiet + parasplit_keep))

   u = reshape(parasplit_result(solver, "u"), [65, 49, 11])
   if (rank == 0) then
      print "(a, f0.4)", "hottest at the end: ", maxval(u(:, :, 11))
      print "(a, f0.4)", "heat at the end: ", parasplit_summary_number(solver, "totals.10")
   end if
   call parasplit_destroy(solver)
   call mpi_finalize(ignored)

contains
   subroutine check(status)
      integer, intent(in) :: status
      if (status /= parasplit_ok) error stop parasplit_message(solver)
   end subroutine
end program
