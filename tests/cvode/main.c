/* SUNDIALS CVODE, as a peer: BDF, Newton's method with the exact Jacobian, and a Krylov solver.
 *
 *     cvode MODEL CELLS SOLVER TOLERANCE FILE
 *
 * SOLVER is gmres, bicgstab or cg. With "+jacobi" after it, it is preconditioned; with "+packaged",
 * it keeps the library's own vector operations. It writes the state at each slice's end to FILE as
 * doubles, and prints its seconds, steps and linear iterations.
 *
 * For gray-scott, SOLVER may also be a method of explicit.c, with steps of 100 sqrt(TOLERANCE). */
#include <cvode/cvode.h>
#include <math.h>
#include <nvector/nvector_serial.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sunlinsol/sunlinsol_pcg.h>
#include <sunlinsol/sunlinsol_spbcgs.h>
#include <sunlinsol/sunlinsol_spgmr.h>
#include <time.h>

#include "gray_scott.h"
#include "model.h"
#include "vectors.h"

typedef struct {
    const model *model;
    int cells;
    long size;
    double *work, *diagonal;
} problem;

static void require(int holds, const char *what)
{
    if (holds)
        return;
    (void)fprintf(stderr, "cvode: %s failed\n", what);
    exit(1); // NOLINT(concurrency-mt-unsafe)
}

static int slope(realtype t, N_Vector u, N_Vector out, void *user)
{
    const problem *p = user;
    p->model->slope(p->cells, t, NV_DATA_S(u), NV_DATA_S(out), p->work);
    return 0;
}

static int multiply(N_Vector v, N_Vector out, realtype t, N_Vector u, N_Vector f, void *user,
                    N_Vector spare)
{
    (void)t, (void)f, (void)spare;
    const problem *p = user;
    p->model->multiply(p->cells, NV_DATA_S(u), NV_DATA_S(v), NV_DATA_S(out), p->work);
    return 0;
}

static int set_up(realtype t, N_Vector u, N_Vector f, booleantype is_good, booleantype *is_new,
                  realtype gamma, void *user)
{
    (void)f, (void)is_good;
    const problem *p = user;
    p->model->linearise(p->cells, t, NV_DATA_S(u), p->diagonal, p->work);
    for (long n = 0; n < p->size; n++)
        p->diagonal[n] = 1 / (1 - gamma * p->diagonal[n]);
    *is_new = SUNTRUE;
    return 0;
}

static int precondition(realtype t, N_Vector u, N_Vector f, N_Vector r, N_Vector out,
                        realtype gamma, realtype delta, int side, void *user)
{
    (void)t, (void)u, (void)f, (void)gamma, (void)delta, (void)side;
    const problem *p = user;
    const double *from = NV_DATA_S(r);
    double *to = NV_DATA_S(out);
    for (long n = 0; n < p->size; n++)
        to[n] = from[n] * p->diagonal[n];
    return 0;
}

static void choose_solver(void *cvode, const char *name, N_Vector u, SUNContext context)
{
    enum { MOST_ITERATIONS = 200, MOST_VECTORS = 30 };
    int side = strstr(name, "+jacobi") ? SUN_PREC_LEFT : SUN_PREC_NONE;
    SUNLinearSolver solver = name[0] == 'g'   ? SUNLinSol_SPGMR(u, side, MOST_VECTORS, context)
                             : name[0] == 'b' ? SUNLinSol_SPBCGS(u, side, MOST_ITERATIONS, context)
                                              : SUNLinSol_PCG(u, side, MOST_ITERATIONS, context);
    require(solver && !CVodeSetLinearSolver(cvode, solver, NULL) &&
                !CVodeSetJacTimes(cvode, NULL, multiply),
            "the linear solver");
    require(side == SUN_PREC_NONE || !CVodeSetPreconditioner(cvode, set_up, precondition),
            "the preconditioner");
}

static double now(void)
{
    struct timespec time;
    require(!clock_gettime(CLOCK_MONOTONIC, &time), "the clock");
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static void solve(problem *p, const char *solver, double tolerance, FILE *file)
{
    SUNContext context;
    long steps = 0, iterations = 0;
    double began = now(), t;
    require(!SUNContext_Create(NULL, &context), "the context");
    N_Vector u = N_VNew_Serial(p->size, context);
    void *cvode = CVodeCreate(CV_BDF, context);
    require(u && cvode, "an allocation");
    if (!strstr(solver, "+packaged"))
        speed_up(u);
    p->model->start(p->cells, NV_DATA_S(u));
    require(!CVodeInit(cvode, slope, 0, u) && !CVodeSStolerances(cvode, 0, tolerance) &&
                !CVodeSetUserData(cvode, p) && !CVodeSetMaxNumSteps(cvode, -1),
            "the set-up");
    choose_solver(cvode, solver, u, context);
    for (int slice = 1; slice <= p->model->slices; slice++) {
        require(CVode(cvode, p->model->end * slice / p->model->slices, u, &t, CV_NORMAL) >= 0,
                "a step");
        require(fwrite(NV_DATA_S(u), sizeof t, (size_t)p->size, file) == (size_t)p->size,
                "writing");
    }
    require(!CVodeGetNumSteps(cvode, &steps) && !CVodeGetNumLinIters(cvode, &iterations),
            "counting");
    (void)printf("%.6e %ld %ld\n", now() - began, steps, iterations);
}

static void solve_explicitly(const problem *p, const char *method, double step, FILE *file)
{
    enum { APART = 168 }; /* so that the arrays do not share their lines of the cache */
    double began = now(), duration = p->model->end / p->model->slices, *u = p->work, *spares[3];
    for (long n = 0; n < 3; n++)
        spares[n] = u + (n + 1) * (p->size + APART);
    p->model->start(p->cells, u);
    for (int slice = 0; slice < p->model->slices; slice++) {
        step_explicitly(method, p->cells, duration, (int)ceil(duration / step), &u, spares);
        require(fwrite(u, sizeof *u, (size_t)p->size, file) == (size_t)p->size, "writing");
    }
    (void)printf("%.6e\n", now() - began);
}

int main(int argc, char **argv)
{
    static const model *const models[] = {&allen_cahn, &gray_scott, &steel, &concrete};
    problem p = {0};
    for (size_t m = 0; argc == 6 && m < sizeof models / sizeof *models;
         m++) // NOLINT(bugprone-sizeof-expression)
        p.model = strcmp(argv[1], models[m]->name) != 0 ? p.model : models[m];
    require(p.model != NULL, "reading the arguments");
    p.cells = (int)strtol(argv[2], NULL, 10);
    p.size = p.model->species * lround(pow(p.cells + p.model->extra_node, p.model->dims));
    p.work = calloc(10 * (size_t)lround(pow(p.cells + 3, p.model->dims)), sizeof *p.work);
    p.diagonal = calloc((size_t)p.size, sizeof *p.diagonal);
    FILE *file = fopen(argv[5], "wb");
    require(p.work && p.diagonal && file, "an allocation, or opening the file");
    if (p.model == &gray_scott && (!strcmp(argv[3], "heun") || !strcmp(argv[3], "chebyshev")))
        solve_explicitly(&p, argv[3], 100 * sqrt(strtod(argv[4], NULL)), file);
    else
        solve(&p, argv[3], strtod(argv[4], NULL), file);
    free(p.work);
    free(p.diagonal);
    return fclose(file) != 0;
}
