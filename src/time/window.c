#include "time/window.h"

#include <math.h>

void ps_window_expect(ps_window *window, double slices)
{
    window->slices_done = 0;
    window->slices_expected = slices;
}

void ps_window_add_to_batch(const ps_window *window, ps_batch *batch, int own_index,
                            ps_vector state)
{
    int m = batch->count++;
    batch->states[m] = state;
    batch->spans[m] =
        ps_case_span(window->problem, window->first + window->own.begin + own_index, 1);
    batch->cursors[m] = (ps_cursor){0};
    batch->gains[m] = (ps_gain){0, 0};
    batch->schedules[m] = ps_window_schedule(window, own_index);
}

void ps_window_review_steps(const ps_window *window, int own_index, ps_vector start,
                            ps_vector old_start)
{
    ps_schedule *schedule = ps_window_schedule(window, own_index);
    double accuracy = ps_propagator_recipe(window->fine)->control.accuracy;
    if (window->problem->is_linear || accuracy == 0 || schedule->chosen == 0 || window->verified)
        return;
    ps_combine(window->states, old_start, 1, start, -1, old_start);
    double moved[PS_MOST_UNKNOWNS];
    ps_largest_of_each(window->states, old_start, moved);
    for (int n = 0; n < start.parts; n++)
        if (!(moved[n] <=
              10 * accuracy * ps_width(ps_window_schedule_of(window, own_index, n)->seen)))
            schedule->chosen = 0;
}

double ps_window_own_departure(const ps_window *window, const ps_states *unknown, ps_vector state)
{
    double squares[2] = {0, 0};
    int n = unknown->space->problem->number;
    if (window->departure_factor > 0)
        ps_local_squares(unknown, ps_part_of(state, n), ps_part_of(window->start, n), squares);
    return squares[1];
}

double ps_window_departure(const ps_window *window, ps_vector state)
{
    double sum = 0;
    for (const ps_states *unknown = window->states; unknown; unknown = unknown->next)
        sum += ps_window_own_departure(window, unknown, state);
    return sum;
}

double ps_window_size(const ps_window *window, double norm_squared, double departure_squared)
{
    static const double ABOVE_ROUNDING = 1e-11;
    double norm = sqrt(norm_squared);
    if (window->departure_factor == 0 || !isfinite(norm))
        return norm;
    return fmin(norm, fmax(window->departure_factor * sqrt(departure_squared),
                           ABOVE_ROUNDING / window->keys->tolerance * norm));
}

void ps_window_sizes(const ps_window *window, ps_vector state, double *sizes)
{
    double squares[PS_MOST_UNKNOWNS][2];
    const ps_states *unknown = window->states;
    for (int n = 0; n < state.parts; n++, unknown = unknown->next) {
        squares[n][0] = ps_local_dot(unknown, ps_part_of(state, n), ps_part_of(state, n));
        squares[n][1] = ps_window_own_departure(window, unknown, state);
    }
    ps_reduce(window->topology->strip, MPI_SUM, squares[0], 2 * (size_t)state.parts);
    for (int n = 0; n < state.parts; n++)
        sizes[n] = fmax(window->peaks[n], ps_window_size(window, squares[n][0], squares[n][1]));
}

double ps_window_relative_change(const ps_window *window, ps_vector state, ps_vector old)
{
    double sizes[PS_MOST_UNKNOWNS], largest = 0;
    const ps_states *unknown = window->states;
    if (state.parts == 1)
        return 0;
    ps_window_sizes(window, state, sizes);
    for (int n = 0; n < state.parts; n++, unknown = unknown->next) {
        double change = ps_distance(unknown, ps_part_of(state, n), ps_part_of(old, n));
        largest = change > 0 ? fmax(largest, change / fmax(sizes[n], change)) : largest;
    }
    return largest;
}

/* From sizes, not from a clock, so that all ranks of a group poll at the same steps. */
static int steps_between_polls(const ps_window *window, const ps_recipe *recipe, int members)
{
    const ps_space *space = window->states->space;
    double nodes = (double)ps_length(space->box.along[PS_X]) * (double)space->column_size /
                   space->topology->strips;
    return (int)fmin(
        fmax(4e6 / (nodes * recipe->linear->effort * members * window->problem->unknown_count), 1),
        1000);
}

static ps_status fail_everywhere(ps_window *window, ps_status status)
{
    window->failure = status;
    ps_status agreed = ps_channel_poll(window->channel);
    return agreed != PS_OK ? agreed : status;
}

ps_status ps_window_fail_not_finite(ps_window *window, int slice)
{
    double t = ps_case_time(window->problem, window->first + slice + 1);
    const char *suspect = window->problem->stepper
                              ? "that the fine and the coarse steps are stable"
                              : "the source and the boundary data up to that time";
    return fail_everywhere(window,
                           ps_fail(window->scope, PS_NOT_CONVERGED,
                                   "the solution is not finite at t = %g; check %s", t, suspect));
}

static ps_status spread(ps_window *window, ps_status status)
{
    return status == PS_OK ? PS_OK : fail_everywhere(window, status);
}

static ps_status timed_propagate(ps_window *window, ps_activity activity, ps_propagator *propagator,
                                 ps_batch *batch, int steps)
{
    ps_activity before = ps_clock_switch(window->clock, activity);
    ps_status status = ps_propagate(propagator, batch, steps);
    (void)ps_clock_switch(window->clock, before);
    return spread(window, status);
}

