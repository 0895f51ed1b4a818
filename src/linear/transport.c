/* Unsplit solves with a flow, whose matrix is not symmetric.
 *
 * Relaxation does what the flow dominates, and that is mostly all. Where it leaves much, diffusion
 * is stiff; it then takes turns with a solver for the symmetric part. */
#include <math.h>

#include "linear/cholesky.h"
#include "linear/gcr.h"
#include "linear/relaxation.h"
#include "linear/solvers.h"

enum { MOST_ITERATIONS = 3000, PATIENCE = 8 };

typedef struct {
    ps_linear base;
    ps_scope *scope;
    ps_states states;
    ps_transfer *halo;
    ps_relaxation relaxation;
    ps_gcr gcr;

    /* Made when they are first needed. */
    ps_stage symmetric_stage;
    ps_operator symmetric_op;
    ps_linear *symmetric;
    bool is_current;
    bool crosswise; /* in the next relaxation */

    ps_vector x, out; /* while applying */
} transport;

static void apply_row(void *context, int member, ps_site at)
{
    (void)member;
    const transport *s = context;
    const ps_space *space = s->base.system.space;
    double *out = ps_values(space, s->out, at);
    ps_operator_apply(s->base.system.whole, -s->base.shift, s->x, at, out);
    space->kernels->accumulate(out, ps_values(space, s->x, at), space->stride);
    ps_clear_padding(space, out);
}

static void apply(void *context, ps_vector x, ps_vector out)
{
    transport *s = context;
    s->x = x;
    s->out = out;
    ps_transfer_run(s->halo, x, x);
    ps_run_before(&s->base.system, (ps_hooks){apply_row, NULL, s}, 1);
}

/* With a full tensor, each rank factors its own columns. Only a steady state needs more to join
 * them. */
static const ps_solver *symmetric_kind(const ps_system *system)
{
    const ps_space *space = system->space;
    bool needs_joining = system->stage->sharing_ranks > 1 && space->problem->steady;
    if (!space->survey->mixed)
        return &ps_aggregation_solver;
    return ps_hypre_solver.missing || (space->grid->dims == 2 && !needs_joining)
               ? &ps_cholesky_solver
               : &ps_hypre_solver;
}

static ps_status update_symmetric(transport *s)
{
    ps_system system = s->base.system;
    s->symmetric_stage = *system.stage;
    s->symmetric_stage.term.is_symmetric = true;
    if (symmetric_kind(&system)->needs_one_rank) {
        s->symmetric_stage.strips[PS_X] = &s->base.system.columns;
        s->symmetric_stage.strip_count[PS_X] = ps_length(system.columns) > 0;
    }
    system.stage = &s->symmetric_stage;
    system.whole = &s->symmetric_op;
    system.batch = 1;
    system.tolerance = 0.03;
    system.solves_for_states = false;
    if (!s->symmetric)
        PS_TRY(ps_linear_set_up(s->scope, symmetric_kind(&system), &system, &s->symmetric));
    if (s->is_current)
        return s->symmetric->shift == s->base.shift
                   ? PS_OK
                   : ps_linear_change_shift(s->symmetric, s->base.shift);
    PS_TRY(ps_agree(s->scope, system.space->topology->strip,
                    ps_operator_create(&s->base.values, system.region, system.stage->term,
                                       system.columns, &s->symmetric_op)));
    s->is_current = true;
    return ps_linear_update(s->symmetric, s->base.shift);
}

static ps_status precondition(void *context, bool second, ps_vector residual, ps_vector out)
{
    transport *s = context;
    if (!second) {
        ps_relax(&s->relaxation, s->crosswise, residual, out);
        s->crosswise = !s->crosswise;
        return PS_OK;
    }
    s->gcr.patience = 1;
    PS_TRY(update_symmetric(s));
    ps_copy(&s->states, out, residual);
    return s->symmetric->solve(s->symmetric, &out, 1, (ps_hooks){0});
}

static ps_status solve(ps_linear *solver, const ps_vector *u, int count, ps_hooks hooks)
{
    transport *s = (transport *)solver;
    ps_run_before(&solver->system, hooks, count);
    for (int m = 0; m < count; m++) {
        s->crosswise = false;
        PS_TRY(ps_gcr_solve(&s->gcr, u[m], ps_goal_of(solver), MOST_ITERATIONS));
        if (!s->gcr.converged)
            return ps_fail(s->scope, PS_NOT_CONVERGED,
                           "the solver for the flow stalls after %d iterations; shorter steps in "
                           "time are easier for it, also on the way to a steady state",
                           MOST_ITERATIONS);
    }
    ps_run_after(&solver->system, hooks, count);
    return PS_OK;
}

static ps_status change_shift(ps_linear *solver)
{
    transport *s = (transport *)solver;
    s->gcr.patience = PATIENCE;
    ps_relaxation_update(&s->relaxation, solver->system.whole, solver->shift);
    return PS_OK;
}

static ps_status update(ps_linear *solver, const ps_operator *op)
{
    (void)op;
    ((transport *)solver)->is_current = false;
    return change_shift(solver);
}

static ps_status set_up(ps_scope *scope, const ps_system *system, ps_linear **solver)
{
    const ps_range *owned = system->stage->owned;
    transport *s;
    PS_NEW(scope, s, 1);
    s->base = (ps_linear){*system, .update = update, .change_shift = change_shift, .solve = solve};
    s->scope = scope;
    *solver = &s->base;
    PS_TRY(ps_states_on(scope, system->region, owned, &s->states));
    PS_TRY(ps_transfer_create(scope, ps_columns_of(system->space), owned, owned, true, &s->halo));
    PS_TRY(ps_relaxation_create(scope, system->space, system->columns, &s->relaxation));
    return ps_gcr_create(scope, &s->states, (ps_gcr_system){apply, precondition, s}, &s->gcr);
}

static bool can_solve(const ps_solver_task *task)
{
    return task->sizes->survey->flows;
}

/* A steady state takes all directions, and the symmetric part. */
static ps_footprint memory(const ps_solver_task *task)
{
    bool is_hard = task->pace < 20;
    double vectors =
        2 + 2 * (is_hard ? ps_gcr_directions(ps_own_values(task) * task->ranks) + task->sizes->dims
                         : PATIENCE / 2.0);
    ps_footprint bytes = is_hard ? ps_aggregation_solver.memory(task) : (ps_footprint){0, 0};
    bytes.kept += vectors * ps_own_values(task) * sizeof(double);
    return bytes;
}

static double seconds(const ps_solver_task *task)
{
    static const double ITERATION = 12e-9, MESSAGES = 8; /* for a node; in an iteration */
    double iterations = 1 - log10(task->tolerance) / 2;
    return iterations *
           (ITERATION * ps_own_values(task) /
                ps_thread_gain(task->sizes, ps_length(task->stage->owned[task->rank])) +
            (task->stage->sharing_ranks > 1) * MESSAGES * ps_message_seconds(0));
}

const ps_solver ps_transport_solver = {.variant.keys = "",
                                       .name = "gcr",
                                       .takes_flow = true,
                                       .is_inexact = true,
                                       .effort = 30,
                                       .can_solve = can_solve,
                                       .memory = memory,
                                       .seconds = seconds,
                                       .set_up = set_up};
