#include "nonlinear/newton.h"

#include <float.h>
#include <math.h>

enum { MOST_ITERATIONS = 40, ALL = PS_HEAT | PS_INFLOW | PS_SLOPES };

static const double SLOW_RATE = 0.3;

ps_status ps_newton_create(ps_scope *scope, ps_system system, const ps_region *const *regions,
                           const ps_solver *kind, const ps_states *states, const ps_transfer *halo,
                           ps_newton *n)
{
    *n = (ps_newton){.halo = halo, system.tolerance, .rate = SLOW_RATE};
    PS_TRY(ps_mixer_create(scope, states, &n->mixer));
    PS_TRY(ps_equations_create(scope, regions, system.stage->owned, &n->equations));
    PS_TRY(ps_whole_vector_create(scope, system.space, ps_widen(system.columns), &n->update));
    PS_NEW(scope, n->corrections, n->update.parts);
    for (int u = 0; u < n->update.parts; u++)
        PS_TRY(ps_correction_create(scope, system, kind, &n->equations.of[u],
                                    ps_part_of(n->update, u), &n->corrections[u]));
    return n->update.parts > 1
               ? ps_jacobian_create(scope, states, halo, n->corrections, &n->jacobian)
               : PS_OK;
}

void ps_newton_evaluate(ps_newton *n, ps_vector u, double t, unsigned parts)
{
    if (n->failed)
        return;
    ps_transfer_run(n->halo, u, u);
    ps_equations_load(&n->equations, u, t);
    const ps_fault *fault = ps_equations_evaluate(&n->equations, parts);
    double faults = fault != NULL;
    if (fault)
        n->fault = *fault;
    ps_reduce(n->equations.of->space->topology->strip, MPI_MAX, &faults, 1);
    n->failed = faults != 0;
}

void ps_newton_aim(ps_newton *n, double keep, double of_heat, double of_inflow)
{
    for (int u = 0; !n->failed && u < n->equations.count; u++)
        ps_correction_target(&n->corrections[u], keep, of_heat, of_inflow);
}

void ps_newton_add_gains(const ps_newton *n, double time, ps_gain *gains)
{
    for (int u = 0; u < n->equations.count; u++)
        ps_add_gain(&gains[u], time, ps_correction_rates(&n->corrections[u]));
}

/* An update that leaves the domain of a formula is damped until it does not. */
static void evaluate_damped(ps_newton *n, ps_vector state, double t, unsigned parts)
{
    enum { MOST_RETREATS = 8 };
    ps_newton_evaluate(n, state, t, parts);
    for (int retreats = 0; n->failed && retreats < MOST_RETREATS; retreats++) {
        n->failed = false;
        for (int u = 0; u < state.parts; u++)
            ps_correction_halve(&n->corrections[u], ps_part_of(state, u));
        ps_newton_evaluate(n, state, t, parts);
    }
}

typedef struct {
    /* Of each unknown: how much it varies, the error that is small enough, and its last update. */
    double sizes[PS_MOST_UNKNOWNS], goals[PS_MOST_UNKNOWNS], last[PS_MOST_UNKNOWNS];
    int setbacks, most_setbacks, most_iterations;
    int patience;        /* with a new matrix */
    int count, fresh_at; /* of iterations; the last with a new matrix, from 1 */
} progress;

static double rounding_of(ps_update update)
{
    return 64 * DBL_EPSILON * update.largest + DBL_MIN;
}

/* Returns the largest update over its goal. */
static double note_rate(ps_newton *n, const ps_update *updates, progress *made)
{
    double now = 0, before = 0;
    for (int u = 0; u < n->equations.count; u++) {
        if (made->count <= n->equations.count) /* by then, a change has reached each unknown */
            made->sizes[u] = fmax(made->sizes[u], fmin(updates[u].size, 2 * updates[u].largest));
        made->goals[u] = n->tolerance * made->sizes[u] + rounding_of(updates[u]);
        now = fmax(now, updates[u].size / made->goals[u]);
        before = fmax(before, made->last[u] / made->goals[u]);
        made->last[u] = updates[u].size;
    }
    if (before > 0)
        n->rate = fmax(now / before, 0.02);
    else /* an old rate is trusted less and less, until it is measured again */
        n->rate = fmin(fmax(1.3 * n->rate, 0.05), 0.95);
    made->setbacks += before > 0 && now >= before;
    return now;
}

/* A peak of the capacity hides much heat in a small update, so the heat must have settled too. */
static bool has_converged(ps_newton *n, const ps_update *updates, progress *made)
{
    double excess = note_rate(n, updates, made), rate = fmin(n->rate, 0.95),
           left = rate / (1 - rate);
    bool is_rounding = true, has_heat = true;
    for (const ps_update *u = updates; u < updates + n->equations.count; u++) {
        is_rounding &= u->size <= rounding_of(*u);
        has_heat &= left * u->heat_update <=
                    fmin(10 * n->tolerance, 1e-5) * u->heat_moved + 256 * DBL_EPSILON * u->heat;
    }
    return is_rounding ||
           (left * excess <= 1 && (has_heat || n->equations.of->space->problem->steady));
}

