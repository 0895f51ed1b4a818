/* A moving heat source, given as a function. This is C, and also C++. */
#include <math.h>
#include <parasplit.h>
#include <stdio.h>

static int torch(void *user, size_t count, const double *x, const double *y, const double *z,
                 double t, double *values)
{
    (void)z;
    double power = *(const double *)user;
    for (size_t i = 0; i < count; i++)
        values[i] = power * exp(-200 * (pow(x[i] - 0.3 - 0.4 * t, 2) + pow(y[i] - 0.5, 2)));
    return 0;
}

static parasplit_status solve(parasplit *solver, double *power)
{
    const char *keys[][2] = {{"domain.cells", "64 64"},
                             {"equation.diffusion", "0.01"},
                             {"boundary.type", "neumann"},
                             {"time.slices", "10"}};
    parasplit_status status = parasplit_set_function(solver, "equation.source", torch, power);
    for (size_t k = 0; k < sizeof keys / sizeof *keys && status == PARASPLIT_OK; k++)
        status = parasplit_set(solver, keys[k][0], keys[k][1]);
    return status == PARASPLIT_OK ? parasplit_solve(solver, NULL, PARASPLIT_QUIET) : status;
}

int main(void)
{
    int support, rank;
    double power = 100;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &support);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);

    parasplit *solver = parasplit_create(MPI_COMM_WORLD);
    parasplit_status status = solver ? solve(solver, &power) : PARASPLIT_FAILED;
    if (rank == 0 && status == PARASPLIT_OK)
        printf("heat at the end: %.4f\n", parasplit_summary_number(solver, "totals.10"));
    else if (rank == 0)
        printf("error: %s\n", solver ? parasplit_message(solver) : "out of memory");

    parasplit_destroy(solver);
    MPI_Finalize();
    return (int)status;
}
