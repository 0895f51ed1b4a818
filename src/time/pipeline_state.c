/* What the pipeline holds, and how a checkpoint stores it. */
#include <string.h>

#include "time/pipeline.h"

ps_method_needs ps_pipeline_needs(const ps_solver_keys *keys, int batch)
{
    (void)keys;
    return (ps_method_needs){2, batch};
}

ps_status ps_pipeline_create(ps_scope *scope, ps_window *window, void **state)
{
    ps_pipeline *p;
    PS_NEW(scope, p, 1);
    PS_NEW(scope, p->slices, window->capacity);
    for (int n = 0; n < window->capacity; n++) {
        PS_TRY(ps_state_create(scope, window->states, &p->slices[n].start));
        PS_TRY(ps_state_create(scope, window->states, &p->slices[n].fine));
    }
    if (!window->problem->is_linear)
        PS_TRY(ps_state_create(scope, window->states, &p->spare));
    p->window = window;
    *state = p;
    return ps_touched_state_array(scope, window->states, ps_propagator_recipe(window->fine)->batch,
                                  &p->next);
}

/* What a checkpoint stores of each slice. */
enum { ITERATIONS_DONE, IS_FINISHED, HAS_FINE, PEAK, SLICE_NUMBERS };
enum { START, FINE, SLICE_VECTORS };

/* How far an F has come. These follow the numbers of all slices, where format 1 ends. */
typedef struct {
    ps_cursor cursor;
    ps_gain gain;
} progress;

enum { PROGRESS_NUMBERS = sizeof(progress) / sizeof(double) };

size_t ps_pipeline_number_count(const ps_window *window)
{
    return (size_t)window->count * (SLICE_NUMBERS + PROGRESS_NUMBERS);
}

static size_t progress_at(const ps_window *window, int slice)
{
    return (size_t)window->count * SLICE_NUMBERS + (size_t)slice * PROGRESS_NUMBERS;
}

/* The slice's place in a batch of whole F that is under way, or -1. */
static int running_member(const ps_pipeline *p, int n)
{
    for (int m = 0; p->batch.forced && m < p->batch.count; m++)
        if (p->members[m] == n && p->batch.cursors[m].begun != 0)
            return m;
    return -1;
}

/* A slice whose F is out of date is stored with its new start and no F. */
void ps_pipeline_save(const void *state, double *numbers)
{
    const ps_pipeline *p = state;
    for (int n = 0; n < ps_length(p->window->own); n++) {
        const ps_slice *s = &p->slices[n];
        double *own = numbers + (size_t)(p->window->own.begin + n) * SLICE_NUMBERS;
        own[ITERATIONS_DONE] = s->iteration + 1;
        own[IS_FINISHED] = s->finished_at != PS_NOT_FINISHED;
        own[HAS_FINE] = s->has_fine && !s->start_moved;
        own[PEAK] = s->peak;
        int m = running_member(p, n);
        progress made = m < 0 ? (progress){s->cursor, s->gain}
                              : (progress){p->batch.cursors[m], p->batch.gains[m]};
        memcpy(numbers + progress_at(p->window, p->window->own.begin + n), &made, sizeof made);
    }
}

void ps_pipeline_load(void *state, const double *numbers)
{
    ps_pipeline *p = state;
    const double *all = numbers;
    p->resume_at = PS_NOT_FINISHED;
    p->is_fresh = true;
    p->batch.count = 0;
    for (int n = 0; n < p->window->count; n++, numbers += SLICE_NUMBERS) {
        int iteration = (int)numbers[ITERATIONS_DONE] - 1;
        progress made;
        memcpy(&made, all + progress_at(p->window, n), sizeof made);
        p->is_fresh &= iteration < 0;
        if (numbers[IS_FINISHED] == 0)
            p->resume_at = ps_min(p->resume_at, iteration + 1);
        if (!ps_contains(p->window->own, n))
            continue;
        ps_slice *s = &p->slices[n - p->window->own.begin];
        *s = (ps_slice){.iteration = iteration,
                        .finished_at = numbers[IS_FINISHED] != 0 ? iteration : PS_NOT_FINISHED,
                        .peak = numbers[PEAK],
                        .start = s->start,
                        .fine = s->fine,
                        .largest_start = numbers[PEAK],
                        .has_fine = numbers[HAS_FINE] != 0,
                        .cursor = made.cursor,
                        .gain = made.gain};
    }
    p->iteration = p->resume_at - 1;
}

int ps_pipeline_vector_count(const void *state)
{
    (void)state;
    return SLICE_VECTORS;
}

const ps_vector *ps_pipeline_vector(const void *state, int n, int which)
{
    const ps_pipeline *p = state;
    const ps_slice *s = &p->slices[n];
    if (s->iteration < 0 || s->finished_at != PS_NOT_FINISHED)
        return NULL;
    if (which == START)
        return s->start_moved ? ps_pipeline_start(p, n) : &s->start;
    if (running_member(p, n) >= 0)
        return &p->next[running_member(p, n)];
    return (s->has_fine && !s->start_moved) || s->cursor.begun != 0 ? &s->fine : NULL;
}