ps_status ps_window_advance(ps_window *window, ps_propagator *propagator, ps_batch *batch)
{
    int stride = steps_between_polls(window, ps_propagator_recipe(propagator), batch->count);
    double before = window->slices_done, done = ps_batch_progress(propagator, batch);
    while (done < batch->count) {
        PS_TRY(timed_propagate(window, PS_FINE, propagator, batch, stride));
        done = ps_batch_progress(propagator, batch);
        window->slices_done = before + done;
        ps_progress(window->log, fmin(window->slices_done / window->slices_expected, 1));
        if (done < batch->count)
            PS_TRY(ps_channel_poll(window->channel));
    }
    return PS_OK;
}

static ps_status timed_change(ps_window *window, int level, ps_range slices, ps_vector state,
                              ps_change *change)
{
    ps_span span = ps_case_span(window->problem, window->first + slices.begin, ps_length(slices));
    ps_activity before = ps_clock_switch(window->clock, PS_COARSE);
    ps_status status = ps_propagate_change(window->coarse[level], span, state, change);
    (void)ps_clock_switch(window->clock, before);
    return status;
}

ps_status ps_window_move_change(ps_window *window, ps_range slices, ps_vector state,
                                ps_change *change)
{
    return timed_change(window, 0, slices, state, change);
}

ps_status ps_window_coarse(ps_window *window, int level, int slice, bool forced, ps_vector state)
{
    int stride = ps_propagator_recipe(window->coarse[level])->stride;
    if (!forced)
        return spread(window, timed_change(window, level, (ps_range){slice, slice + stride}, state,
                                           &(ps_change){0}));
    ps_batch one = {
        1, true, {state}, .spans = {ps_case_span(window->problem, window->first + slice, stride)}};
    return timed_propagate(window, PS_COARSE, window->coarse[level], &one, PS_MOST_STEPS);
}

ps_status ps_window_coarse_change(ps_window *window, int slice, ps_vector start,
                                  ps_vector old_start, ps_vector spare, ps_vector out,
                                  ps_change *change)
{
    bool is_linear = window->problem->is_linear;
    if (is_linear || ps_is_fitted(&ps_propagator_recipe(window->coarse[0])->stepping)) {
        change->around = is_linear ? NULL : &spare;
        if (!is_linear)
            ps_combine(window->states, spare, 0.5, old_start, 0.5,
                       window->ends[slice - window->own.begin]);
        ps_combine(window->states, out, 1, start, -1, old_start);
        return spread(window,
                      ps_window_move_change(window, (ps_range){slice, slice + 1}, out, change));
    }
    /* Newton's method may cut the same step in two ways, and the difference is then no change. */
    static const double MOST_GROWTH = 100;
    double distance = ps_distance(window->states, start, old_start);
    ps_copy(window->states, out, start);
    ps_copy(window->states, spare, old_start);
    PS_TRY(ps_window_coarse(window, 0, slice, true, out));
    PS_TRY(ps_window_coarse(window, 0, slice, true, spare));
    if (ps_distance(window->states, out, spare) > MOST_GROWTH * distance)
        ps_zero(window->states, out);
    else
        ps_combine(window->states, out, 1, out, -1, spare);
    return PS_OK;
}

static ps_status after_waiting(ps_window *window, ps_status status)
{
    (void)ps_clock_switch(window->clock, PS_OTHER);
    return status;
}

ps_status ps_window_reserve(ps_window *window)
{
    (void)ps_clock_switch(window->clock, PS_WAIT);
    return after_waiting(window, ps_channel_reserve(window->channel));
}

ps_status ps_window_receive(ps_window *window, int slice, ps_note *note)
{
    ps_note unused;
    (void)ps_clock_switch(window->clock, PS_WAIT);
    return after_waiting(window, ps_channel_receive(window->channel, ps_window_owner(window, slice),
                                                    window->incoming, note ? note : &unused));
}

ps_status ps_window_gather(ps_window *window)
{
    (void)ps_clock_switch(window->clock, PS_WAIT);
    return after_waiting(window, ps_channel_gather(window->channel));
}

ps_status ps_window_send_copy(ps_window *window, int slice, ps_vector state)
{
    PS_TRY(ps_window_reserve(window));
    ps_copy(window->states, window->outgoing, state);
    ps_channel_send(window->channel, ps_window_owner(window, slice), window->outgoing,
                    (ps_note){0});
    return PS_OK;
}

ps_status ps_window_in_order(ps_window *window, ps_propagator *propagator, ps_vector start,
                             const ps_vector *ends)
{
    ps_range own = window->own;
    if (ps_length(own) && own.begin > 0) {
        PS_TRY(ps_window_receive(window, own.begin - 1, NULL));
        start = window->incoming;
    }
    for (int n = 0; n < ps_length(own); start = ends[n++]) {
        ps_batch batch = {.forced = true};
        ps_copy(window->states, ends[n], start);
        ps_window_add_to_batch(window, &batch, n, ends[n]);
        PS_TRY(ps_window_advance(window, propagator, &batch));
        PS_TRY(ps_channel_poll(window->channel));
    }
    return ps_length(own) && own.end < window->count ? ps_window_send_copy(window, own.end, start)
                                                     : PS_OK;
}

void ps_window_hand_over(const ps_window *window, const ps_vector *ends, ps_vector start)
{
    if (window->topology->group == 0)
        ps_copy(window->states, start, ends[ps_length(window->own) - 1]);
    ps_channel_broadcast(window->channel, start);
}

ps_gain ps_window_gain(const ps_window *window, int unknown)
{
    ps_gain sum = {0, 0};
    for (int n = 0; n < ps_length(window->own); n++)
        ps_add_gain(&sum, 1, ps_window_schedule_of(window, n, unknown)->gain);
    ps_reduce(window->topology->time, MPI_SUM, &sum.supplied, PS_GAIN_NUMBERS);
    return sum;
}
