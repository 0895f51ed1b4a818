/* Multigrid reduction in time. The fine steps are the first level and the slice ends its C-points,
 * so F-relaxation there is the fine propagator. The levels below are in hierarchy.c. */
#include <math.h>

#include "case/keys.h"
#include "time/system.h"

enum { ITERATIONS_DONE, CONVERGED, NUMBERS };

typedef struct {
    ps_window *window;
    ps_hierarchy *hierarchy;
    ps_vector *relaxed, *next;
    double *work;
    int iteration;
    bool converged;
} mgrit;

static ps_status cycle(mgrit *m)
{
    ps_window *window = m->window;
    const ps_vector *u = window->ends;
    if (window->keys->relaxation == PS_RELAX_FCF) {
        PS_TRY(ps_system_fine(window, m->hierarchy, u, true, m->relaxed));
        u = m->relaxed;
    }
    PS_TRY(ps_system_correction(window, m->hierarchy, u, true, m->next));
    for (int n = 0; n < ps_length(window->own); n++)
        ps_combine(window->states, m->next[n], 1, m->next[n], 1, u[n]);
    return PS_OK;
}

/* The factors are typical of measured runs. */
static ps_method_pace pace(const ps_solver_keys *keys, int coarse_levels)
{
    if (keys->relaxation != PS_RELAX_FCF)
        return (ps_method_pace){1, 1};
    return (ps_method_pace){coarse_levels > 1 ? 0.75 : 0.5, 2};
}

static ps_status solve(void *state)
{
    mgrit *m = state;
    ps_window *window = m->window;
    int sweeps = pace(window->keys, window->coarse_levels).sweeps;
    while (!m->converged && m->iteration < window->keys->iterations) {
        int k = m->iteration + 1;
        ps_outcome outcome;
        ps_phase(window->log, "iteration %3d", k);
        ps_window_expect(window, (double)sweeps * ps_length(window->own));
        PS_TRY(k ? cycle(m) : ps_system_guess(window, m->hierarchy, m->next));
        PS_TRY(ps_system_accept(window, m->next, k, m->work, &outcome));
        double goal = fmax(window->keys->tolerance, PS_ROUND_OFF) * outcome.peak;
        ps_history_judge(&window->history, window->log, k, goal);
        m->iteration = k;
        m->converged = outcome.small || ps_system_is_exact(window, sweeps, k, goal);
        PS_TRY(ps_channel_poll(window->channel));
    }
    ps_system_finish(window, m->iteration, m->converged);
    return PS_OK;
}

static ps_method_needs needs(const ps_solver_keys *keys, int batch)
{
    (void)batch;
    double below = keys->levels > 2 ? 1 + 2.0 / (keys->coarsening - 1) : 0;
    return (ps_method_needs){1 + (keys->relaxation == PS_RELAX_FCF) + below, 1};
}

static ps_status create(ps_scope *scope, ps_window *window, void **state)
{
    mgrit *m;
    PS_NEW(scope, m, 1);
    PS_NEW(scope, m->work, PS_SYSTEM_SQUARES * (size_t)window->keys->window);
    PS_TRY(ps_touched_state_array(scope, window->states, window->capacity, &m->next));
    if (window->keys->relaxation == PS_RELAX_FCF)
        PS_TRY(ps_touched_state_array(scope, window->states, window->capacity, &m->relaxed));
    m->window = window;
    *state = m;
    return ps_hierarchy_create(scope, window, &m->hierarchy);
}

static size_t number_count(const ps_window *window)
{
    (void)window;
    return NUMBERS;
}

static void save(const void *state, double *numbers)
{
    const mgrit *m = state;
    if (m->window->topology->group == 0) {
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

static double seconds(const ps_window_costs *c)
{
    double sweep = c->group_slices * c->fine.forced + c->send;
    return ps_system_seconds(c, c->iterations, pace(c->keys, c->coarse_levels).sweeps * sweep, 6,
                             4);
}

static void describe(const ps_solver_keys *keys, char *text, size_t size)
{
    ps_print(text, size, " (%d levels, coarsening %d, %s)", keys->levels, keys->coarsening,
             ps_word_of("solver", "relaxation", keys->relaxation).text);
}

const ps_method ps_mgrit = {.variant = {"mgrit", "Multigrid reduction in time, for many slices.",
                                        "tolerance iterations window levels coarsening relaxation"},
                            .iterates = true,
                            .multilevel = true,
                            .needs = needs,
                            .seconds = seconds,
                            .pace = pace,
                            .describe = describe,
                            .create = create,
                            .solve = solve,
                            .number_count = number_count,
                            .save = save,
                            .load = load};