/* An unknown that has not moved yet borrows its unit. */
static void find_units(const ps_newton *n, const progress *made, double *units)
{
    double largest = 0;
    for (int u = 0; u < n->equations.count; u++)
        largest = fmax(largest, made->sizes[u]);
    for (int u = 0; u < n->equations.count; u++) {
        double size = made->sizes[u] > 1e-60 * largest ? made->sizes[u] : largest;
        units[u] = n->jacobian && largest > 1e-200 ? size : 1;
    }
}

/* Slow progress gets a new matrix, which the mixing then has some iterations to improve on. Quick
 * progress needs neither. */
static ps_status find_update(ps_newton *n, double shift, progress *made)
{
    double units[PS_MOST_UNKNOWNS], errors[PS_MOST_UNKNOWNS] = {0};
    ps_update_task task = {shift, false, units, errors};
    bool is_slow = made->count > 1 && n->rate > SLOW_RATE, is_new;
    made->count++;
    find_units(n, made, units);
    for (int u = 0; u < n->equations.count; u++) {
        PS_TRY(ps_correction_prepare(
            &n->corrections[u], shift,
            is_slow && (!made->fresh_at || made->count >= made->fresh_at + made->patience),
            &is_new));
        task.is_new |= is_new;
        errors[u] = made->goals[u] / 4;
    }
    if (task.is_new) {
        made->fresh_at = made->count;
        ps_mixer_clear(&n->mixer);
    }
    PS_TRY(n->jacobian ? ps_jacobian_solve(n->jacobian, task, n->update)
                       : ps_matrix_solve(&n->corrections->matrix, n->update, errors[0]));
    if (made->count > 1 || n->rate > SLOW_RATE / 2)
        ps_mix(&n->mixer, n->update, units);
    return PS_OK;
}

/* Returns whether all is finite. */
static bool apply_update(ps_newton *n, ps_vector state, ps_update *updates)
{
    double sum = 0;
    for (int u = 0; u < n->equations.count; u++) {
        updates[u] = ps_correction_apply(&n->corrections[u], ps_part_of(state, u));
        sum += updates[u].size + updates[u].largest;
    }
    return isfinite(sum);
}

/* No matrix holds the limiter, so a new one is little help there. A steady state then takes many
 * iterations, but shorter steps would take more. */
static progress begin(const ps_newton *n)
{
    progress made = {.most_setbacks = 6, .most_iterations = MOST_ITERATIONS, .patience = 4};
    for (int u = 0; u < n->equations.count; u++) {
        made.sizes[u] = n->ranges[u];
        made.goals[u] = n->tolerance * n->ranges[u];
        if (ps_has_latent_heat(&n->corrections[u]))
            made.most_setbacks = ps_max(made.most_setbacks, MOST_ITERATIONS / 2);
        if (n->equations.limiters[u] && n->equations.of->space->problem->steady) {
            made.most_iterations = 25 * MOST_ITERATIONS;
            made.most_setbacks = made.most_iterations / 3;
            made.patience = MOST_ITERATIONS;
        }
    }
    return made;
}

ps_status ps_newton_solve(ps_newton *n, ps_vector state, double t, double shift)
{
    progress made = begin(n);
    ps_update updates[PS_MOST_UNKNOWNS];
    ps_mixer_clear(&n->mixer);
    ps_newton_evaluate(n, state, t, ALL);
    while (!n->failed && made.count < made.most_iterations && made.setbacks <= made.most_setbacks) {
        ps_status status = find_update(n, shift, &made);
        if (status == PS_FAILED)
            return status;
        if (status != PS_OK || !apply_update(n, state, updates))
            break;
        bool converged = has_converged(n, updates, &made);
        evaluate_damped(n, state, t, converged ? PS_HEAT | PS_INFLOW : ALL);
        if (!converged && n->mixer.count)
            ps_mixer_note(&n->mixer, n->update);
        if (converged)
            return PS_OK;
    }
    n->failed = true;
    for (int u = 0; u < n->equations.count; u++)
        ps_matrix_drop(&n->corrections[u].matrix);
    return PS_OK;
}

ps_status ps_newton_linearise(ps_newton *n, ps_vector u, double t, double shift)
{
    n->failed = false;
    ps_newton_evaluate(n, u, t, ALL);
    ps_status status =
        n->failed ? PS_OK : ps_correction_prepare(n->corrections, shift, true, &(bool){0});
    n->failed |= status != PS_OK;
    return status == PS_FAILED ? status : PS_OK;
}

void ps_newton_mark(ps_newton *n)
{
    for (int u = 0; !n->failed && u < n->equations.count; u++)
        if (ps_has_latent_heat(&n->corrections[u]))
            ps_correction_mark(&n->corrections[u]);
}

ps_status ps_newton_filter(ps_newton *n, ps_vector difference)
{
    for (int u = 0; !n->failed && u < n->equations.count; u++) {
        if (!ps_has_latent_heat(&n->corrections[u]))
            continue;
        ps_correction_compare(&n->corrections[u], ps_part_of(difference, u));
        PS_TRY(ps_matrix_solve(&n->corrections[u].matrix, ps_part_of(difference, u),
                               n->tolerance * n->ranges[u]));
    }
    return PS_OK;
}
