/* Unsplit solves across strip ranks: conjugate gradients with hypre's PFMG as preconditioner.
 * hypre's axes are ours from the fastest to the slowest: y, z, x. */
#include <HYPRE_struct_ls.h>
#include <math.h>

#include "linear/dissect.h"
#include "linear/linear.h"

/* Well under any tolerance of the methods in time, whose changes this error must not disturb. */
static const double TOLERANCE = 1e-12;
enum { MOST_ITERATIONS = 1000 };

typedef struct {
    ps_linear base;
    ps_scope *scope;
    bool has_grid; /* the first update makes it, since that is collective */
    MPI_Comm comm; /* the ranks that have columns; null on the others */
    int dims, axes[PS_AXES];
    HYPRE_Int low[PS_AXES], high[PS_AXES];
    size_t size;
    double *masses, *packed, *line;
    HYPRE_StructGrid grid;
    HYPRE_StructStencil stencil;
    HYPRE_StructMatrix matrix;
    HYPRE_StructVector right, left;
    HYPRE_StructSolver krylov, cycle;
} multigrid;

static void destroy_values(void *object)
{
    multigrid *s = object;
    if (!s->matrix)
        return;
    (void)HYPRE_StructPCGDestroy(s->krylov);
    (void)HYPRE_StructPFMGDestroy(s->cycle);
    (void)HYPRE_StructMatrixDestroy(s->matrix);
    s->matrix = NULL;
}

static void destroy_grid(void *object)
{
    multigrid *s = object;
    if (s->comm == MPI_COMM_NULL)
        return;
    (void)HYPRE_StructVectorDestroy(s->left);
    (void)HYPRE_StructVectorDestroy(s->right);
    (void)HYPRE_StructStencilDestroy(s->stencil);
    (void)HYPRE_StructGridDestroy(s->grid);
    MPI_Comm_free(&s->comm);
}

/* hypre gathers the errors of all its calls in one flag, which is read and cleared here. */
static ps_status hypre_status(const multigrid *s, const char *action)
{
    HYPRE_Int flag = HYPRE_GetError();
    (void)HYPRE_ClearAllErrors();
    return flag ? ps_fail(s->scope, PS_FAILED, "hypre failed %s (error %d)", action, (int)flag)
                : PS_OK;
}

static void describe_grid(multigrid *s, const ps_operator *op)
{
    const ps_system *system = &s->base.system;
    const ps_grid *grid = system->space->grid;
    HYPRE_Int periods[PS_AXES] = {0};
    for (int d = 0; d < s->dims; d++) {
        s->axes[d] = d + 1 == s->dims ? PS_X : PS_Y + d;
        ps_range along =
            s->axes[d] == PS_X ? system->columns : system->space->box.along[s->axes[d]];
        s->low[d] = along.begin;
        s->high[d] = along.end - 1;
        if (ps_is_periodic(grid, s->axes[d]))
            periods[d] = grid->cells[s->axes[d]];
    }
    HYPRE_StructGridCreate(s->comm, s->dims, &s->grid);
    HYPRE_StructGridSetExtents(s->grid, s->low, s->high);
    HYPRE_StructGridSetPeriodic(s->grid, periods);
    HYPRE_StructGridAssemble(s->grid);
    HYPRE_StructStencilCreate(s->dims, 1 + op->link_count, &s->stencil);
    for (int e = 0; e <= op->link_count; e++) {
        HYPRE_Int offset[PS_AXES] = {0};
        for (int d = 0; e > 0 && d < s->dims; d++)
            offset[d] = op->offsets[e - 1].by[s->axes[d]];
        HYPRE_StructStencilSetElement(s->stencil, e, offset);
    }
    HYPRE_StructVector *vectors[] = {&s->right, &s->left};
    for (int v = 0; v < 2; v++) {
        HYPRE_StructVectorCreate(s->comm, s->grid, vectors[v]);
        HYPRE_StructVectorInitialize(*vectors[v]);
        HYPRE_StructVectorAssemble(*vectors[v]);
    }
}

