/* Parareal:  U[n+1] = G(U[n]) + F(old U[n]) - G(old U[n]).
 *
 * The problem is linear, so with G0 and F0 the propagators without source and boundary data,
 *     U[n+1] = F(old U[n]) + G0(U[n] - old U[n]),   F(U[n]) = F(old U[n]) + F0(U[n] - old U[n]).
 * After the first iteration only changes are propagated.
 *
 * Groups form a pipeline: each corrects its slices, sends the last end on, and only then runs F. So
 * slices stand at different iterations, and each keeps its own count; a checkpoint can take them
 * as they are, and any layout can go on from there. */
#include <limits.h>
#include <math.h>

#include "time/window.h"

enum { UNFINISHED = INT_MAX };

typedef struct {
    int iteration, finished_at;
    double peak;           /* the largest |U| up to this slice's end */
    ps_vector start, fine; /* old U[n], and F of it */
    double largest_start;  /* the largest start that has gone into `fine` */
    bool has_fine;
    bool start_moved; /* U[n] is newer than `start` */
} slice;

typedef struct {
    ps_window *window;
    slice *slices;
    ps_vector *scratch;
    int resume_at;  /* the first iteration that some slice still needs */
    ps_note before; /* the latest news of the slice before the group's first */
} parareal;

static const ps_vector *current_start(const parareal *p, int n)
{
    const ps_window *window = p->window;
    return n > 0                   ? &window->ends[n - 1]
           : window->own.begin > 0 ? &window->incoming
                                   : &window->start;
}

static ps_status run_fine_batch(parareal *p, ps_batch *batch)
{
    ps_window *window = p->window;
    PS_TRY(ps_window_advance(window, window->fine, batch));
    for (int m = 0; m < batch->count; m++) {
        int n = batch->slices[m] - window->first - window->own.begin;
        slice *s = &p->slices[n];
        if (batch->forced)
            ps_swap(&s->fine, &p->scratch[m]);
        else
            ps_combine(window->states, s->fine, 1, s->fine, 1, p->scratch[m]);
        if (s->start_moved)
            ps_copy(window->states, s->start, *current_start(p, n));
        s->has_fine = true;
        s->start_moved = false;
    }
    return ps_channel_poll(window->channel);
}

static bool needs_fine(const slice *s, int k)
{
    return s->iteration == k - 1 && s->finished_at == UNFINISHED &&
           (s->start_moved || !s->has_fine);
}

/* Brings F(U[n]) up to date: whole for slices that have none yet, or else by its change. */
static ps_status run_fine(parareal *p, int k, bool whole)
{
    ps_window *window = p->window;
    ps_batch batch = {.forced = whole};
    for (int n = 0; n < ps_length(window->own); n++) {
        const slice *s = &p->slices[n];
        if (!needs_fine(s, k) || s->has_fine == whole)
            continue;
        ps_vector state = p->scratch[batch.count];
        ps_window_add_to_batch(window, &batch, n, state);
        if (whole)
            ps_copy(window->states, state, s->start_moved ? *current_start(p, n) : s->start);
        else
            ps_combine(window->states, state, 1, *current_start(p, n), -1, s->start);
        if (batch.count == ps_propagator_recipe(window->fine)->batch) {
            PS_TRY(run_fine_batch(p, &batch));
            batch.count = 0;
        }
    }
    return batch.count ? run_fine_batch(p, &batch) : PS_OK;
}

/* Leaves the slice's new end in scratch[0]. With an unchanged start it is the fine value. */
static ps_status correct(parareal *p, int n, int k, bool exact)
{
    ps_window *window = p->window;
    const slice *s = &p->slices[n];
    ps_vector end = p->scratch[0];
    if (k == 0 || exact)
        ps_copy(window->states, end, exact ? s->fine : *current_start(p, n));
    else
        ps_combine(window->states, end, 1, *current_start(p, n), -1, s->start);
    if (!exact)
        PS_TRY(ps_window_coarse(window, 0, window->own.begin + n, k == 0, end));
    if (!exact && k > 0)
        ps_combine(window->states, end, 1, end, 1, s->fine);
    return PS_OK;
}

