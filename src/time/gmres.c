/* Restarted GMRES on the system for the slice ends, preconditioned from the left by the coarse
 * sweep. Its residual is the correction that parareal would make; unlike parareal's, it never
 * grows. A problem that is not linear takes time/anderson.h, in the same memory. */
#include <math.h>
#include <string.h>

#include "nonlinear/mixing.h"
#include "time/anderson.h"

/* The scalars come first in `numbers`, which a checkpoint stores whole. */
enum { ITERATIONS_DONE, CONVERGED, BASIS_SIZE, FIRST_RESIDUAL, SCALARS };

enum { OF_ITERATE, OF_ORIGIN, OF_BASIS };

typedef struct {
    ps_window *window;
    ps_hierarchy *hierarchy;
    int restart;
    ps_vector *origin, **basis, *next; /* origin: the iterate at the last restart */
    double *numbers;
    double *residual, *cosines, *sines, *triangle; /* within `numbers`; the triangle by columns */
    ps_gain *gains; /* also there: of the iterate, of the origin, and of each vector of the basis */
    double *dots, *work;
    double peak; /* of the last iterate */
} gmres;

static int cycle_length(const ps_solver_keys *keys)
{
    return ps_max(ps_min(keys->restart, ps_min(keys->iterations, keys->window)), 1);
}

static double *column_of(const gmres *g, int j)
{
    return g->triangle + (size_t)j * (size_t)(g->restart + 1);
}

static void combine_all(const gmres *g, const ps_vector *out, double a, const ps_vector *x,
                        double b, const ps_vector *y)
{
    for (int n = 0; n < ps_length(g->window->own); n++)
        ps_combine(g->window->states, out[n], a, x[n], b, y[n]);
}

/* dots[i] = basis[first + i] . w, over all ranks */
static void project(const gmres *g, const ps_vector *w, int first, int count)
{
    for (int i = 0; i < count; i++) {
        g->dots[i] = 0;
        for (int n = 0; n < ps_length(g->window->own); n++)
            g->dots[i] += ps_local_dot(g->window->states, g->basis[first + i][n], w[n]);
    }
    ps_reduce(g->window->topology->world, MPI_SUM, g->dots, (size_t)count);
}

static double normalise(const gmres *g, int j)
{
    project(g, g->basis[j], j, 1);
    double length = sqrt(g->dots[0]);
    if (length > 0)
        combine_all(g, g->basis[j], 1 / length, g->basis[j], 0, g->basis[j]);
    return length;
}

/* Gathers. Inner products would spread a value that is not finite to all slices, and hide its time.
 */
static ps_status check_finite(ps_window *window, const ps_vector *w)
{
    double first = INFINITY;
    for (int n = ps_length(window->own) - 1; n >= 0; n--)
        if (!isfinite(ps_local_dot(window->states, w[n], w[n])))
            first = window->own.begin + n;
    PS_TRY(ps_window_gather(window));
    ps_reduce(window->topology->world, MPI_MIN, &first, 1);
    return isfinite(first) ? ps_window_fail_not_finite(window, (int)first) : PS_OK;
}

static ps_status begin_cycle(gmres *g)
{
    ps_window *window = g->window;
    PS_TRY(ps_system_correction(window, g->hierarchy, window->ends, true, g->basis[0]));
    PS_TRY(check_finite(window, g->basis[0]));
    g->gains[OF_ORIGIN] = ps_window_gain(window, 0);
    for (int n = 0; n < ps_length(window->own); n++)
        ps_copy(window->states, g->origin[n], window->ends[n]);
    g->numbers[FIRST_RESIDUAL] = g->residual[0] = normalise(g, 0);
    g->numbers[BASIS_SIZE] = 1;
    return PS_OK;
}

/* Arnoldi, with classical Gram-Schmidt done twice: few reductions, and still orthogonal. The
 * correction of a vector is minus the preconditioned operator on it, hence the signs. */
static ps_status extend_basis(gmres *g, int j)
{
    ps_vector *w = g->basis[j + 1];
    double *column = column_of(g, j);
    PS_TRY(ps_system_correction(g->window, g->hierarchy, g->basis[j], false, w));
    PS_TRY(ps_window_gather(g->window));
    g->gains[OF_BASIS + j] = ps_window_gain(g->window, 0);
    memset(column, 0, (size_t)(j + 1) * sizeof *column);
    for (int pass = 0; pass < 2; pass++) {
        project(g, w, 0, j + 1);
        for (int i = 0; i <= j; i++) {
            combine_all(g, w, 1, w, -g->dots[i], g->basis[i]);
            column[i] -= g->dots[i];
        }
    }
    column[j + 1] = -normalise(g, j + 1);
    return PS_OK;
}

