/* Sequential stepping. Its window is one slice, so its memory does not grow with the run. */
#include <string.h>

#include "time/method.h"

typedef struct {
    ps_window *window;
    ps_batch batch; /* of one state */
} serial;

static ps_method_needs needs(const ps_solver_keys *keys, int batch)
{
    (void)keys, (void)batch;
    return (ps_method_needs){0, 0};
}

static ps_status create(ps_scope *scope, ps_window *window, void **state)
{
    serial *s;
    PS_NEW(scope, s, 1);
    s->window = window;
    *state = s;
    return PS_OK;
}

static ps_status solve(void *state)
{
    serial *s = state;
    ps_window *window = s->window;
    ps_cursor cursor = s->batch.cursors[0];
    ps_gain gain = s->batch.gains[0];
    if (!ps_length(window->own))
        return PS_OK;
    if (cursor.steps == 0)
        ps_copy(window->states, window->ends[0], window->start);
    s->batch = (ps_batch){.forced = true};
    ps_window_add_to_batch(window, &s->batch, 0, window->ends[0]);
    s->batch.cursors[0] = cursor;
    s->batch.gains[0] = gain;
    PS_TRY(ps_window_advance(window, window->fine, &s->batch));
    s->batch.schedules[0]->gain = s->batch.gains[0];
    return PS_OK;
}

enum { CURSOR_NUMBERS = sizeof(ps_cursor) / sizeof(double) };

static size_t number_count(const ps_window *window)
{
    (void)window;
    return CURSOR_NUMBERS + PS_GAIN_NUMBERS;
}

static void save(const void *state, double *numbers)
{
    const serial *s = state;
    if (!ps_length(s->window->own))
        return;
    memcpy(numbers, s->batch.cursors, sizeof(ps_cursor));
    memcpy(numbers + CURSOR_NUMBERS, s->batch.gains, sizeof(ps_gain));
}

static void load(void *state, const double *numbers)
{
    memcpy(((serial *)state)->batch.cursors, numbers, sizeof(ps_cursor));
    memcpy(((serial *)state)->batch.gains, numbers + CURSOR_NUMBERS, sizeof(ps_gain));
}

static double seconds(const ps_window_costs *c)
{
    return c->fine.forced;
}

const ps_method ps_serial = {
    .variant = {"serial", "Steps through the slices in order.", "tolerance"},
    .needs = needs,
    .seconds = seconds,
    .create = create,
    .solve = solve,
    .number_count = number_count,
    .save = save,
    .load = load};
