/* Your own stepper, parallel in time: the Brusselator's two equations, by Runge-Kutta steps.
 * Arguments are keys and values, as in: mpirun -np 4 ./stepper solver.method mgrit */
#include <parasplit.h>
#include <stdio.h>

static int runge_kutta(void *user, const parasplit_step *step)
{
    (void)user;
    const double h = step->t1 - step->t0, lead[] = {0, 0.5, 0.5, 1}, weight[] = {1, 2, 2, 1};
    double *u = step->state, slope[2] = {0, 0}, sum[2] = {0, 0};
    for (int stage = 0; stage < 4; stage++) {
        double a = u[0] + lead[stage] * h * slope[0], b = u[1] + lead[stage] * h * slope[1];
        slope[0] = 1 + a * a * b - 4 * a;
        slope[1] = 3 * a - a * a * b;
        sum[0] += weight[stage] * slope[0];
        sum[1] += weight[stage] * slope[1];
    }
    u[0] += h * sum[0] / 6;
    u[1] += h * sum[1] / 6;
    return 0;
}

static parasplit_status solve(parasplit *solver, char **words)
{
    const char *keys[][2] = {{"time.end", "12"}, {"time.slices", "32"}, {"fine.steps", "1000"}};
    parasplit_status status =
        parasplit_set_stepper(solver, 2, (double[]){0, 1}, runge_kutta, NULL, 0, NULL);
    for (int k = 0; k < 3 && status == PARASPLIT_OK; k++)
        status = parasplit_set(solver, keys[k][0], keys[k][1]);
    for (; status == PARASPLIT_OK && *words; words += 2)
        status = parasplit_set(solver, words[0], words[1]);
    return status == PARASPLIT_OK ? parasplit_solve(solver, NULL, PARASPLIT_KEEP) : status;
}

int main(int argc, char **argv)
{
    int rank;
    size_t bytes = 0;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);

    parasplit *solver = parasplit_create(MPI_COMM_WORLD);
    parasplit_status status = solver ? solve(solver, argv + 1) : PARASPLIT_FAILED;
    const double *u = status == PARASPLIT_OK ? parasplit_result(solver, "u", &bytes) : NULL;
    if (rank == 0 && u) /* the states follow each other */
        printf("at the end: %.17g %.17g\n", u[bytes / sizeof *u - 2], u[bytes / sizeof *u - 1]);
    else if (rank == 0)
        printf("error: %s\n", solver ? parasplit_message(solver) : "out of memory");

    parasplit_destroy(solver);
    MPI_Finalize();
    return (int)status;
}
