/* Implicit Euler steps of heat.ini with hypre's PFMG, each started from the last solution. It gets
 * a tabulated source, and the fastest of several settings. */
#include <HYPRE_struct_ls.h>
#include <math.h>
#include <stdio.h>

#include "baselines.h"

enum { ENTRIES = 5, STEPS = 8 };

typedef struct {
    int relaxation, coarse_operator, sweeps_before, skip;
} settings;

typedef struct {
    HYPRE_Int low[2], high[2];
    size_t size;
    double *values, *shape;
    HYPRE_StructGrid grid;
    HYPRE_StructStencil stencil;
    HYPRE_StructMatrix matrix;
    HYPRE_StructVector right, left;
} stepper;

static void assemble(stepper *s, problem p)
{
    static HYPRE_Int offsets[ENTRIES][2] = {{0, 0}, {-1, 0}, {1, 0}, {0, -1}, {0, 1}};
    HYPRE_StructGridCreate(MPI_COMM_SELF, 2, &s->grid);
    HYPRE_StructGridSetExtents(s->grid, s->low, s->high);
    HYPRE_StructGridAssemble(s->grid);
    HYPRE_StructStencilCreate(2, ENTRIES, &s->stencil);
    for (int e = 0; e < ENTRIES; e++)
        HYPRE_StructStencilSetElement(s->stencil, e, offsets[e]);
    HYPRE_StructMatrixCreate(MPI_COMM_SELF, s->grid, s->stencil, &s->matrix);
    HYPRE_StructMatrixSetSymmetric(s->matrix, 1);
    HYPRE_StructMatrixInitialize(s->matrix);
    for (HYPRE_Int e = 0; e < ENTRIES; e++) {
        for (size_t n = 0; n < s->size; n++) {
            int i = (int)(n % (size_t)s->high[0]) + 1, j = (int)(n / (size_t)s->high[0]) + 1,
                di = offsets[e][0], dj = offsets[e][1];
            s->values[n] =
                (i + di) % p.cells && (j + dj) % p.cells ? matrix_entry(p, i, j, di, dj) : 0;
            s->shape[n] = mode(p, i, j);
        }
        HYPRE_StructMatrixSetBoxValues(s->matrix, s->low, s->high, 1, &e, s->values);
    }
    HYPRE_StructMatrixAssemble(s->matrix);
}

static void take_step(const stepper *s, HYPRE_StructSolver solver, double t)
{
    double amplitude = STEP * (2 * M_PI * cos(2 * M_PI * t) + 8 * M_PI * M_PI * sin(2 * M_PI * t));
    HYPRE_Int *low = (HYPRE_Int *)s->low, *high = (HYPRE_Int *)s->high;
    HYPRE_StructVectorGetBoxValues(s->left, low, high, s->values);
    for (size_t n = 0; n < s->size; n++)
        s->values[n] += amplitude * s->shape[n];
    HYPRE_StructVectorSetBoxValues(s->right, low, high, s->values);
    HYPRE_StructPFMGSolve(solver, s->matrix, s->right, s->left);
}

/* From t = 1/8, where the solution changes at its mean rate. Infinite if the settings fail. */
static double seconds_per_step(stepper *s, settings chosen)
{
    HYPRE_StructSolver solver;
    double best = INFINITY, residual = 1;
    for (size_t n = 0; n < s->size; n++)
        s->values[n] = M_SQRT1_2 * s->shape[n];
    HYPRE_StructVectorSetBoxValues(s->left, s->low, s->high, s->values);
    HYPRE_StructPFMGCreate(MPI_COMM_SELF, &solver);
    HYPRE_StructPFMGSetTol(solver, 1e-9);
    HYPRE_StructPFMGSetLogging(solver, 1);
    HYPRE_StructPFMGSetRelaxType(solver, chosen.relaxation);
    HYPRE_StructPFMGSetRAPType(solver, chosen.coarse_operator);
    HYPRE_StructPFMGSetNumPreRelax(solver, chosen.sweeps_before);
    HYPRE_StructPFMGSetSkipRelax(solver, chosen.skip);
    HYPRE_StructPFMGSetup(solver, s->matrix, s->right, s->left);
    for (int step = 1; step <= STEPS; step++) {
        double began = MPI_Wtime();
        take_step(s, solver, 0.125 + step * STEP);
        best = fmin(best, MPI_Wtime() - began);
    }
    HYPRE_StructPFMGGetFinalRelativeResidualNorm(solver, &residual);
    HYPRE_StructPFMGDestroy(solver);
    return residual <= 1e-9 ? best : INFINITY;
}

ps_status time_pfmg(ps_scope *scope, problem p)
{
    static const settings tried[] = {{1, 0, 1, 1}, {1, 0, 2, 1}, {1, 1, 1, 1}, {2, 1, 1, 1},
                                     {3, 1, 1, 1}, {3, 1, 2, 1}, {3, 1, 1, 0}};
    stepper s = {
        {1, 1}, {p.cells - 1, p.cells - 1}, .size = (size_t)(p.cells - 1) * (size_t)(p.cells - 1)};
    HYPRE_StructVector *vectors[] = {&s.right, &s.left};
    double best = INFINITY;
    PS_NEW(scope, s.values, s.size);
    PS_NEW(scope, s.shape, s.size);
    HYPRE_Init();
    assemble(&s, p);
    for (int v = 0; v < 2; v++) {
        HYPRE_StructVectorCreate(MPI_COMM_SELF, s.grid, vectors[v]);
        HYPRE_StructVectorInitialize(*vectors[v]);
        HYPRE_StructVectorAssemble(*vectors[v]);
    }
    for (int t = 0; t < PS_COUNT(tried); t++)
        best = fmin(best, seconds_per_step(&s, tried[t]));
    (void)printf("step %.6e\n", best);
    return isfinite(best) && !HYPRE_GetError() ? PS_OK : ps_fail(scope, PS_FAILED, "PFMG failed");
}
