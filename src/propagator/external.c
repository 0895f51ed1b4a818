#include "propagator/external.h"

#include "propagator/stepper.h"

/* F(0) over the span that starts at t. */
typedef struct {
    double t, norm;
    ps_vector state;
} offset;

struct ps_external_steps {
    parasplit_stepper step;
    offset *offsets; /* the oldest is replaced */
    int room, met;
    double scale; /* of the change that is under way */
};

static ps_status call(const ps_propagator *p, ps_span span, int number, ps_vector state)
{
    const ps_external_stepper *stepper = p->space->problem->stepper;
    MPI_Comm strip = p->space->topology->strip;
    int steps = p->recipe.stepping.steps;
    parasplit_step step = {ps_span_time(span, number, steps),
                           ps_span_time(span, number + 1, steps),
                           (size_t)stepper->length,
                           state.values,
                           MPI_Comm_c2f(strip),
                           strip};
    int result = p->external->step(stepper->user, &step);
    ps_status status = PS_OK;
    if (result)
        status = ps_fail(
            p->scope, PS_FAILED, "the %s stepper returned %d on rank %d, from t = %g to %g",
            p->recipe.section, result, ps_rank(p->space->topology->world), step.t0, step.t1);
    return ps_agree(p->scope, p->space->topology->strip, status);
}

static double norm_of(const ps_propagator *p, ps_vector state)
{
    double squared = ps_local_dot(p->states, state, state);
    ps_reduce(p->space->topology->strip, MPI_SUM, &squared, 1);
    return sqrt(squared);
}

static ps_status find_offset(const ps_propagator *p, ps_span span, const offset **found)
{
    struct ps_external_steps *e = p->external;
    for (*found = e->offsets; *found < e->offsets + ps_min(e->met, e->room); ++*found)
        if ((*found)->t == ps_span_start(span))
            return PS_OK;
    offset *made = &e->offsets[e->met++ % e->room];
    *found = made;
    made->t = ps_span_start(span);
    ps_zero(p->states, made->state);
    for (int n = 0; n < p->recipe.stepping.steps; n++)
        PS_TRY(call(p, span, n, made->state));
    made->norm = norm_of(p, made->state);
    return PS_OK;
}

/* A change that is far smaller than F(0) would be lost in its rounding, so it is scaled up. */
static ps_status begin_change(const ps_propagator *p, ps_span span, ps_vector change)
{
    static const double MOST = 1e100;
    const offset *zero;
    PS_TRY(find_offset(p, span, &zero));
    p->external->scale = fmin(fmax(zero->norm / norm_of(p, change), 1), MOST);
    ps_combine(p->states, change, p->external->scale, change, 0, change);
    return PS_OK;
}

static ps_status end_change(const ps_propagator *p, ps_span span, ps_vector change)
{
    const offset *zero;
    PS_TRY(find_offset(p, span, &zero));
    ps_combine(p->states, change, 1, change, -1, zero->state);
    ps_combine(p->states, change, 1 / p->external->scale, change, 0, change);
    return PS_OK;
}

/* A batch has one state. */
static ps_status propagate(ps_propagator *p, ps_batch *batch, int steps)
{
    ps_cursor *cursor = batch->cursors;
    ps_span span = batch->spans[0];
    if (!batch->forced && cursor->steps == 0)
        PS_TRY(begin_change(p, span, batch->states[0]));
    for (; steps > 0 && cursor->steps < p->recipe.stepping.steps; steps--) {
        PS_TRY(call(p, span, (int)cursor->steps, batch->states[0]));
        cursor->steps++;
    }
    cursor->begun = 1;
    if (!batch->forced && cursor->steps == p->recipe.stepping.steps)
        PS_TRY(end_change(p, span, batch->states[0]));
    return PS_OK;
}

static const ps_scheme external_scheme = {.variant = {"external", .keys = ""},
                                          .propagate = propagate};

/* Nothing is known of a step's cost, so a poll follows each. */
static const ps_solver external_solver = {.name = "none", .effort = INFINITY};

ps_recipe ps_external_recipe(const ps_case *problem, bool is_fine)
{
    int steps = is_fine ? problem->fine.steps : problem->coarse.steps;
    return (ps_recipe){is_fine ? "fine" : "coarse",
                       {&external_scheme, PS_UNSPLIT, .steps = steps},
                       &external_solver,
                       .rule = {problem, .steps = steps},
                       .stride = 1,
                       .batch = 1,
                       .is_fine = is_fine};
}

ps_status ps_external_create(ps_scope *scope, const ps_states *states, const ps_recipe *recipe,
                             int slices, ps_propagator **propagator)
{
    const ps_case *problem = states->space->problem;
    struct ps_external_steps *e;
    PS_NEW(scope, e, 1);
    e->step = recipe->is_fine ? problem->stepper->fine : problem->stepper->coarse;
    e->room = problem->is_linear ? (slices + recipe->stride - 1) / recipe->stride + 1 : 0;
    PS_NEW(scope, e->offsets, e->room);
    for (int n = 0; n < e->room; n++)
        PS_TRY(ps_state_create(scope, states, &e->offsets[n].state));
    PS_NEW(scope, *propagator, 1);
    **propagator = (ps_propagator){scope, *recipe, states->space, states, states, .external = e};
    return PS_OK;
}
