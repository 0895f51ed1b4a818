! The calls of parasplit.h, which documents them, for Fortran 2018. Compile this file with your
! program. Strings are Fortran's, without their trailing blanks. Where C takes NULL, leave the
! argument out. Callbacks are bind(c), and `user` is a c_ptr, as from c_loc.
module parasplit
   use, intrinsic :: iso_c_binding
   implicit none
   private :: c_text

   integer(c_int), parameter :: parasplit_ok = 0, parasplit_bad_input = 2, &
      parasplit_not_converged = 3, parasplit_failed = 4, parasplit_stopped = 75
   integer(c_int), parameter :: parasplit_verify = 1, parasplit_estimate = 2, parasplit_force = 4, &
      parasplit_restart = 8, parasplit_quiet = 16, parasplit_keep = 32
   integer(c_int), parameter :: parasplit_line = 0, parasplit_warning = 1, parasplit_progress = 2

   ! `strip` is the Fortran handle. The C handle that follows it is left out.
   type, bind(c) :: parasplit_step
      real(c_double) :: t0, t1
      integer(c_size_t) :: length
      type(c_ptr) :: state
      integer(c_int) :: strip
   end type

   type, bind(c) :: parasplit_snapshot
      integer(c_int) :: slice
      real(c_double) :: t
      integer(c_size_t) :: x_first, x_count, y_count, z_count
      type(c_ptr) :: values, name
   end type

   type, bind(c) :: parasplit_dimension
      integer(c_size_t) :: count
      type(c_ptr) :: name = c_null_ptr, coordinates = c_null_ptr
   end type

   abstract interface
      integer(c_int) function parasplit_function(user, count, x, y, z, t, values) bind(c)
         import
         type(c_ptr), value :: user
         integer(c_size_t), value :: count
         real(c_double), intent(in) :: x(count), y(count), z(count)
         real(c_double), value :: t
         real(c_double), intent(out) :: values(count)
      end function

      integer(c_int) function parasplit_function_of(user, count, arguments, values) bind(c)
         import
         type(c_ptr), value :: user
         integer(c_size_t), value :: count
         type(c_ptr), intent(in) :: arguments(*)
         real(c_double), intent(out) :: values(count)
      end function

      integer(c_int) function parasplit_stepper(user, step) bind(c)
         import
         type(c_ptr), value :: user
         type(parasplit_step), intent(in) :: step
      end function

      integer(c_int) function parasplit_iteration_observer(user, iteration, increment) bind(c)
         import
         type(c_ptr), value :: user
         integer(c_int), value :: iteration
         real(c_double), value :: increment
      end function

      subroutine parasplit_snapshot_observer(user, part) bind(c)
         import
         type(c_ptr), value :: user
         type(parasplit_snapshot), intent(in) :: part
      end subroutine

      subroutine parasplit_log_observer(user, kind, text) bind(c)
         import
         type(c_ptr), value :: user, text
         integer(c_int), value :: kind
      end subroutine
   end interface

   interface
      ! `comm` is an integer of `use mpi`, or comm%mpi_val of `use mpi_f08`.
      type(c_ptr) function parasplit_create(comm) bind(c, name="parasplit_create_fortran")
         import
         integer(c_int), intent(in), optional :: comm
      end function

      subroutine parasplit_destroy(solver) bind(c)
         import
         type(c_ptr), value :: solver
      end subroutine

      integer(c_int) function parasplit_set_stepper(solver, length, initial, fine, coarse, &
                                                    is_linear, user) bind(c)
         import
         type(c_ptr), value :: solver, user
         integer(c_size_t), value :: length
         real(c_double), intent(in) :: initial(*)
         procedure(parasplit_stepper) :: fine
         procedure(parasplit_stepper), optional :: coarse
         integer(c_int), value :: is_linear
      end function

      subroutine parasplit_set_ranks(solver, time_ranks, strip_ranks) bind(c)
         import
         type(c_ptr), value :: solver
         integer(c_int), value :: time_ranks, strip_ranks
      end subroutine

      subroutine parasplit_on_iteration(solver, observer, user) bind(c)
         import
         type(c_ptr), value :: solver, user
         procedure(parasplit_iteration_observer), optional :: observer
      end subroutine

      subroutine parasplit_on_snapshot(solver, observer, user) bind(c)
         import
         type(c_ptr), value :: solver, user
         procedure(parasplit_snapshot_observer), optional :: observer
      end subroutine

      subroutine parasplit_on_log(solver, observer, user) bind(c)
         import
         type(c_ptr), value :: solver, user
         procedure(parasplit_log_observer), optional :: observer
      end subroutine

      subroutine parasplit_request_stop(solver) bind(c)
         import
         type(c_ptr), value :: solver
      end subroutine
   end interface