/* Makes column j upper triangular with Givens rotations. Changes nothing that column j - 1 left, so
 * a checkpoint before the iterate is accepted can repeat it. */
static void rotate_column(const gmres *g, int j)
{
    double *column = column_of(g, j);
    for (int i = 0; i < j; i++) {
        double upper = g->cosines[i] * column[i] + g->sines[i] * column[i + 1];
        column[i + 1] = g->cosines[i] * column[i + 1] - g->sines[i] * column[i];
        column[i] = upper;
    }
    double length = hypot(column[j], column[j + 1]);
    g->cosines[j] = length > 0 ? column[j] / length : 1;
    g->sines[j] = length > 0 ? column[j + 1] / length : 0;
    column[j] = length;
    g->residual[j + 1] = -g->sines[j] * g->residual[j];
}

static void form_iterate(const gmres *g, int size)
{
    double *y = g->dots;
    for (int i = size - 1; i >= 0; i--) {
        y[i] = g->cosines[i] * g->residual[i];
        for (int j = i + 1; j < size; j++)
            y[i] -= column_of(g, j)[i] * y[j];
        y[i] = column_of(g, i)[i] != 0 ? y[i] / column_of(g, i)[i] : 0;
    }
    for (int i = 0; i < size; i++)
        combine_all(g, g->next, 1, i ? g->next : g->origin, y[i], g->basis[i]);
}

static ps_status iterate(gmres *g, int k)
{
    ps_window *window = g->window;
    ps_outcome outcome;
    if (g->numbers[BASIS_SIZE] == 0)
        PS_TRY(begin_cycle(g));
    int size = (int)g->numbers[BASIS_SIZE];
    PS_TRY(extend_basis(g, size - 1));
    rotate_column(g, size - 1);
    form_iterate(g, size);
    PS_TRY(ps_system_accept(window, g->next, k, g->work, &outcome));
    g->gains[OF_ITERATE] = g->gains[OF_ORIGIN];
    for (int i = 0; i < size; i++) /* gains are linear too */
        ps_add_gain(&g->gains[OF_ITERATE], g->dots[i], g->gains[OF_BASIS + i]);
    double residual = fabs(g->residual[size]);
    g->peak = outcome.peak;
    g->numbers[CONVERGED] =
        residual <=
        fmax(window->keys->tolerance, size == window->count ? PS_ROUND_OFF : 0) * outcome.peak;
    g->numbers[BASIS_SIZE] = size < g->restart ? size + 1 : 0;
    if (size == g->restart && size > 2 && g->numbers[CONVERGED] == 0 &&
        residual > fmax(g->numbers[FIRST_RESIDUAL] / 2, PS_ROUND_OFF * outcome.peak))
        ps_history_warn(&window->history, window->log,
                        "stalls: a whole cycle did not halve the residual");
    return PS_OK;
}

/* The basis holds the results and corrections. */
static ps_status iterate_nonlinear(gmres *g, int k)
{
    ps_window *window = g->window;
    ps_outcome outcome;
    int size = (int)g->numbers[BASIS_SIZE];
    PS_TRY(ps_system_correction(window, g->hierarchy, window->ends, true, g->basis[size + 1]));
    combine_all(g, g->basis[size], 1, window->ends, 1, g->basis[size + 1]);
    PS_TRY(check_finite(window, g->basis[size]));
    PS_TRY(ps_anderson_mix(window, k, g->basis, size / 2 + 1, g->next));
    PS_TRY(ps_system_accept(window, g->next, k, g->work, &outcome));
    double goal = fmax(window->keys->tolerance, PS_ROUND_OFF) * outcome.peak;
    g->numbers[CONVERGED] = outcome.small || ps_system_is_exact(window, 1, k, goal);
    g->numbers[BASIS_SIZE] = size + 3 <= g->restart && size / 2 < PS_MIXED ? size + 2 : 0;
    return PS_OK;
}

/* The recurrence's residual is the true one only if the propagators are linear. If the true one is
 * larger, it starts the next cycle. */
static ps_status confirm(gmres *g)
{
    g->numbers[CONVERGED] = g->numbers[BASIS_SIZE] = 0;
    PS_TRY(begin_cycle(g));
    g->numbers[CONVERGED] =
        g->residual[0] <= 2 * fmax(g->window->keys->tolerance, PS_ROUND_OFF) * g->peak;
    return PS_OK;
}

