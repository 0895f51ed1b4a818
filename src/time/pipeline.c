#include "time/pipeline.h"

const ps_vector *ps_pipeline_start(const ps_pipeline *p, int n)
{
    const ps_window *window = p->window;
    if (n > 0)
        return &window->ends[n - 1];
    return window->own.begin > 0 ? &window->incoming : &window->start;
}

static bool needs_fine(const ps_pipeline *p, int n)
{
    const ps_slice *s = &p->slices[n];
    return s->iteration == p->iteration - 1 && s->finished_at == PS_NOT_FINISHED &&
           (s->start_moved || !s->has_fine);
}

bool ps_pipeline_next_iteration(ps_pipeline *p)
{
    ps_window *window = p->window;
    int count = ps_length(window->own), due = 0;
    if (!count || p->resume_at == PS_NOT_FINISHED)
        return false;
    const ps_slice *last = &p->slices[count - 1];
    bool first = p->iteration < p->resume_at;
    if ((!first && last->finished_at <= p->iteration) || p->iteration >= window->keys->iterations) {
        window->history.unfinished |= last->finished_at == PS_NOT_FINISHED;
        return false;
    }
    if (first)
        p->before = (ps_note){.peak = window->peak, .finished_at = 0};
    p->iteration++;
    for (int n = 0; n < count; n++)
        due += needs_fine(p, n);
    ps_phase(window->log, "iteration %3d", p->iteration);
    ps_window_expect(window, due);
    return true;
}

void ps_pipeline_skip_guess(ps_pipeline *p)
{
    ps_window *window = p->window;
    ps_copy(window->states, window->incoming, window->start);
    for (int n = 0; n < ps_length(window->own); n++) {
        ps_slice *s = &p->slices[n];
        if (s->iteration >= 0)
            continue;
        ps_copy(window->states, window->ends[n], window->start);
        s->iteration = 0;
        s->start_moved = true;
        s->peak = window->peak;
        if (window->verified)
            ps_history_note(&window->history, 0, 0,
                            ps_distance(window->states, window->start, window->verified[n]), false);
    }
    ps_history_note(&window->history, 0, 0, 0, false);
    p->before.finished_at = window->own.begin > 0 ? PS_NOT_FINISHED : 0;
}

static ps_status finish_batch(ps_pipeline *p)
{
    ps_window *window = p->window;
    ps_batch *batch = &p->batch;
    PS_TRY(ps_window_advance(window, window->fine, batch));
    for (int m = 0; m < batch->count; m++) {
        ps_slice *s = &p->slices[p->members[m]];
        if (batch->forced) {
            ps_swap(&s->fine, &p->next[m]);
            batch->schedules[m]->gain = batch->gains[m];
        } else {
            ps_combine(window->states, s->fine, 1, s->fine, 1, p->next[m]);
            ps_add_gain(&batch->schedules[m]->gain, 1, batch->gains[m]);
        }
        if (s->start_moved)
            ps_copy(window->states, s->start, *ps_pipeline_start(p, p->members[m]));
        s->has_fine = true;
        s->start_moved = false;
        s->cursor = (ps_cursor){0};
    }
    batch->count = 0;
    return ps_channel_poll(window->channel);
}

/* Without a guess, the best start is the end of the batch before. One slice at a time, a group then
 * just steps on, and the first group is exact. */
static void continue_from_last_batch(ps_pipeline *p, int n)
{
    int last = p->members[0] - 1;
    if (!p->window->sweeps.skips_guess || last < 0 || !p->slices[last].has_fine ||
        p->slices[n - 1].iteration > 0)
        return;
    ps_copy(p->window->states, p->window->ends[n - 1], p->slices[last].fine);
    p->slices[n].start_moved = true;
}

static void add_to_batch(ps_pipeline *p, int n)
{
    const ps_states *states = p->window->states;
    const ps_slice *s = &p->slices[n];
    int m = p->batch.count;
    ps_vector state = p->next[m], start = *ps_pipeline_start(p, n);
    p->members[m] = n;
    ps_window_add_to_batch(p->window, &p->batch, n, state);
    if (!p->batch.forced) {
        ps_combine(states, state, 1, start, -1, s->start);
    } else if (s->cursor.begun != 0) {
        ps_copy(states, state, s->fine);
        p->batch.cursors[m] = s->cursor;
        p->batch.gains[m] = s->gain;
    } else {
        continue_from_last_batch(p, n);
        if (s->start_moved)
            ps_window_review_steps(p->window, n, start, s->start);
        ps_copy(states, state, s->start_moved ? start : s->start);
    }
}

/* F whole, for the slices that have none to add to; or else its change, for the others. */
static ps_status run_batches(ps_pipeline *p, bool whole)
{
    p->batch = (ps_batch){.forced = whole};
    for (int n = 0; n < ps_length(p->window->own); n++) {
        if (!needs_fine(p, n) || p->slices[n].has_fine == whole)
            continue;
        add_to_batch(p, n);
        if (p->batch.count == ps_propagator_recipe(p->window->fine)->batch)
            PS_TRY(finish_batch(p));
    }
    return p->batch.count ? finish_batch(p) : PS_OK;
}

ps_status ps_pipeline_run_fine(ps_pipeline *p)
{
    if (p->iteration == 0)
        return PS_OK;
    PS_TRY(run_batches(p, true));
    return run_batches(p, false);
}