/* F carries the round-off of every change that was added to it. So when the iterates come back from
 * a divergence, it is computed afresh. */
static void distrust_fine_after_divergence(slice *s, double peak_before)
{
    s->largest_start = fmax(s->largest_start, peak_before);
    if (s->largest_start > 100 * peak_before) {
        s->has_fine = false;
        s->largest_start = peak_before;
    }
}

/* A slice is finished once its predecessor is, and it is exact or has almost stopped changing. */
static ps_status update_slice(parareal *p, int n, int k, ps_note before)
{
    ps_window *window = p->window;
    slice *s = &p->slices[n];
    bool exact = before.finished_at < k;
    PS_TRY(correct(p, n, k, exact));
    double squares[3] = {[2] = ps_window_departure(window, p->scratch[0])};
    ps_local_squares(window->states, p->scratch[0], k ? window->ends[n] : p->scratch[0], squares);
    ps_reduce(window->topology->strip, MPI_SUM, squares, 3);
    double norm = ps_window_size(window, squares[0] + window->fixed_squares[n], squares[2]),
           change = sqrt(squares[1]), tolerance = window->keys->tolerance;
    if (!isfinite(norm))
        return ps_window_fail_not_finite(window, window->own.begin + n);
    ps_swap(&window->ends[n], &p->scratch[0]);
    s->iteration = k;
    s->start_moved = true;
    s->peak = fmax(before.peak, norm);
    distrust_fine_after_divergence(s, before.peak);
    if (exact ||
        (k > 0 && before.finished_at == k && tolerance > 0 && change <= tolerance * s->peak))
        s->finished_at = k;
    double distance =
        window->verified ? ps_distance(window->states, window->ends[n], window->verified[n]) : 0;
    ps_history_note(&window->history, k, change, distance,
                    s->finished_at == k || k == window->keys->iterations);
    return PS_OK;
}

/* A slice must not get two iterations ahead of the next. So the group waits until its last end has
 * been taken before it makes a new one, and does not poll between a receipt and its use. */
static ps_status sweep(parareal *p, int k, bool first_sweep, ps_note *note)
{
    ps_window *window = p->window;
    int count = ps_length(window->own);
    for (int n = 0; n < count; n++) {
        const slice *s = &p->slices[n];
        if (n + 1 == count)
            PS_TRY(ps_window_reserve(window));
        if (n == 0 && window->own.begin > 0 && (first_sweep || p->before.finished_at >= k))
            PS_TRY(ps_window_receive(window, window->own.begin - 1, &p->before));
        if (n == 0)
            *note = (ps_note){p->before.peak, p->before.finished_at >= k ? p->before.change : 0,
                              p->before.finished_at};
        bool due = s->iteration < k && s->finished_at == UNFINISHED;
        if (due)
            PS_TRY(update_slice(p, n, k, *note));
        *note =
            (ps_note){s->peak, fmax(note->change, window->history.rows[k].change), s->finished_at};
        if (due && n + 1 < count)
            PS_TRY(ps_channel_poll(window->channel));
    }
    if (window->own.end < window->count)
        ps_channel_send(window->channel, ps_window_owner(window, window->own.end),
                        window->ends[count - 1], *note);
    return PS_OK;
}

static void report(parareal *p, int k, ps_note note)
{
    ps_window *window = p->window;
    if (ps_rank(window->topology->world) != 0)
        return;
    ps_history_report(&window->history, window->log, k, note.change,
                      window->keys->tolerance * note.peak);
    ps_history_judge(&window->history, window->log, k,
                     fmax(window->keys->tolerance, PS_ROUND_OFF) * note.peak);
}

static void announce(parareal *p, int k)
{
    ps_window *window = p->window;
    int due = 0;
    for (int n = 0; n < ps_length(window->own); n++)
        due += needs_fine(&p->slices[n], k);
    ps_phase(window->log, "iteration %3d", k);
    ps_window_expect(window, due);
}

