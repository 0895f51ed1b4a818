#include "time/steady.h"

#include <float.h>

enum { MOST_STEPS = 60 };

typedef struct {
    ps_window *window;
    double length;        /* of a step */
    double safe, longest; /* beyond the first, an insulated part is lost to rounding */
} relaxation;

static bool is_anchored(const ps_window *window)
{
    const ps_case *problem = window->problem;
    bool anchored = window->states->space->survey->reacts || !problem->is_linear;
    for (const ps_boundary *b = problem->boundaries;
         b < problem->boundaries + problem->boundary_count; b++)
        anchored |= b->kind->fixes_value || !ps_is_number(b->transfer, 0);
    return anchored;
}

/* The first steps are a million times as long as diffusion or the flow takes across the box. If
 * nothing moves, there is only the unit of time to go by. */
static relaxation begin(ps_window *window)
{
    const ps_space *space = window->states->space;
    double rate = ps_fastest_rate(space->grid, space->survey),
           safe = 1e-4 / (DBL_EPSILON * (rate > 0 ? rate : 1));
    return (relaxation){window, fmin(1e6 / ps_crossing_rate(space->grid, space->survey), safe),
                        safe, .longest = is_anchored(window) ? 1e9 * safe : safe};
}

static ps_status step(relaxation *s, bool forced, ps_vector state)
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
    one.schedules[0]->gain = one.gains[0];
    return status;
}

static ps_status refuse_growth(const ps_window *window)
{
    return ps_fail(
        window->scope, PS_NOT_CONVERGED,
        "there is no stable steady state: the negative reaction makes u grow faster than "
        "the body can lose it");
}

static ps_status refuse_drift(const relaxation *s)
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
static ps_status explain(const relaxation *s, ps_status status)
{
    if ((status != PS_BAD_INPUT && status != PS_NOT_CONVERGED) || !s->window->problem->is_linear)
        return status;
    if (status == PS_NOT_CONVERGED && s->length <= s->safe &&
        s->window->states->space->survey->flows)
        return status;
    if (s->window->states->space->survey->growth_rate > 0)
        return refuse_growth(s->window);
    return s->length > s->safe ? refuse_drift(s) : status;
}

/* Without growing modes, a step keeps a positive state positive. */
static ps_status check_stability(relaxation *s)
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
static bool lengthen(relaxation *s, double ratio)
{
    double most = ratio > 0.5 ? s->longest : fmax(s->safe, s->length);
    if (s->length >= most)
        return ratio < 0.99;
    s->length = fmin(1e3 * s->length, s->length < s->safe ? s->safe : most);
    return true;
}

/* Gives each unknown's change, and the largest over its goal. */
static ps_status correct(relaxation *s, double *changes, double *excess)
{
    ps_window *window = s->window;
    const ps_states *states = window->states;
    double tolerance =
        ps_case_sets(window->problem, "solver", "tolerance") ? window->keys->tolerance : 1e-8;
    ps_copy(states, window->incoming, window->start);
    PS_TRY(explain(s, step(s, true, window->start)));
    ps_combine(states, window->incoming, 1, window->start, -1, window->incoming);
    ps_interval values[PS_MOST_UNKNOWNS], moves[PS_MOST_UNKNOWNS];
    ps_extremes_of_each(states, window->start, values);
    ps_extremes_of_each(states, window->incoming, moves);
    *excess = 0;
    for (int n = 0; n < window->start.parts; n++) {
        double goal = tolerance * ps_width(values[n]) + 16 * ps_rounding_error(values[n]) + DBL_MIN;
        changes[n] = ps_magnitude(moves[n]);
        *excess = fmax(*excess, changes[n] / goal);
    }
    if (!isfinite(ps_distance(states, window->start, window->incoming)))
        return ps_fail(window->scope, PS_NOT_CONVERGED,
                       "the solution is not finite; check the source and the boundary data");
    return PS_OK;
}

/* A state that falls to 0 never gets a range to measure its changes by. `largest` has the largest
 * change so far of each unknown. */
static void end_decay(const ps_window *window, const double *changes, double *largest)
{
    const ps_states *unknown = window->states;
    for (int n = 0; unknown; n++, unknown = unknown->next) {
        largest[n] = fmax(largest[n], changes[n]);
        if (ps_largest(unknown, ps_part_of(window->start, n)) < DBL_EPSILON * largest[n]) {
            ps_zero(unknown, ps_part_of(window->start, n));
            largest[n] = 0;
        }
    }
}

/* Of the changes over those before, for the unknown that has changed most by its own measure. */
static double fall_of(int count, const double *changes, const double *before, const double *largest)
{
    double now = 0, then = 0;
    for (int n = 0; n < count; n++) {
        now = largest[n] > 0 ? fmax(now, changes[n] / largest[n]) : now;
        then = largest[n] > 0 ? fmax(then, before[n] / largest[n]) : then;
    }
    return then > 0 ? now / then : 0;
}

ps_status ps_solve_steady(ps_window *window, double *supplies)
{
    relaxation s = begin(window);
    int count = window->start.parts;
    double changes[PS_MOST_UNKNOWNS] = {0}, before[PS_MOST_UNKNOWNS] = {0},
           largest[PS_MOST_UNKNOWNS] = {0}, excess;
    PS_TRY(check_stability(&s));
    for (int k = 0; k < MOST_STEPS; k++) {
        double length = s.length;
        PS_TRY(correct(&s, changes, &excess));
        for (int n = 0; n < count; n++)
            supplies[n] = ps_window_schedule_of(window, 0, n)->gain.supplied / length;
        if (excess <= 1)
            return PS_OK;
        end_decay(window, changes, largest);
        PS_TRY(ps_channel_poll(window->channel));
        double fall = fall_of(count, changes, before, largest);
        if (fall > 0.01 && !lengthen(&s, fall))
            break;
        for (int n = 0; n < count; n++)
            before[n] = s.length == length ? changes[n] : 0;
    }
    return refuse_drift(&s);
}