static void fill_matrix(multigrid *s, const ps_operator *op)
{
    double *line = s->line;
    const ps_system *system = &s->base.system;
    const ps_space *space = system->space;
    HYPRE_Int entries[1 + PS_MOST_LINKS], low[PS_AXES], high[PS_AXES], count = 1 + op->link_count;
    for (int e = 0; e < count; e++)
        entries[e] = e;
    HYPRE_StructMatrixCreate(s->comm, s->grid, s->stencil, &s->matrix);
    HYPRE_StructMatrixInitialize(s->matrix);
    double *masses = s->masses;
    for (int i = system->columns.begin; i < system->columns.end; i++) {
        for (int k = 0; k < space->nz; k++, masses += space->ny) {
            ps_line_masses(system, i, k, masses);
            for (int j = 0; j < space->ny; j++)
                ps_symmetric_row(op, s->base.shift, masses[j], i, j, k,
                                 line + (size_t)j * (size_t)count);
            low[0] = s->low[0];
            high[0] = s->high[0];
            low[1] = high[1] = s->low[1] + k;
            low[s->dims - 1] = high[s->dims - 1] = i;
            HYPRE_StructMatrixSetBoxValues(s->matrix, low, high, count, entries, line);
        }
    }
    HYPRE_StructMatrixAssemble(s->matrix);
}

static void set_up_solver(multigrid *s)
{
    HYPRE_StructPFMGCreate(s->comm, &s->cycle);
    HYPRE_StructPFMGSetMaxIter(s->cycle, 1);
    HYPRE_StructPFMGSetTol(s->cycle, 0);
    HYPRE_StructPFMGSetZeroGuess(s->cycle);
    /* Skipping relaxations is for isotropic problems; users bring jumps and thin cells. */
    HYPRE_StructPFMGSetSkipRelax(s->cycle, s->base.system.space->survey->varies == 0);
    HYPRE_StructPCGCreate(s->comm, &s->krylov);
    HYPRE_StructPCGSetTol(s->krylov, TOLERANCE);
    HYPRE_StructPCGSetMaxIter(s->krylov, MOST_ITERATIONS);
    HYPRE_StructPCGSetPrecond(s->krylov, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, s->cycle);
    HYPRE_StructPCGSetup(s->krylov, s->matrix, s->right, s->left);
}

/* Returns the largest right-hand side when gathering. */
static double repack(const multigrid *s, ps_vector u, bool gather, double scale)
{
    const ps_system *system = &s->base.system;
    double largest = 0;
    size_t n = 0;
    for (ps_site at = {system->columns.begin, 0, 0}; at.i < system->columns.end; at.i++) {
        for (at.k = 0; at.k < system->space->nz; at.k++) {
            double *line = ps_values(system->space, u, at);
            for (int j = 0; j < system->space->ny; j++, n++) {
                if (gather)
                    s->packed[n] = s->masses[n] * line[j];
                else
                    line[j] = scale * s->packed[n];
                largest = isfinite(s->packed[n]) ? fmax(largest, fabs(s->packed[n])) : INFINITY;
            }
        }
    }
    return largest;
}

/* The right-hand side is scaled to 1, so that hypre's inner products neither vanish nor overflow.
 * One that is not finite is passed through, for the method in time to report. */
static ps_status solve_one(multigrid *s, ps_vector u)
{
    double scale = repack(s, u, true, 1);
    ps_reduce(s->comm, MPI_MAX, &scale, 1);
    if (scale == 0 || !isfinite(scale))
        return PS_OK;
    for (size_t n = 0; n < s->size; n++)
        s->packed[n] /= scale;
    HYPRE_StructVectorSetBoxValues(s->right, s->low, s->high, s->packed);
    HYPRE_StructVectorSetConstantValues(s->left, 0);
    HYPRE_StructPCGSolve(s->krylov, s->matrix, s->right, s->left);
    HYPRE_StructVectorGetBoxValues(s->left, s->low, s->high, s->packed);
    (void)repack(s, u, false, scale);
    double residual = 1;
    HYPRE_StructPCGGetFinalRelativeResidualNorm(s->krylov, &residual);
    ps_status status = hypre_status(s, "in a solve");
    if (!(residual <= TOLERANCE))
        return ps_fail(s->scope, PS_NOT_CONVERGED,
                       "multigrid stalled at a residual of %.1e; set solver.linear = direct",
                       residual);
    return status;
}