static ps_status iterate(parareal *p, int first_iteration)
{
    ps_window *window = p->window;
    const slice *last = &p->slices[ps_length(window->own) - 1];
    p->before = (ps_note){.peak = window->peak, .finished_at = 0};
    for (int k = first_iteration; k <= window->keys->iterations; k++) {
        ps_note note = {0};
        announce(p, k);
        if (k > 0) {
            PS_TRY(run_fine(p, k, true));
            PS_TRY(run_fine(p, k, false));
        }
        PS_TRY(sweep(p, k, k == first_iteration, &note));
        report(p, k, note);
        if (last->finished_at <= k)
            break;
    }
    window->history.unfinished |= last->finished_at == UNFINISHED;
    return PS_OK;
}

static ps_status solve(void *state)
{
    parareal *p = state;
    if (!ps_length(p->window->own) || p->resume_at == UNFINISHED)
        return PS_OK;
    return iterate(p, p->resume_at);
}

static ps_method_needs needs(const ps_solver_keys *keys, int batch)
{
    (void)keys;
    return (ps_method_needs){2, batch};
}

static ps_status create(ps_scope *scope, ps_window *window, void **state)
{
    parareal *p;
    PS_NEW(scope, p, 1);
    PS_NEW(scope, p->slices, window->capacity);
    for (int n = 0; n < window->capacity; n++) {
        PS_TRY(ps_state_create(scope, window->states, &p->slices[n].start));
        PS_TRY(ps_state_create(scope, window->states, &p->slices[n].fine));
    }
    p->window = window;
    *state = p;
    return ps_state_array(scope, window->states, ps_propagator_recipe(window->fine)->batch,
                          &p->scratch);
}

/* What a checkpoint stores of each slice. */
enum { ITERATIONS_DONE, IS_FINISHED, HAS_FINE, PEAK, SLICE_NUMBERS };
enum { START, FINE, SLICE_VECTORS };

static size_t number_count(const ps_window *window)
{
    return (size_t)window->count * SLICE_NUMBERS;
}

/* A slice whose F is out of date is stored with its new start and no F. */
static void save(const void *state, double *numbers)
{
    const parareal *p = state;
    for (int n = 0; n < ps_length(p->window->own); n++) {
        const slice *s = &p->slices[n];
        double *own = numbers + (size_t)(p->window->own.begin + n) * SLICE_NUMBERS;
        own[ITERATIONS_DONE] = s->iteration + 1;
        own[IS_FINISHED] = s->finished_at != UNFINISHED;
        own[HAS_FINE] = s->has_fine && !s->start_moved;
        own[PEAK] = s->peak;
    }
}

static void load(void *state, const double *numbers)
{
    parareal *p = state;
    p->resume_at = UNFINISHED;
    for (int n = 0; n < p->window->count; n++, numbers += SLICE_NUMBERS) {
        int iteration = (int)numbers[ITERATIONS_DONE] - 1;
        if (numbers[IS_FINISHED] == 0)
            p->resume_at = ps_min(p->resume_at, iteration + 1);
        if (!ps_contains(p->window->own, n))
            continue;
        slice *s = &p->slices[n - p->window->own.begin];
        *s = (slice){.iteration = iteration,
                     .finished_at = numbers[IS_FINISHED] != 0 ? iteration : UNFINISHED,
                     .peak = numbers[PEAK],
                     .start = s->start,
                     .fine = s->fine,
                     .largest_start = numbers[PEAK],
                     .has_fine = numbers[HAS_FINE] != 0};
    }
}

static int vector_count(const void *state)
{
    (void)state;
    return SLICE_VECTORS;
}

static const ps_vector *vector(const void *state, int n, int which)
{
    const parareal *p = state;
    const slice *s = &p->slices[n];
    if (s->iteration < 0 || s->finished_at != UNFINISHED)
        return NULL;
    if (which == START)
        return s->start_moved ? current_start(p, n) : &s->start;
    return s->has_fine && !s->start_moved ? &s->fine : NULL;
}

const ps_method ps_parareal = {needs, create, solve,        number_count,
                               save,  load,   vector_count, vector};
