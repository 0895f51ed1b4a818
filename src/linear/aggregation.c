/* Unsplit solves with our own multigrid, which works in single precision.
 *
 * Where that cannot be trusted with the goal, the residual is taken in double precision, and solved
 * for again. If the multigrid stalls, another solver takes over for good. */
#include <float.h>
#include <string.h>

#include "base/threads.h"
#include "linear/cholesky.h"
#include "linear/dissect.h"
#include "multigrid/krylov.h"

extern const ps_solver ps_hypre_solver;

enum { MOST_CORRECTIONS = 12 };

typedef struct {
    ps_linear base;
    ps_scope *scope;
    ps_krylov krylov;
    ps_transfer *halo;
    ps_vector right; /* a copy of the right-hand side, once corrections are needed */
    double *scratch; /* a column for each part */
    double *largest; /* of the right-hand side, in each part */
    ps_linear *fallback;

    ps_vector u; /* while solving */
    ps_hooks hooks;
    int member;
    bool corrects;
} aggregation;

/* Rows outside the body stay 0. The hooks take the first and the last as the ends of a column. */
static bool is_empty(const aggregation *s, ps_site at)
{
    const ps_lattice *l = &s->krylov.lattice;
    return at.k > 0 && at.k + 1 < l->space->nz &&
           ps_table_row(&l->masses, at.i, at.k).values == ps_zero_row.values;
}

/* The right-hand side; or once u holds a solution, its residual. */
static void form_row(const aggregation *s, ps_site at, double *row)
{
    const ps_system *system = &s->base.system;
    const ps_space *space = system->space;
    const double *u = ps_values(space, s->u, at);
    if (s->corrects) {
        ps_operator_apply(system->whole, s->base.shift, s->u, at, row);
        space->kernels->add_difference(row, ps_values(space, s->right, at), u, space->stride);
        ps_clear_padding(space, row);
        return;
    }
    if (s->hooks.before)
        s->hooks.before(s->hooks.context, s->member, at);
    memcpy(row, u, space->stride * sizeof *row);
}

static void load_part(void *context, int part, int thread)
{
    aggregation *s = context;
    const ps_space *space = s->base.system.space;
    const ps_lattice *l = &s->krylov.lattice;
    ps_range columns = ps_intersect(l->parts[part], l->unknowns);
    double *column = s->scratch + (size_t)part * space->column_size, largest = 0;
    for (ps_site at = {columns.begin, 0, thread}; at.i < columns.end; at.i++) {
        for (at.k = 0; at.k < space->nz; at.k++) {
            double *row = column + (size_t)at.k * space->stride;
            if (is_empty(s, at))
                continue;
            form_row(s, at, row);
            double found = space->kernels->largest(row, space->stride);
            largest = isnan(found) ? INFINITY : fmax(largest, found);
        }
        ps_krylov_load(&s->krylov, part, at.i, column);
    }
    s->largest[part] = largest;
}

/* Returns the largest value that was loaded. */
static double load(aggregation *s)
{
    const ps_team *team = &s->krylov.lattice.team;
    double largest = 0;
    if (s->corrects)
        ps_transfer_run(s->halo, s->u, s->u);
    ps_parallel_for(team->parts, team->parts, load_part, s);
    for (int part = 0; part < team->parts; part++)
        largest = fmax(largest, s->largest[part]);
    ps_reduce(team->comm, MPI_MAX, &largest, 1);
    return largest;
}

static void store_bundle(void *context, int member, ps_range bundle, int thread)
{
    const aggregation *s = context;
    const ps_space *space = s->base.system.space;
    double *correction = s->scratch + (size_t)thread * space->column_size;
    for (ps_site at = {bundle.begin, 0, thread}; at.i < bundle.end; at.i++) {
        for (at.k = 0; at.k < space->nz; at.k++) {
            double *u = ps_values(space, s->u, at);
            if (is_empty(s, at))
                continue;
            ps_krylov_read(&s->krylov, at, s->corrects ? correction : u);
            if (s->corrects) {
                ps_clear_padding(space, correction);
                space->kernels->accumulate(u, correction, space->stride);
            }
        }
    }
    if (s->hooks.after)
        s->hooks.after(s->hooks.context, member + s->member, bundle, thread);
}

/* Puts the solution or its correction into u. If it is the last, the hook follows at once. */
static void store(const aggregation *s, bool is_last)
{
    aggregation now = *s;
    if (!is_last)
        now.hooks.after = NULL;
    ps_run_after(&s->base.system, (ps_hooks){NULL, store_bundle, &now}, 1);
}

