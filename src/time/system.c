#include "time/system.h"

#include <math.h>
#include <string.h>

ps_status ps_system_guess(ps_window *window, ps_hierarchy *hierarchy, ps_vector *out)
{
    for (int n = 0; n < ps_length(window->own); n++) {
        if (window->own.begin + n == 0)
            ps_copy(window->states, out[n], window->start);
        else
            ps_zero(window->states, out[n]);
        if (window->problem->is_linear || window->own.begin + n == 0)
            PS_TRY(ps_window_coarse(window, 0, window->own.begin + n, true, out[n]));
        PS_TRY(ps_channel_poll(window->channel));
    }
    return ps_hierarchy_guess(hierarchy, out);
}

static ps_status copy_starts(ps_window *window, const ps_vector *x, bool forced,
                             const ps_vector *out)
{
    ps_range own = window->own;
    if (own.end < window->count)
        PS_TRY(ps_window_send_copy(window, own.end, x[ps_length(own) - 1]));
    if (own.begin > 0)
        PS_TRY(ps_window_receive(window, own.begin - 1, NULL));
    if (own.begin > 0 || forced)
        ps_copy(window->states, out[0], own.begin > 0 ? window->incoming : window->start);
    else
        ps_zero(window->states, out[0]);
    for (int n = 1; n < ps_length(own); n++)
        ps_copy(window->states, out[n], x[n - 1]);
    return PS_OK;
}

ps_status ps_system_fine(ps_window *window, const ps_hierarchy *hierarchy, const ps_vector *x,
                         bool forced, const ps_vector *out)
{
    int count = ps_length(window->own);
    const ps_recipe *recipe = ps_propagator_recipe(window->fine);
    if (count)
        PS_TRY(copy_starts(window, x, forced, out));
    for (int n = 0; !window->problem->is_linear && n < count; n++) {
        ps_window_review_steps(window, n, out[n], *ps_hierarchy_start(hierarchy, n));
        ps_copy(window->states, *ps_hierarchy_start(hierarchy, n), out[n]);
    }
    if (count && !forced)
        ps_window_schedule(window, 0)->gain = (ps_gain){0, 0};
    for (int n = window->own.begin == 0 && !forced; n < count;) {
        ps_batch batch = {.forced = forced};
        for (; n < count && batch.count < recipe->batch; n++)
            ps_window_add_to_batch(window, &batch, n, out[n]);
        PS_TRY(ps_window_advance(window, window->fine, &batch));
        for (int m = 0; m < batch.count; m++)
            batch.schedules[m]->gain = batch.gains[m];
        PS_TRY(ps_channel_poll(window->channel));
    }
    return PS_OK;
}

ps_status ps_system_correction(ps_window *window, ps_hierarchy *hierarchy, const ps_vector *x,
                               bool forced, ps_vector *out)
{
    PS_TRY(ps_system_fine(window, hierarchy, x, forced, out));
    for (int n = 0; n < ps_length(window->own); n++)
        ps_combine(window->states, out[n], 1, out[n], -1, x[n]);
    return ps_hierarchy_solve(hierarchy, out);
}

enum { NORM, CHANGE, DISTANCE, DEPARTURE, RELATIVE_CHANGE, SQUARES = PS_SYSTEM_SQUARES };

static void measure(const ps_window *window, const ps_vector *next, double *squares)
{
    memset(squares, 0, (size_t)window->count * SQUARES * sizeof *squares);
    for (int n = 0; n < ps_length(window->own); n++) {
        double *own = squares + (size_t)(window->own.begin + n) * SQUARES, to_fine[2] = {0};
        ps_local_squares(window->states, next[n], window->ends[n], own);
        if (window->verified)
            ps_local_squares(window->states, next[n], window->verified[n], to_fine);
        own[NORM] += window->topology->strip_rank == 0 ? window->fixed_squares[n] : 0;
        own[RELATIVE_CHANGE] = ps_window_relative_change(window, next[n], window->ends[n]) *
                               (window->topology->strip_rank == 0);
        own[DISTANCE] = to_fine[1];
        own[DEPARTURE] = ps_window_departure(window, next[n]);
    }
}

ps_status ps_system_accept(ps_window *window, ps_vector *next, int k, double *work,
                           ps_outcome *outcome)
{
    double tolerance = window->keys->tolerance;
    measure(window, next, work);
    PS_TRY(ps_window_gather(window));
    ps_reduce(window->topology->world, MPI_SUM, work, (size_t)window->count * SQUARES);
    *outcome = (ps_outcome){window->peak, 0, k > 0 && tolerance > 0};
    for (int n = 0; n < window->count; n++, work += SQUARES) {
        if (!isfinite(work[NORM]))
            return ps_window_fail_not_finite(window, n);
        outcome->peak = fmax(outcome->peak, ps_window_size(window, work[NORM], work[DEPARTURE]));
        double change = k ? fmax(sqrt(work[CHANGE]), outcome->peak * work[RELATIVE_CHANGE]) : 0;
        outcome->change = fmax(outcome->change, change);
        outcome->small &= change <= tolerance * outcome->peak;
        ps_history_note(&window->history, k, change, sqrt(work[DISTANCE]), false);
    }
    for (int n = 0; n < ps_length(window->own); n++)
        ps_swap(&window->ends[n], &next[n]);
    if (ps_rank(window->topology->world) == 0)
        ps_history_report(&window->history, window->log, k, outcome->change,
                          tolerance * outcome->peak);
    return PS_OK;
}

/* A divergence may have magnified the round-off. */
bool ps_system_is_exact(const ps_window *window, int sweeps, int k, double goal)
{
    double largest = 0;
    for (int earlier = 0; earlier <= k; earlier++)
        largest = fmax(largest, window->history.rows[earlier].change);
    return sweeps * k >= window->count && 1e-14 * largest <= goal;
}

void ps_system_finish(ps_window *window, int k, bool converged)
{
    ps_history_note(&window->history, k, 0, window->history.rows[k].distance, true);
    window->history.unfinished |= !converged;
}

double ps_system_seconds(const ps_window_costs *c, int iterations, double fine, double passes,
                         double reductions)
{
    double reduction = c->groups > 1 ? log2(c->groups * c->strips) * ps_message_seconds(0) : 0;
    double iteration = fine + ps_hierarchy_seconds(c) + c->group_slices * passes * c->pass +
                       reductions * reduction;
    return c->group_slices * c->coarse.forced + ps_hierarchy_seconds(c) + iterations * iteration;
}
