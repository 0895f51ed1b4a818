#include "nonlinear/newton.h"

#include <float.h>

enum { MOST_ITERATIONS = 40, ALL = PS_HEAT | PS_INFLOW | PS_SLOPES };

static const double SLOW_RATE = 0.3;

ps_status ps_newton_create(ps_scope *scope, ps_system system, const ps_solver *kind,
                           const ps_states *states, const ps_transfer *halo, ps_newton *n)
{
    *n = (ps_newton){.halo = halo, system.tolerance, .rate = SLOW_RATE};
    PS_TRY(ps_mixer_create(scope, states, &n->mixer));
    return ps_correction_create(scope, system, kind, &n->correction);
}

void ps_newton_evaluate(ps_newton *n, ps_vector u, double t, unsigned parts)
{
    ps_equation *e = &n->correction.equation;
    if (n->failed)
        return;
    ps_transfer_run(n->halo, u, u);
    ps_equation_load(e, u, t);
    const ps_fault *fault = ps_equation_evaluate(e, parts);
    double faults = fault != NULL;
    if (fault)
        n->fault = *fault;
    ps_reduce(e->space->topology->strip, MPI_MAX, &faults, 1);
    n->failed = faults != 0;
}

void ps_newton_aim(ps_newton *n, double keep, double of_heat, double of_inflow)
{
    if (!n->failed)
        ps_correction_aim(&n->correction, keep, of_heat, of_inflow);
}

/* An update that leaves the domain of a formula is damped until it does not. */
static void evaluate_damped(ps_newton *n, ps_vector u, double t, unsigned parts)
{
    enum { MOST_RETREATS = 8 };
    ps_newton_evaluate(n, u, t, parts);
    for (int retreats = 0; n->failed && retreats < MOST_RETREATS; retreats++) {
        n->failed = false;
        ps_correction_retreat(&n->correction, u);
        ps_newton_evaluate(n, u, t, parts);
    }
}

typedef struct {
    double first, last; /* sizes of updates */
    double goal;
    int setbacks;
    int count, fresh_at; /* of iterations; the last with a new matrix, from 1 */
} progress;

/* A peak of the capacity hides much heat in a small update, so the heat must have settled too. */
static bool has_converged(ps_newton *n, ps_update update, progress *made)
{
    double size = update.size, rounding = 64 * DBL_EPSILON * update.largest;
    made->first = made->first > 0 ? made->first : size;
    made->goal = n->tolerance * fmax(n->range, fmin(made->first, 2 * update.largest)) + rounding;
    if (made->last > 0)
        n->rate = fmax(size / made->last, 0.02);
    made->setbacks += made->last > 0 && size >= made->last;
    if (made->last == 0) /* an old rate is trusted less and less, until it is measured again */
        n->rate = fmin(fmax(1.3 * n->rate, 0.05), 0.95);
    double rate = fmin(n->rate, 0.95), left = rate / (1 - rate);
    made->last = size;
    bool has_heat = n->correction.system.space->problem->steady ||
                    left * update.heat_update <= fmin(10 * n->tolerance, 1e-5) * update.heat_moved +
                                                     256 * DBL_EPSILON * update.heat;
    return size <= rounding || (left * size <= made->goal && has_heat);
}

/* Slow progress gets a new matrix, which the mixing then has some iterations to improve on. Quick
 * progress needs neither. */
static ps_status find_update(ps_newton *n, double shift, progress *made)
{
    enum { PATIENCE = 4 };
    ps_correction *c = &n->correction;
    bool is_slow = made->count > 1 && n->rate > SLOW_RATE, is_new;
    made->count++;
    PS_TRY(ps_correction_prepare(
        c, shift, is_slow && (!made->fresh_at || made->count >= made->fresh_at + PATIENCE),
        &is_new));
    if (is_new) {
        made->fresh_at = made->count;
        ps_mixer_clear(&n->mixer);
    }
    PS_TRY(ps_correction_solve(c, c->update, made->goal / 4));
    if (made->count > 1 || n->rate > SLOW_RATE / 2)
        ps_mix(&n->mixer, c->update);
    return PS_OK;
}

ps_status ps_newton_solve(ps_newton *n, ps_vector u, double t, double shift)
{
    progress made = {.goal = n->tolerance * n->range};
    int most_setbacks = ps_has_latent_heat(&n->correction) ? MOST_ITERATIONS / 2 : 6;
    ps_mixer_clear(&n->mixer);
    ps_newton_evaluate(n, u, t, ALL);
    for (int k = 0; !n->failed && k < MOST_ITERATIONS && made.setbacks <= most_setbacks; k++) {
        ps_status status = find_update(n, shift, &made);
        if (status == PS_FAILED)
            return status;
        if (status != PS_OK)
            break;
        ps_update update = ps_correction_apply(&n->correction, u);
        if (!isfinite(update.size + update.largest))
            break;
        bool converged = has_converged(n, update, &made);
        evaluate_damped(n, u, t, converged ? PS_HEAT | PS_INFLOW : ALL);
        if (!converged && n->mixer.count)
            ps_mixer_note(&n->mixer, n->correction.update);
        if (converged)
            return PS_OK;
    }
    n->failed = true;
    ps_correction_drop_matrix(&n->correction);
    return PS_OK;
}

ps_status ps_newton_linearise(ps_newton *n, ps_vector u, double t, double shift)
{
    n->failed = false;
    ps_newton_evaluate(n, u, t, ALL);
    ps_status status =
        n->failed ? PS_OK : ps_correction_prepare(&n->correction, shift, true, &(bool){0});
    n->failed |= status != PS_OK;
    return status == PS_FAILED ? status : PS_OK;
}

void ps_newton_mark(ps_newton *n)
{
    if (!n->failed && ps_has_latent_heat(&n->correction))
        ps_correction_mark(&n->correction);
}

ps_status ps_newton_filter(ps_newton *n, ps_vector difference)
{
    if (n->failed || !ps_has_latent_heat(&n->correction))
        return PS_OK;
    ps_correction_compare(&n->correction, difference);
    return ps_correction_solve(&n->correction, difference, n->tolerance * n->range);
}