static void after_member(void *context, int member, ps_range bundle, int thread)
{
    const aggregation *s = context;
    if (s->hooks.after)
        s->hooks.after(s->hooks.context, member + s->member, bundle, thread);
}

static void copy_columns(const aggregation *s, ps_vector to, ps_vector from)
{
    ps_range columns = s->base.system.columns;
    memcpy(ps_column(to, columns.begin), ps_column(from, columns.begin),
           (size_t)ps_length(columns) * to.column_size * sizeof(double));
}

/* A factor cannot stall, so it is the first choice while it is affordable. */
static ps_status fall_back(aggregation *s)
{
    static const double MOST_ENTRIES = 3e8;
    const ps_system *system = &s->base.system;
    const ps_space *space = system->space;
    bool fits = ps_factor_entries(space->box, space->grid->periodic) <= MOST_ENTRIES;
    bool direct = system->stage->sharing_ranks == 1 && (fits || ps_hypre_solver.missing);
    const ps_solver *kind = direct ? &ps_cholesky_solver : &ps_hypre_solver;
    if (kind->missing)
        return ps_fail(
            s->scope, PS_NOT_CONVERGED,
            "the multigrid stalled, and this build has no hypre; set solver.linear = direct");
    space->solves->fell_back = true;
    PS_TRY(ps_linear_set_up(s->scope, kind, system, &s->fallback));
    PS_TRY(ps_linear_update(s->fallback, s->base.shift));
    if (s->corrects)
        copy_columns(s, s->u, s->right);
    return s->fallback->solve(s->fallback, &s->u, 1, (ps_hooks){NULL, after_member, s});
}

static ps_convergence run_krylov(aggregation *s, ps_goal goal)
{
    ps_convergence result = ps_krylov_solve(&s->krylov, s->base.shift, goal, s->corrects);
    s->base.system.space->solves->iterations += result.iterations;
    return result;
}

/* A correction is itself right to a few per cent at the least, or the next would not be smaller. */
static ps_status correct(aggregation *s, double wanted, double size, double rounding)
{
    copy_columns(s, s->right, s->u);
    store(s, false);
    s->corrects = true;
    for (int n = 0; n < MOST_CORRECTIONS; n++) {
        (void)load(s);
        ps_convergence result = run_krylov(s, (ps_goal){wanted, 0});
        bool shrinks = result.size < size / 2, done = result.size <= 20 * wanted;
        if (result.outcome == PS_STALLED || !(shrinks || done || result.size <= rounding))
            break;
        store(s, done || !shrinks);
        if (done || !shrinks)
            return PS_OK;
        size = result.size;
    }
    return fall_back(s);
}

/* Rounding the right-hand side to single precision can change the solution by as much. One that is
 * not finite is passed through, for the method in time to report. */
static ps_status solve_one(aggregation *s)
{
    const ps_system *system = &s->base.system;
    ps_goal goal = ps_goal_of(&s->base);
    s->corrects = false;
    double largest = load(s);
    system->space->solves->count++;
    if (!isfinite(largest)) {
        memset(s->krylov.partials, 0,
               (size_t)s->krylov.lattice.team.parts * sizeof *s->krylov.partials);
        ps_run_after(system, (ps_hooks){NULL, after_member, s}, 1);
        return PS_OK;
    }
    ps_convergence result = run_krylov(s, goal);
    double wanted = fmax(goal.absolute, fmax(goal.relative, 8 * DBL_EPSILON) * result.size);
    if (result.outcome == PS_STALLED)
        return fall_back(s);
    if (result.outcome == PS_AT_ROUNDING || FLT_EPSILON / 4 * largest > wanted)
        return correct(s, wanted, result.size, DBL_EPSILON * (16 * largest + 1e3 * result.size));
    store(s, true);
    return PS_OK;
}

static ps_status solve(ps_linear *solver, const ps_vector *u, int count, ps_hooks hooks)
{
    aggregation *s = (aggregation *)solver;
    if (s->fallback)
        return s->fallback->solve(s->fallback, u, count, hooks);
    s->hooks = hooks;
    for (s->member = 0; s->member < count; s->member++) {
        s->u = u[s->member];
        PS_TRY(solve_one(s));
    }
    return PS_OK;
}

