/* Sequential stepping. Its window is one slice, so its memory does not grow with the run. */
#include "time/march.h"

typedef struct {
    ps_march *march;
    int steps_done;
} serial;

static ps_method_needs needs(const ps_solver_keys *keys, int batch)
{
    (void)keys, (void)batch;
    return (ps_method_needs){0, 0};
}

static ps_status create(ps_scope *scope, ps_march *march, void **state)
{
    serial *s;
    PS_NEW(scope, s, 1);
    s->march = march;
    *state = s;
    return PS_OK;
}

static ps_status solve(void *state)
{
    serial *s = state;
    ps_march *march = s->march;
    if (s->steps_done == 0)
        ps_copy(march->states, march->ends[0], march->start);
    return ps_march_advance(march, march->fine,
                            &(ps_batch){1, {march->ends[0]}, {march->first}, true}, &s->steps_done);
}

static size_t number_count(const ps_march *march)
{
    (void)march;
    return 1;
}

static void save(const void *state, double *numbers)
{
    numbers[0] = ((const serial *)state)->steps_done;
}

static void load(void *state, const double *numbers)
{
    ((serial *)state)->steps_done = (int)numbers[0];
}

const ps_method ps_serial = {needs, create, solve, number_count, save, load, NULL, NULL};