static void note_slice(ps_pipeline *p, int n)
{
    double change = fmax(p->latest.change, p->window->history.rows[p->iteration].change);
    p->latest = (ps_note){p->slices[n].peak, change, p->slices[n].finished_at};
}

/* A slice must not get two iterations ahead of the next. So the group waits until its last end has
 * been taken before it makes a new one, and does not poll between a receipt and its use. */
ps_status ps_pipeline_await_start(ps_pipeline *p, int n, bool *due)
{
    ps_window *window = p->window;
    int k = p->iteration;
    if (n + 1 == ps_length(window->own))
        PS_TRY(ps_window_reserve(window));
    if (n == 0) {
        if (window->own.begin > 0 && (k == p->resume_at || p->before.finished_at >= k))
            PS_TRY(ps_window_receive(window, window->own.begin - 1, &p->before));
        p->latest = p->before;
        if (p->before.finished_at < k)
            p->latest.change = 0;
    }
    *due = p->slices[n].iteration < k && p->slices[n].finished_at == PS_NOT_FINISHED;
    if (!*due)
        note_slice(p, n);
    return PS_OK;
}

/* F carries the round-off of every change that was added to it. So when the iterates come back from
 * a divergence, it is computed afresh. */
static void distrust_fine_after_divergence(ps_slice *s, double peak_before)
{
    s->largest_start = fmax(s->largest_start, peak_before);
    if (s->largest_start > 100 * peak_before) {
        s->has_fine = false;
        s->largest_start = peak_before;
    }
}

/* The errors of all slices add up. A scan moves a change up to three times for each. */
ps_change ps_pipeline_change(const ps_pipeline *p, int n, double peak)
{
    const ps_window *window = p->window;
    double share = 1.0 / window->problem->slices / (window->sweeps.scans ? 3 : 1);
    return (ps_change){ps_window_schedule(window, n),
                       .goal = window->sweeps.proves * window->keys->tolerance * peak * share};
}

/* A slice is finished once its predecessor is, and it is exact, or proven right, or has almost
 * stopped changing. A fitted G may damp what F does not, so under it the start must have stopped
 * too. */
static bool is_finished(const ps_pipeline *p, const ps_slice *s, double change,
                        const ps_change *moved)
{
    double tolerance = p->window->keys->tolerance;
    bool settled = moved->is_proven || fmax(change, moved->size) <= tolerance * s->peak;
    return ps_pipeline_start_is_final(p) ||
           (settled && p->iteration > 0 && tolerance > 0 && p->latest.finished_at == p->iteration);
}

ps_status ps_pipeline_accept(ps_pipeline *p, int n, const ps_change *moved)
{
    enum { NORM, CHANGE, DEPARTURE, SQUARES };
    ps_window *window = p->window;
    ps_slice *s = &p->slices[n];
    int k = p->iteration;
    double squares[SQUARES] = {[DEPARTURE] = ps_window_departure(window, *p->next)};
    ps_local_squares(window->states, *p->next, k ? window->ends[n] : *p->next, squares);
    ps_reduce(window->topology->strip, MPI_SUM, squares, SQUARES);
    double norm =
        ps_window_size(window, squares[NORM] + window->fixed_squares[n], squares[DEPARTURE]);
    double change = sqrt(squares[CHANGE]), distance = 0;
    if (!isfinite(norm))
        return ps_window_fail_not_finite(window, window->own.begin + n);
    s->peak = fmax(p->latest.peak, norm);
    if (k > 0)
        change =
            fmax(change, s->peak * ps_window_relative_change(window, *p->next, window->ends[n]));
    ps_swap(&window->ends[n], p->next);
    s->iteration = k;
    s->start_moved = true;
    s->has_fine &= window->problem->is_linear;
    distrust_fine_after_divergence(s, p->latest.peak);
    if (is_finished(p, s, change, moved)) {
        s->finished_at = k;
        ps_add_gain(&ps_window_schedule(window, n)->gain, 1, moved->gain);
    }
    if (window->verified)
        distance = ps_distance(window->states, window->ends[n], window->verified[n]);
    ps_history_note(&window->history, k, change, distance,
                    s->finished_at == k || k == window->keys->iterations);
    note_slice(p, n);
    return PS_OK;
}

void ps_pipeline_pass_on(ps_pipeline *p)
{
    ps_window *window = p->window;
    if (window->own.end < window->count)
        ps_channel_send(window->channel, ps_window_owner(window, window->own.end),
                        window->ends[ps_length(window->own) - 1], p->latest);
    ps_pipeline_report(p);
}

void ps_pipeline_report(ps_pipeline *p)
{
    ps_window *window = p->window;
    double tolerance = window->keys->tolerance;
    if (ps_rank(window->topology->world) != 0)
        return;
    ps_history_report(&window->history, window->log, p->iteration, p->latest.change,
                      tolerance * p->latest.peak);
    if (p->latest.finished_at == p->iteration && window->sweeps.proves &&
        p->latest.change > tolerance * p->latest.peak)
        ps_say(window->log, "               what is left is proven to be within the goal");
    ps_history_judge(&window->history, window->log, p->iteration,
                     fmax(tolerance, PS_ROUND_OFF) * p->latest.peak);
}
