/* Multigrid reduction in time. The fine steps are the first level and the slice ends its C-points,
 * so F-relaxation there is the fine propagator. The levels below are in hierarchy.c. */
#include <math.h>

#include "time/system.h"

enum { ITERATIONS_DONE, CONVERGED, NUMBERS };

typedef struct {
    ps_march *march;
    ps_hierarchy *hierarchy;
    ps_vector *relaxed, *next;
    double *work;
    int iteration;
    bool converged;
} mgrit;

static ps_status cycle(mgrit *m)
{
    ps_march *march = m->march;
    const ps_vector *u = march->ends;
    if (march->keys->relaxation == PS_RELAX_FCF) {
        PS_TRY(ps_system_fine(march, u, true, m->relaxed));
        u = m->relaxed;
    }
    PS_TRY(ps_system_correction(march, m->hierarchy, u, true, m->next));
    for (int n = 0; n < ps_length(march->own); n++)
        ps_combine(march->states, m->next[n], 1, m->next[n], 1, u[n]);
    return PS_OK;
}

/* Enough iterations make every slice exact, unless a divergence has magnified the round-off. */
static bool is_exact(const ps_march *march, int sweeps, int k, double goal)
{
    double largest = 0;
    for (int earlier = 0; earlier <= k; earlier++)
        largest = fmax(largest, march->history.rows[earlier].change);
    return sweeps * k >= march->count && 1e-14 * largest <= goal;
}

static ps_status solve(void *state)
{
    mgrit *m = state;
    ps_march *march = m->march;
    int sweeps =
        march->keys->relaxation == PS_RELAX_FCF ? 2 : 1; /* each makes one more slice exact */
    while (!m->converged && m->iteration < march->keys->iterations) {
        int k = m->iteration + 1;
        ps_outcome outcome;
        ps_phase(march->log, "iteration %3d", k);
        ps_march_expect(march, (double)sweeps * ps_length(march->own));
        PS_TRY(k ? cycle(m) : ps_system_guess(march, m->hierarchy, m->next));
        PS_TRY(ps_system_accept(march, m->next, k, m->work, &outcome));
        double goal = fmax(march->keys->tolerance, PS_ROUND_OFF) * outcome.peak;
        ps_history_judge(&march->history, march->log, k, goal);
        m->iteration = k;
        m->converged = outcome.small || is_exact(march, sweeps, k, goal);
        PS_TRY(ps_post_poll(march->post));
    }
    ps_system_finish(march, m->iteration, m->converged);
    return PS_OK;
}

static ps_method_needs needs(const ps_solver_keys *keys, int batch)
{
    (void)batch;
    double below = keys->levels > 2 ? 1 + 2.0 / (keys->coarsening - 1) : 0;
    return (ps_method_needs){1 + (keys->relaxation == PS_RELAX_FCF) + below, 1};
}

static ps_status create(ps_scope *scope, ps_march *march, void **state)
{
    mgrit *m;
    PS_NEW(scope, m, 1);
    PS_NEW(scope, m->work, PS_SYSTEM_SQUARES * (size_t)march->keys->window);
    PS_TRY(ps_state_array(scope, march->states, march->capacity, &m->next));
    if (march->keys->relaxation == PS_RELAX_FCF)
        PS_TRY(ps_state_array(scope, march->states, march->capacity, &m->relaxed));
    m->march = march;
    *state = m;
    return ps_hierarchy_create(scope, march, &m->hierarchy);
}

static size_t number_count(const ps_march *march)
{
    (void)march;
    return NUMBERS;
}

static void save(const void *state, double *numbers)
{
    const mgrit *m = state;
    if (m->march->topology->group == 0) {
        numbers[ITERATIONS_DONE] = m->iteration + 1;
        numbers[CONVERGED] = m->converged;
    }
}

static void load(void *state, const double *numbers)
{
    mgrit *m = state;
    m->iteration = (int)numbers[ITERATIONS_DONE] - 1;
    m->converged = numbers[CONVERGED] != 0;
}

const ps_method ps_mgrit = {needs, create, solve, number_count, save, load, NULL, NULL};