static ps_status update(ps_linear *solver, const ps_operator *op)
{
    aggregation *s = (aggregation *)solver;
    if (s->fallback)
        return ps_linear_update(s->fallback, solver->shift);
    return ps_krylov_assemble(&solver->values, &s->krylov, op, solver->shift);
}

static ps_status change_shift(ps_linear *solver)
{
    aggregation *s = (aggregation *)solver;
    if (s->fallback)
        return ps_linear_update(s->fallback, solver->shift);
    ps_krylov_shift(&s->krylov, solver->shift);
    return PS_OK;
}

static ps_status set_up(ps_scope *scope, const ps_system *system, ps_linear **solver)
{
    const ps_space *space = system->space;
    const ps_range *owned = system->stage->owned;
    aggregation *s;
    PS_NEW(scope, s, 1);
    s->base = (ps_linear){*system, .update = update, .change_shift = change_shift, .solve = solve};
    s->scope = scope;
    PS_TRY(ps_krylov_create(scope, system->region, system->stage, &s->krylov));
    PS_TRY(ps_transfer_create(scope, ps_columns_of(space), owned, owned, true, &s->halo));
    PS_TRY(ps_vector_create(scope, space, system->columns, &s->right));
    PS_NEW(scope, s->scratch, (size_t)space->threads * space->column_size);
    PS_NEW(scope, s->largest, space->threads);
    *solver = &s->base;
    return PS_OK;
}

static bool can_solve(const ps_solver_task *task)
{
    const ps_survey *survey = task->sizes->survey;
    return task->splitting == PS_UNSPLIT && task->sizes->dims > 1 && !survey->mixed &&
           !task->sizes->transformed;
}

/* Measured seconds for each node of the body. Guesses leave few iterations, unless the tolerance is
 * far below what a step changes. */
static const double SET_UP = 500e-9;

static double node_seconds(const ps_solver_task *task)
{
    static const double SOLVE = 5e-9, ITERATION = 10e-9;
    double more_digits = fmax(log10(2e-3 / task->pace / task->tolerance), 0);
    return SOLVE + ITERATION * (1.1 + fmin(200 / task->pace, 2) + 1.2 * more_digits);
}

static double body_share(const ps_solver_task *task)
{
    return 0.2 + 0.8 * task->sizes->survey->filled;
}

static double seconds(const ps_solver_task *task)
{
    static const double MESSAGES = 100; /* in a solve */
    double columns = ps_length(task->stage->owned[task->rank]);
    return ps_values_in(task->sizes, columns) * body_share(task) * node_seconds(task) /
               ps_thread_gain(task->sizes, columns) +
           (task->stage->sharing_ranks > 1) * MESSAGES * ps_message_seconds(0);
}

static double update_seconds(const ps_solver_task *task)
{
    return ps_values_in(task->sizes, ps_length(task->stage->owned[task->rank])) * body_share(task) *
           SET_UP / 10;
}

/* A factor is exact, so it wins a close race, and on small grids. */
static bool beats_a_factor(const ps_solver_task *task)
{
    static const double FEWEST_NODES = 10000;
    double nodes = ps_box_size(task->sizes->unknowns);
    double cores = fmin(task->ranks * task->sizes->threads, fmax(nodes / 20000, 1));
    double own = nodes * body_share(task) * (SET_UP + task->solves * node_seconds(task)) / cores;
    return nodes >= FEWEST_NODES && 1.2 * own < ps_whole_factor_seconds(task);
}

static ps_footprint memory(const ps_solver_task *task)
{
    /* Measured, for the lattice and for the graphs of the body. Its vectors are touched after those
     * go. */
    static const double NODE_BYTES = 46, LEVEL_BYTES = 16, SET_UP_BYTES = 50;
    const ps_sizes *sizes = task->sizes;
    double values = ps_values_in(sizes, ps_length(task->stage->owned[task->rank]));
    double graphs = sizes->survey->filled * (sizes->dims == 2 ? 1.7 : 1);
    return (ps_footprint){values * (NODE_BYTES * body_share(task) + LEVEL_BYTES * graphs),
                          values * SET_UP_BYTES * body_share(task)};
}

const ps_solver ps_aggregation_solver = {
    .variant = {"aggregation", "Our multigrid, for none with a diagonal D.", ""},
    .name = "aggregation",
    .is_inexact = true,
    .effort = 20,
    .can_solve = can_solve,
    .pays = beats_a_factor,
    .memory = memory,
    .seconds = seconds,
    .update_seconds = update_seconds,
    .set_up = set_up};
