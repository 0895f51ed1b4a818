#include "time/steady.h"

#include <float.h>

enum { MOST_STEPS = 60 };

typedef struct {
    ps_window *window;
    double length;        /* of a step */
    double safe, longest; /* beyond the first, an insulated part is lost to rounding */
    ps_gain gain;         /* in the last step */
} settler;

static bool is_anchored(const ps_window *window)
{
    const ps_case *problem = window->problem;
    bool anchored = window->states->space->survey->reacts || !problem->is_linear;
    for (const ps_boundary *b = problem->boundaries;
         b < problem->boundaries + problem->boundary_count; b++)
        anchored |= b->kind->fixes_value || !ps_is_number(b->transfer, 0);
    return anchored;
}

/* The first steps are a million times as long as diffusion takes across the box. */
static settler begin(ps_window *window)
{
    const ps_space *space = window->states->space;
    double across = 0, safe = 1e-4 / (DBL_EPSILON * ps_fastest_rate(space->grid, space->survey));
    for (int axis = 0; axis < space->grid->dims; axis++)
        across = fmax(across, space->grid->extent[axis][1] - space->grid->extent[axis][0]);
    return (settler){window, fmin(1e6 * across * across / space->survey->diffusivity, safe), safe,
                     .longest = is_anchored(window) ? 1e9 * safe : safe};
}

static ps_status step(settler *s, bool forced, ps_vector state)
{
    ps_window *window = s->window;
    ps_batch one = {1,
                    forced,
                    {state},
                    .spans = {{{0, s->length}, 1, 0, 1}},
                    .schedules = {ps_window_schedule(window, 0)}};
    ps_activity before = ps_clock_switch(window->clock, PS_FINE);
    ps_status status = ps_propagate(window->fine, &one, 1);
    (void)ps_clock_switch(window->clock, before);
    s->gain = one.gains[0];
    return status;
}

static ps_status refuse_growth(const ps_window *window)
{
    return ps_fail(
        window->scope, PS_NOT_CONVERGED,
        "there is no stable steady state: the negative reaction makes u grow faster than "
        "the body can lose it");
}

static ps_status refuse_drift(const settler *s)
{
    if (!s->window->problem->is_linear)
        return ps_fail(s->window->scope, PS_NOT_CONVERGED,
                       "no steady state was found: u keeps changing");
    return ps_fail(
        s->window->scope, PS_NOT_CONVERGED,
        "there is no steady state: u keeps changing, because %s and what it is given does "
        "not sum to 0; fix u somewhere on it, or give it a transfer or a reaction",
        is_anchored(s->window) ? "some part of the body is insulated," : "the body is insulated,");
}

/* A matrix that is singular, or not definite, is a finding about the problem. */
static ps_status explain(const settler *s, ps_status status)
{
    if ((status != PS_BAD_INPUT && status != PS_NOT_CONVERGED) || !s->window->problem->is_linear)
        return status;
    if (s->window->states->space->survey->growth_rate > 0)
        return refuse_growth(s->window);
    return s->length > s->safe ? refuse_drift(s) : status;
}

/* Without growing modes, a step keeps a positive state positive. */
static ps_status check_stability(settler *s)
{
    const ps_states *states = s->window->states;
    if (states->space->survey->growth_rate == 0 || !s->window->problem->is_linear)
        return PS_OK;
    ps_fill_with_ones(states, s->window->incoming);
    PS_TRY(explain(s, step(s, false, s->window->incoming)));
    ps_interval values = ps_extremes(states, s->window->incoming);
    return values.low < -1e-3 * ps_magnitude(values) ? refuse_growth(s->window) : PS_OK;
}

/* Returns false if steps that converge too slowly cannot be any longer. */
static bool lengthen(settler *s, double ratio)
{
    double most = ratio > 0.5 ? s->longest : fmax(s->safe, s->length);
    if (s->length >= most)
        return ratio < 0.99;
    s->length = fmin(1e3 * s->length, s->length < s->safe ? s->safe : most);
    return true;
}

static ps_status correct(settler *s, double *change, double *goal)
{
    ps_window *window = s->window;
    const ps_states *states = window->states;
    double tolerance =
        ps_case_sets(window->problem, "solver", "tolerance") ? window->keys->tolerance : 1e-8;
    ps_copy(states, window->incoming, window->start);
    PS_TRY(explain(s, step(s, true, window->start)));
    ps_combine(states, window->incoming, 1, window->start, -1, window->incoming);
    ps_interval values = ps_extremes(states, window->start);
    *change = ps_magnitude(ps_extremes(states, window->incoming));
    *goal = tolerance * ps_width(values) + 16 * ps_rounding_error(values);
    if (!isfinite(ps_distance(states, window->start, window->incoming)))
        return ps_fail(window->scope, PS_NOT_CONVERGED,
                       "the solution is not finite; check the source and the boundary data");
    return PS_OK;
}

ps_status ps_solve_steady(ps_window *window, double *supply)
{
    settler s = begin(window);
    double before = INFINITY, first = 0, change, goal;
    PS_TRY(check_stability(&s));
    for (int k = 0; k < MOST_STEPS; k++) {
        double length = s.length;
        PS_TRY(correct(&s, &change, &goal));
        *supply = s.gain.supplied / length;
        first = k ? first : change;
        if (change <= goal)
            return PS_OK;
        /* A state that falls to 0 never gets a range to measure its changes by. */
        if (ps_largest(window->states, window->start) < DBL_EPSILON * first) {
            ps_zero(window->states, window->start);
            first = 0;
        }
        PS_TRY(ps_channel_poll(window->channel));
        if (change > 0.01 * before && !lengthen(&s, change / before))
            break;
        before = s.length == length ? change : INFINITY;
    }
    return refuse_drift(&s);
}