static ps_status solve(void *state)
{
    gmres *g = state;
    ps_window *window = g->window;
    bool is_linear = window->problem->is_linear;
    for (int k = (int)g->numbers[ITERATIONS_DONE];
         g->numbers[CONVERGED] == 0 && k <= window->keys->iterations; k++) {
        ps_outcome outcome;
        ps_phase(window->log, "iteration %3d", k);
        ps_window_expect(window, (g->numbers[BASIS_SIZE] == 0 && is_linear ? 2.0 : 1.0) *
                                     ps_length(window->own));
        if (k == 0)
            PS_TRY(ps_system_guess(window, g->hierarchy, g->next));
        PS_TRY(k ? (is_linear ? iterate : iterate_nonlinear)(g, k)
                 : ps_system_accept(window, g->next, 0, g->work, &outcome));
        g->numbers[ITERATIONS_DONE] = k + 1;
        if (window->doubts_linearity && g->numbers[CONVERGED] != 0)
            PS_TRY(confirm(g));
        PS_TRY(ps_channel_poll(window->channel));
    }
    for (int n = 0; is_linear && n < ps_length(window->own); n++) /* only their sum is known */
        ps_window_schedule(window, n)->gain =
            window->own.begin + n ? (ps_gain){0, 0} : g->gains[OF_ITERATE];
    ps_system_finish(window, (int)g->numbers[ITERATIONS_DONE] - 1, g->numbers[CONVERGED] != 0);
    return PS_OK;
}

static ps_method_needs needs(const ps_solver_keys *keys, int batch)
{
    (void)batch;
    return (ps_method_needs){cycle_length(keys) + 3, 1};
}

static size_t number_count(const ps_window *window)
{
    size_t m = (size_t)cycle_length(window->keys);
    return SCALARS + (m + 3) * (m + 1) + (OF_BASIS + m) * PS_GAIN_NUMBERS;
}

static ps_status create(ps_scope *scope, ps_window *window, void **state)
{
    gmres *g;
    PS_NEW(scope, g, 1);
    *g = (gmres){.window = window, .restart = cycle_length(window->keys)};
    size_t size = (size_t)g->restart + 1;
    PS_NEW(scope, g->numbers, number_count(window));
    g->residual = g->numbers + SCALARS;
    g->cosines = g->residual + size;
    g->sines = g->cosines + size;
    g->triangle = g->sines + size;
    g->gains = (ps_gain *)(g->triangle + (size - 1) * size);
    PS_NEW(scope, g->dots, size);
    PS_NEW(scope, g->work, PS_SYSTEM_SQUARES * (size_t)window->keys->window);
    PS_NEW(scope, g->basis, size);
    for (size_t j = 0; j < size; j++)
        PS_TRY(ps_state_array(scope, window->states, window->capacity, &g->basis[j]));
    PS_TRY(ps_state_array(scope, window->states, window->capacity, &g->origin));
    PS_TRY(ps_touched_state_array(scope, window->states, window->capacity, &g->next));
    *state = g;
    return ps_hierarchy_create(scope, window, &g->hierarchy);
}

static void save(const void *state, double *numbers)
{
    const gmres *g = state;
    if (g->window->topology->group == 0)
        memcpy(numbers, g->numbers, number_count(g->window) * sizeof *numbers);
}

static void load(void *state, const double *numbers)
{
    const gmres *g = state;
    memcpy(g->numbers, numbers, number_count(g->window) * sizeof *numbers);
}

static int vector_count(const void *state)
{
    int size = (int)((const gmres *)state)->numbers[BASIS_SIZE];
    return size ? 1 + size : 0;
}

static const ps_vector *vector(const void *state, int n, int which)
{
    const gmres *g = state;
    return which ? &g->basis[which - 1][n] : &g->origin[n];
}

/* The first residual takes a sweep of its own, and Gram-Schmidt grows with the basis. */
static double seconds(const ps_window_costs *c)
{
    double sweep = c->group_slices * c->fine.unforced + c->send;
    return ps_system_seconds(c, c->iterations + 1, sweep, 6 + 3 * c->iterations, 12);
}

const ps_method ps_gmres = {
    .variant = {"gmres",
                "GMRES over parareal's corrections. On a linear problem it cannot diverge.",
                "tolerance iterations window restart"},
    .iterates = true,
    .robust = true,

    .needs = needs,
    .seconds = seconds,
    .create = create,
    .solve = solve,
    .number_count = number_count,
    .save = save,
    .load = load,
    .vector_count = vector_count,
    .vector = vector};