contains

   function c_text(text)
      character(*), intent(in) :: text
      character(:, c_char), allocatable :: c_text
      c_text = trim(text) // c_null_char
   end function

   ! A string of C's, such as a snapshot's name; empty for NULL.
   function parasplit_text(address) result(text)
      type(c_ptr), intent(in) :: address
      character(:), allocatable :: text
      character(c_char), pointer :: letters(:)
      interface
         integer(c_size_t) function strlen(address) bind(c)
            import
            type(c_ptr), value :: address
         end function
      end interface
      text = ""
      if (.not. c_associated(address)) return
      call c_f_pointer(address, letters, [strlen(address)])
      text = transfer(letters, repeat(" ", size(letters)))
   end function

   function parasplit_version() result(text)
      character(:), allocatable :: text
      interface
         type(c_ptr) function c_version() bind(c, name="parasplit_version")
            import
         end function
      end interface
      text = parasplit_text(c_version())
   end function

   integer function parasplit_read_case(solver, path) result(status)
      type(c_ptr), intent(in) :: solver
      character(*), intent(in) :: path
      interface
         integer(c_int) function c_read_case(solver, path) bind(c, name="parasplit_read_case")
            import
            type(c_ptr), value :: solver
            character(c_char), intent(in) :: path(*)
         end function
      end interface
      status = c_read_case(solver, c_text(path))
   end function

   integer function parasplit_set(solver, key, value) result(status)
      type(c_ptr), intent(in) :: solver
      character(*), intent(in) :: key, value
      interface
         integer(c_int) function c_set(solver, key, value) bind(c, name="parasplit_set")
            import
            type(c_ptr), value :: solver
            character(c_char), intent(in) :: key(*), value(*)
         end function
      end interface
      status = c_set(solver, c_text(key), c_text(value))
   end function

   integer function parasplit_set_function(solver, key, callback, user) result(status)
      type(c_ptr), intent(in) :: solver, user
      character(*), intent(in) :: key
      procedure(parasplit_function) :: callback
      interface
         integer(c_int) function c_set_function(solver, key, callback, user) &
            bind(c, name="parasplit_set_function")
            import
            type(c_ptr), value :: solver, user
            character(c_char), intent(in) :: key(*)
            procedure(parasplit_function) :: callback
         end function
      end interface
      status = c_set_function(solver, c_text(key), callback, user)
   end function

   integer function parasplit_set_function_of(solver, key, arguments, callback, user) result(status)
      type(c_ptr), intent(in) :: solver, user
      character(*), intent(in) :: key, arguments
      procedure(parasplit_function_of) :: callback
      interface
         integer(c_int) function c_set_function_of(solver, key, arguments, callback, user) &
            bind(c, name="parasplit_set_function_of")
            import
            type(c_ptr), value :: solver, user
            character(c_char), intent(in) :: key(*), arguments(*)
            procedure(parasplit_function_of) :: callback
         end function
      end interface
      status = c_set_function_of(solver, c_text(key), c_text(arguments), callback, user)
   end function

   ! values(x, y, z), of any rank. It must be a contiguous target that outlives the solves.
   integer function parasplit_set_array(solver, key, values) result(status)
      type(c_ptr), intent(in) :: solver
      character(*), intent(in) :: key
      real(c_double), intent(in), target :: values(..)
      type(parasplit_dimension) :: dimensions(rank(values))
      type(c_ptr) :: address
      integer :: n
      interface
         integer(c_int) function c_set_array(solver, key, rank, dimensions, values) &
            bind(c, name="parasplit_set_array")
            import
            type(c_ptr), value :: solver, values
            character(c_char), intent(in) :: key(*)
            integer(c_int), value :: rank
            type(parasplit_dimension), intent(in) :: dimensions(*)
         end function
      end interface
      dimensions%count = [(size(values, n, c_size_t), n = rank(values), 1, -1)]
      address = c_null_ptr ! which is refused
      if (is_contiguous(values)) address = c_loc(values)
      status = c_set_array(solver, c_text(key), rank(values), dimensions, address)
   end function

   integer function parasplit_solve(solver, folder, flags) result(status)
      type(c_ptr), intent(in) :: solver
      character(*), intent(in), optional :: folder
      integer(c_int), intent(in), optional :: flags
      integer(c_int) :: given
      interface
         integer(c_int) function c_solve(solver, folder, flags) bind(c, name="parasplit_solve")
            import
            type(c_ptr), value :: solver
            character(c_char), intent(in), optional :: folder(*)
            integer(c_int), value :: flags
         end function
      end interface
      given = 0
      if (present(flags)) given = flags
      if (present(folder)) then
         status = c_solve(solver, c_text(folder), given)
      else
         status = c_solve(solver, flags=given)
      end if
   end function

   function parasplit_summary(solver) result(text)
      type(c_ptr), intent(in) :: solver
      character(:), allocatable :: text
      interface
         type(c_ptr) function c_summary(solver) bind(c, name="parasplit_summary")
            import
            type(c_ptr), value :: solver
         end function
      end interface
      text = parasplit_text(c_summary(solver))
   end function

   real(c_double) function parasplit_summary_number(solver, key) result(number)
      type(c_ptr), intent(in) :: solver
      character(*), intent(in) :: key
      interface
         real(c_double) function c_summary_number(solver, key) &
            bind(c, name="parasplit_summary_number")
            import
            type(c_ptr), value :: solver
            character(c_char), intent(in) :: key(*)
         end function
      end interface
      number = c_summary_number(solver, c_text(key))
   end function

   ! A copy of an unknown or an axis; empty if it was not kept. Reshape u to (x, y, z, snapshot).
   function parasplit_result(solver, name) result(values)
      type(c_ptr), intent(in) :: solver
      character(*), intent(in) :: name
      real(c_double), allocatable :: values(:)
      real(c_double), pointer :: kept(:)
      integer(c_size_t) :: bytes
      type(c_ptr) :: address
      interface
         type(c_ptr) function c_result(solver, name, bytes) bind(c, name="parasplit_result")
            import
            type(c_ptr), value :: solver
            character(c_char), intent(in) :: name(*)
            integer(c_size_t), intent(out) :: bytes
         end function
      end interface
      allocate (values(0))
      address = c_result(solver, c_text(name), bytes)
      if (.not. c_associated(address) .or. index(name, ".") > 0) return
      call c_f_pointer(address, kept, [bytes / c_sizeof(0.0_c_double)])
      values = kept
   end function

   function parasplit_message(solver) result(text)
      type(c_ptr), intent(in) :: solver
      character(:), allocatable :: text
      interface
         type(c_ptr) function c_message(solver) bind(c, name="parasplit_message")
            import
            type(c_ptr), value :: solver
         end function
      end interface
      text = parasplit_text(c_message(solver))
   end function

end module
