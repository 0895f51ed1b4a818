/* Unsplit solves with our own multigrid, which works in single precision.
 *
 * Where that cannot be trusted with the goal, the residual is taken in double precision, and solved
 * for again. If the multigrid stalls, another solver takes over for good. */
#include <float.h>
#include <string.h>

#include "base/threads.h"
#include "linear/cholesky.h"
#include "linear/dissect.h"
#include "linear/solvers.h"
#include "multigrid/krylov.h"

enum { MOST_CORRECTIONS = 12 };

typedef struct {
    ps_linear base;
    ps_scope *scope;
    ps_krylov krylov;
    ps_transfer *halo;
    ps_vector right; /* a copy of the right-hand side, once corrections are needed */
    double *scratch; /* a column for each part */
    double (*largest)[PS_FLOAT_LANES]; /* of the right-hand sides, in each part */
    ps_linear *fallback;

    const ps_vector *u; /* while solving */
    ps_hooks hooks;
    ps_range members; /* at hand: all while loading, and later one */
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
static void form_row(const aggregation *s, int m, ps_site at, double *row)
{
    const ps_system *system = &s->base.system;
    const ps_space *space = system->space;
    const double *u = ps_values(space, s->u[m], at);
    if (s->corrects) {
        ps_operator_apply(system->whole, s->base.shift, s->u[m], at, row);
        space->kernels->add_difference(row, ps_values(space, s->right, at), u, space->stride);
        ps_clear_padding(space, row);
        return;
    }
    if (s->hooks.before)
        s->hooks.before(s->hooks.context, m, at);
    memcpy(row, u, space->stride * sizeof *row);
}

static double load_column(aggregation *s, int m, int part, ps_site at)
{
    const ps_space *space = s->base.system.space;
    double *column = s->scratch + (size_t)part * space->column_size, largest = 0;
    for (at.k = 0; at.k < space->nz; at.k++) {
        double *row = column + (size_t)at.k * space->stride;
        if (is_empty(s, at))
            continue;
        form_row(s, m, at, row);
        double found = space->kernels->largest(row, space->stride);
        largest = isnan(found) ? INFINITY : fmax(largest, found);
    }
    ps_krylov_load(&s->krylov, &s->krylov.lanes[m], part, at.i, column);
    return largest;
}

static void load_part(void *context, int part, int thread)
{
    aggregation *s = context;
    const ps_lattice *l = &s->krylov.lattice;
    ps_range columns = ps_intersect(l->parts[part], l->unknowns);
    double largest[PS_FLOAT_LANES] = {0};
    for (int n = 0; n < ps_stretch_count(&s->base.system, columns); n++) {
        ps_range stretch = ps_stretch(&s->base.system, columns, n);
        for (int m = s->members.begin; m < s->members.end; m++)
            for (int i = stretch.begin; i < stretch.end; i++)
                largest[m] = fmax(largest[m], load_column(s, m, part, (ps_site){i, 0, thread}));
    }
    memcpy(s->largest[part], largest, sizeof largest);
}

/* Finds the largest value that was loaded into each lane. */
static void load(aggregation *s, double *largest)
{
    const ps_team *team = &s->krylov.lattice.team;
    ps_parallel_for(team->parts, team->parts, load_part, s);
    for (int m = 0; m < PS_FLOAT_LANES; m++) {
        largest[m] = 0;
        for (int part = 0; part < team->parts; part++)
            largest[m] = fmax(largest[m], s->largest[part][m]);
    }
    ps_reduce(team->comm, MPI_MAX, largest, PS_FLOAT_LANES);
}

static void store_bundle(void *context, int member, ps_range bundle, int thread)
{
    const aggregation *s = context;
    const ps_space *space = s->base.system.space;
    double *correction = s->scratch + (size_t)thread * space->column_size;
    for (ps_site at = {bundle.begin, 0, thread}; at.i < bundle.end; at.i++) {
        for (at.k = 0; at.k < space->nz; at.k++) {
            double *u = ps_values(space, s->u[s->members.begin], at);
            if (is_empty(s, at))
                continue;
            ps_krylov_read(&s->krylov, &s->krylov.lanes[s->members.begin], at,
                           s->corrects ? correction : u);
            if (s->corrects) {
                ps_clear_padding(space, correction);
                space->kernels->accumulate(u, correction, space->stride);
            }
        }
    }
    if (s->hooks.after)
        s->hooks.after(s->hooks.context, member + s->members.begin, bundle, thread);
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
        s->hooks.after(s->hooks.context, member + s->members.begin, bundle, thread);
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
    const ps_system *system = &s->base.system;
    const ps_space *space = system->space;
    bool fits = ps_factor_entries(space->box, space->grid->periodic) <= PS_MOST_FACTOR_ENTRIES;
    bool direct = system->stage->sharing_ranks == 1 && (fits || ps_hypre_solver.missing);
    const ps_solver *kind = direct ? &ps_cholesky_solver : &ps_hypre_solver;
    if (kind->missing)
        return ps_fail(
            s->scope, PS_NOT_CONVERGED,
            "the multigrid stalled, and this build has no hypre; set solver.linear = direct");
    space->solves->fell_back = true;
    PS_TRY(ps_linear_set_up(s->scope, kind, system, &s->fallback));
    PS_TRY(ps_linear_update(s->fallback, s->base.shift));
    return PS_OK;
}

static ps_status hand_over(aggregation *s)
{
    if (!s->fallback)
        PS_TRY(fall_back(s));
    return s->fallback->solve(s->fallback, &s->u[s->members.begin], 1,
                              (ps_hooks){NULL, after_member, s});
}

static void run_krylov(aggregation *s, ps_lanes lanes, ps_goal goal)
{
    ps_krylov_solve(&s->krylov, lanes, s->base.shift, goal, s->corrects);
    for (int m = 0; m < lanes.count; m++)
        s->base.system.space->solves->iterations += lanes.at[m]->result.iterations;
}

/* A correction is itself right to a few per cent at the least, or the next would not be smaller. */
static ps_status correct(aggregation *s, double wanted, double size, double rounding)
{
    ps_vector u = s->u[s->members.begin];
    ps_lane *lane = &s->krylov.lanes[s->members.begin];
    copy_columns(s, s->right, u);
    store(s, false);
    s->corrects = true;
    for (int n = 0; n < MOST_CORRECTIONS; n++) {
        ps_transfer_run(s->halo, u, u);
        load(s, (double[PS_FLOAT_LANES]){0});
        run_krylov(s, (ps_lanes){1, {lane}}, (ps_goal){wanted, 0});
        ps_convergence result = lane->result;
        bool shrinks = result.size < size / 2, done = result.size <= 20 * wanted;
        if (result.outcome == PS_STALLED || !(shrinks || done || result.size <= rounding))
            break;
        store(s, done || !shrinks);
        if (done || !shrinks)
            return PS_OK;
        size = result.size;
    }
    copy_columns(s, u, s->right);
    return hand_over(s);
}

/* Rounding the right-hand side to single precision can change the solution by as much. One that is
 * not finite is passed through, for the method in time to report. */
static ps_status finish_member(aggregation *s, ps_goal goal, double largest)
{
    ps_convergence result = s->krylov.lanes[s->members.begin].result;
    double wanted = fmax(goal.absolute, fmax(goal.relative, 8 * DBL_EPSILON) * result.size);
    s->corrects = false;
    if (!isfinite(largest))
        ps_run_after(&s->base.system, (ps_hooks){NULL, after_member, s}, 1);
    else if (result.outcome == PS_STALLED)
        return hand_over(s);
    else if (result.outcome == PS_AT_ROUNDING || FLT_EPSILON / 4 * largest > wanted)
        return correct(s, wanted, result.size, DBL_EPSILON * (16 * largest + 1e3 * result.size));
    else
        store(s, true);
    return PS_OK;
}

static ps_status solve(ps_linear *solver, const ps_vector *u, int count, ps_hooks hooks)
{
    aggregation *s = (aggregation *)solver;
    double largest[PS_FLOAT_LANES];
    ps_lanes lanes = {0};
    if (s->fallback)
        return s->fallback->solve(s->fallback, u, count, hooks);
    s->u = u;
    s->hooks = hooks;
    s->members = (ps_range){0, count};
    s->corrects = false;
    load(s, largest);
    for (int m = 0; m < count; m++)
        if (isfinite(largest[m]))
            lanes.at[lanes.count++] = &s->krylov.lanes[m];
        else
            ps_krylov_unload(&s->krylov, &s->krylov.lanes[m]);
    solver->system.space->solves->count += count;
    run_krylov(s, lanes, ps_goal_of(solver));
    for (int m = 0; m < count; m++) {
        s->members = (ps_range){m, m + 1};
        PS_TRY(finish_member(s, ps_goal_of(solver), largest[m]));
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
    PS_TRY(ps_krylov_create(scope, system->region, system->stage, system->batch, &s->krylov));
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
    static const double SOLVE = 5e-9, ITERATION = 10e-9, SHARED = 0.1;
    double more_digits = fmax(log10(2e-3 / task->pace / task->tolerance), 0);
    double iterations = 1.1 + fmin(200 / task->pace, 2) + 1.2 * more_digits;
    return (SOLVE + ITERATION * iterations) * (1 - SHARED + SHARED / task->batch);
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
    return ps_own_values(task) * body_share(task) * SET_UP / 10;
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
    static const double NODE_BYTES = 18, LANE_BYTES = 28, LEVEL_BYTES = 16, SET_UP_BYTES = 50;
    const ps_sizes *sizes = task->sizes;
    double values = ps_own_values(task);
    double graphs = sizes->survey->filled * (sizes->dims == 2 ? 1.7 : 1);
    return (ps_footprint){values * ((NODE_BYTES + LANE_BYTES * task->batch) * body_share(task) +
                                    LEVEL_BYTES * graphs),
                          values * SET_UP_BYTES * body_share(task)};
}

const ps_solver ps_aggregation_solver = {
    .variant = {"aggregation", "Our multigrid, for none with a diagonal D.", ""},
    .name = "aggregation",
    .lanes = PS_FLOAT_LANES,
    .is_inexact = true,
    .effort = 20,
    .can_solve = can_solve,
    .pays = beats_a_factor,
    .memory = memory,
    .seconds = seconds,
    .update_seconds = update_seconds,
    .set_up = set_up};
