#include "time/march.h"

#include <math.h>

void ps_march_expect(ps_march *march, double slices)
{
    march->slices_done = 0;
    march->slices_expected = slices;
}

void ps_march_enlist(const ps_march *march, ps_batch *batch, int own_index, ps_vector state)
{
    int m = batch->count++;
    batch->states[m] = state;
    batch->slices[m] = march->first + march->own.begin + own_index;
    batch->cursors[m] = (ps_cursor){0};
    batch->schedules[m] = ps_march_schedule(march, own_index);
}

double ps_march_departure(const ps_march *march, ps_vector state)
{
    double squares[2] = {0, 0};
    if (march->departure_factor > 0)
        ps_local_squares(march->states, state, march->start, squares);
    return squares[1];
}

double ps_march_size(const ps_march *march, double norm_squared, double departure_squared)
{
    static const double ABOVE_ROUNDING = 1e-11;
    double norm = sqrt(norm_squared);
    if (march->departure_factor == 0 || !isfinite(norm))
        return norm;
    return fmin(norm, fmax(march->departure_factor * sqrt(departure_squared),
                           ABOVE_ROUNDING / march->keys->tolerance * norm));
}

/* From sizes, not from a clock, so that all ranks of a group poll at the same steps. */
static int steps_between_polls(const ps_march *march, const ps_recipe *recipe, int members)
{
    const ps_space *space = march->states->space;
    double nodes = (double)ps_length(space->box.along[PS_X]) * (double)space->column_size /
                   space->topology->strips;
    double effort = recipe->linear == PS_MULTIGRID ? 400 : recipe->linear == PS_CHOLESKY ? 30 : 1;
    return (int)fmin(fmax(4e6 / (nodes * effort * members), 1), 1000);
}

ps_status ps_march_fail(ps_march *march, ps_status status)
{
    march->failure = status;
    ps_status agreed = ps_post_poll(march->post);
    return agreed != PS_OK ? agreed : status;
}

ps_status ps_march_fail_not_finite(ps_march *march, int slice)
{
    double t = ps_case_time(march->states->space->problem, march->first + slice + 1, 0, 1);
    return ps_march_fail(march, ps_fail(march->scope, PS_NOT_CONVERGED,
                                        "the solution is not finite at t = %g; check the source "
                                        "and the boundary data up to that time",
                                        t));
}

static ps_status timed_propagate(ps_march *march, ps_activity activity, ps_propagator *propagator,
                                 ps_batch *batch, int steps)
{
    ps_activity before = ps_clock_switch(march->clock, activity);
    ps_status status = ps_propagate(propagator, batch, steps);
    (void)ps_clock_switch(march->clock, before);
    return status == PS_OK ? PS_OK : ps_march_fail(march, status);
}

ps_status ps_march_advance(ps_march *march, ps_propagator *propagator, ps_batch *batch)
{
    int stride = steps_between_polls(march, ps_propagator_recipe(propagator), batch->count);
    double before = march->slices_done, done = ps_batch_progress(propagator, batch);
    while (done < batch->count) {
        PS_TRY(timed_propagate(march, PS_FINE, propagator, batch, stride));
        done = ps_batch_progress(propagator, batch);
        march->slices_done = before + done;
        ps_progress(march->log, fmin(march->slices_done / march->slices_expected, 1));
        if (done < batch->count)
            PS_TRY(ps_post_poll(march->post));
    }
    return PS_OK;
}

ps_status ps_march_coarse(ps_march *march, int level, int slice, bool forced, ps_vector state)
{
    ps_batch one = {1, forced, {state}, .slices = {march->first + slice}};
    return timed_propagate(march, PS_COARSE, march->coarse[level], &one, PS_MOST_STEPS);
}

static ps_status after_waiting(ps_march *march, ps_status status)
{
    (void)ps_clock_switch(march->clock, PS_OTHER);
    return status;
}

ps_status ps_march_reserve(ps_march *march)
{
    (void)ps_clock_switch(march->clock, PS_WAIT);
    return after_waiting(march, ps_post_reserve(march->post));
}

ps_status ps_march_receive(ps_march *march, int slice, ps_note *note)
{
    ps_note unused;
    (void)ps_clock_switch(march->clock, PS_WAIT);
    return after_waiting(march, ps_post_receive(march->post, ps_march_owner(march, slice),
                                                march->incoming, note ? note : &unused));
}

ps_status ps_march_gather(ps_march *march)
{
    (void)ps_clock_switch(march->clock, PS_WAIT);
    return after_waiting(march, ps_post_gather(march->post));
}

ps_status ps_march_send_copy(ps_march *march, int slice, ps_vector state)
{
    PS_TRY(ps_march_reserve(march));
    ps_copy(march->states, march->outgoing, state);
    ps_post_send(march->post, ps_march_owner(march, slice), march->outgoing, (ps_note){0});
    return PS_OK;
}

ps_status ps_march_in_order(ps_march *march, ps_propagator *propagator, ps_vector start,
                            const ps_vector *ends)
{
    ps_range own = march->own;
    if (ps_length(own) && own.begin > 0) {
        PS_TRY(ps_march_receive(march, own.begin - 1, NULL));
        start = march->incoming;
    }
    for (int n = 0; n < ps_length(own); start = ends[n++]) {
        ps_batch batch = {.forced = true};
        ps_copy(march->states, ends[n], start);
        ps_march_enlist(march, &batch, n, ends[n]);
        PS_TRY(ps_march_advance(march, propagator, &batch));
        PS_TRY(ps_post_poll(march->post));
    }
    return ps_length(own) && own.end < march->count ? ps_march_send_copy(march, own.end, start)
                                                    : PS_OK;
}

void ps_march_hand_over(const ps_march *march, const ps_vector *ends, ps_vector start)
{
    if (march->topology->group == 0)
        ps_copy(march->states, start, ends[ps_length(march->own) - 1]);
    ps_post_broadcast(march->post, start);
}