static ps_status solve(ps_linear *solver, const ps_vector *u, int count, ps_hooks hooks)
{
    multigrid *s = (multigrid *)solver;
    ps_status status = PS_OK;
    ps_run_before(&solver->system, hooks, count);
    for (int member = 0; member < count; member++) {
        status = s->comm == MPI_COMM_NULL ? PS_OK : solve_one(s, u[member]);
        PS_TRY(ps_agree(s->scope, solver->system.space->topology->strip, status));
    }
    ps_run_after(&solver->system, hooks, count);
    return status;
}

static void create_grid(multigrid *s, const ps_operator *op)
{
    s->has_grid = true;
    MPI_Comm_split(op->space->topology->strip, s->size ? 0 : MPI_UNDEFINED, 0, &s->comm);
    if (s->comm == MPI_COMM_NULL)
        return;
    /* hypre has one state for the process. The caller may use it too, so it is never finalised. */
    HYPRE_Init();
    (void)HYPRE_ClearAllErrors();
    describe_grid(s, op);
}

static ps_status update(ps_linear *solver, const ps_operator *op)
{
    multigrid *s = (multigrid *)solver;
    PS_TRY(ps_agree(s->scope, op->space->topology->strip,
                    ps_defer(&solver->values, destroy_values, s)));
    if (!s->has_grid)
        create_grid(s, op);
    if (s->comm == MPI_COMM_NULL)
        return PS_OK;
    fill_matrix(s, op);
    set_up_solver(s);
    return hypre_status(s, "in its set-up");
}

static ps_status set_up(ps_scope *scope, const ps_system *system, ps_linear **solver)
{
    const ps_space *space = system->space;
    multigrid *s;
    PS_NEW(scope, s, 1);
    *s = (multigrid){.base = {*system, .update = update, .solve = solve},
                     .scope = scope,
                     .comm = MPI_COMM_NULL,
                     .dims = space->grid->dims,
                     .size = (size_t)ps_length(system->columns) * (size_t)space->ny *
                             (size_t)space->nz};
    PS_NEW(scope, s->masses, s->size);
    PS_NEW(scope, s->packed, s->size);
    PS_NEW(scope, s->line, space->stride * (1 + PS_MOST_LINKS));
    *solver = &s->base;
    return ps_defer(scope, destroy_grid, s);
}

static bool can_solve(const ps_solver_task *task)
{
    return task->splitting == PS_UNSPLIT && task->sizes->dims > 1;
}

static bool beats_a_factor(const ps_solver_task *task)
{
    /* The cost of a solve for each unknown, in entries of a factor that cost the same. */
    static const double EQUAL_ENTRIES = 600;
    double entries = ps_factor_entries(task->sizes->unknowns, task->sizes->periodic);
    double nodes = ps_box_size(task->sizes->unknowns);
    /* Ranks with few unknowns spend a cycle on messages. */
    double useful_ranks = fmin(task->ranks, fmax(nodes / 20000, 1));
    return entries > PS_MOST_FACTOR_ENTRIES || entries / nodes > EQUAL_ENTRIES / useful_ranks;
}

static ps_footprint memory(const ps_solver_task *task)
{
    static const double NODE_BYTES = 110, LINK_BYTES = 19; /* measured */
    int dims = task->sizes->dims, links = task->sizes->survey->mixed ? 2 * dims * dims : 2 * dims;
    return (ps_footprint){.kept = ps_own_values(task) * (NODE_BYTES + LINK_BYTES * links)};
}

static double seconds(const ps_solver_task *task)
{
    static const double NODE_SECONDS = 600e-9, MESSAGES = 1000; /* measured */
    return ps_own_values(task) * NODE_SECONDS +
           (task->stage->sharing_ranks > 1) * MESSAGES * ps_message_seconds(0);
}

const ps_solver ps_hypre_solver = {
    .variant = {"multigrid", "Conjugate gradients with hypre's PFMG, for none.", ""},
    .name = "multigrid",
    .effort = 400,
    .can_solve = can_solve,
    .pays = beats_a_factor,
    .memory = memory,
    .seconds = seconds,
    .set_up = set_up};
