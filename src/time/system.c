#include "time/system.h"

#include <math.h>
#include <string.h>

ps_status ps_system_guess(ps_march *march, ps_hierarchy *hierarchy, ps_vector *out)
{
    for (int n = 0; n < ps_length(march->own); n++) {
        if (march->own.begin + n == 0)
            ps_copy(march->states, out[n], march->start);
        else
            ps_zero(march->states, out[n]);
        PS_TRY(ps_march_coarse(march, 0, march->own.begin + n, true, out[n]));
        PS_TRY(ps_post_poll(march->post));
    }
    return ps_hierarchy_solve(hierarchy, out);
}

static ps_status copy_starts(ps_march *march, const ps_vector *x, bool forced, const ps_vector *out)
{
    ps_range own = march->own;
    if (own.end < march->count)
        PS_TRY(ps_march_send_copy(march, own.end, x[ps_length(own) - 1]));
    if (own.begin > 0)
        PS_TRY(ps_march_receive(march, own.begin - 1, NULL));
    if (own.begin > 0 || forced)
        ps_copy(march->states, out[0], own.begin > 0 ? march->incoming : march->start);
    else
        ps_zero(march->states, out[0]);
    for (int n = 1; n < ps_length(own); n++)
        ps_copy(march->states, out[n], x[n - 1]);
    return PS_OK;
}

ps_status ps_system_fine(ps_march *march, const ps_vector *x, bool forced, const ps_vector *out)
{
    int count = ps_length(march->own);
    const ps_recipe *recipe = ps_propagator_recipe(march->fine);
    if (count)
        PS_TRY(copy_starts(march, x, forced, out));
    for (int n = march->own.begin == 0 && !forced; n < count;) {
        ps_batch batch = {.forced = forced};
        for (; n < count && batch.count < recipe->batch; n++)
            ps_march_enlist(march, &batch, n, out[n]);
        PS_TRY(ps_march_advance(march, march->fine, &batch));
        PS_TRY(ps_post_poll(march->post));
    }
    return PS_OK;
}

ps_status ps_system_correction(ps_march *march, ps_hierarchy *hierarchy, const ps_vector *x,
                               bool forced, ps_vector *out)
{
    PS_TRY(ps_system_fine(march, x, forced, out));
    for (int n = 0; n < ps_length(march->own); n++)
        ps_combine(march->states, out[n], 1, out[n], -1, x[n]);
    return ps_hierarchy_solve(hierarchy, out);
}

enum { NORM, CHANGE, DISTANCE, DEPARTURE, SQUARES = PS_SYSTEM_SQUARES };

static void measure(const ps_march *march, const ps_vector *next, double *squares)
{
    memset(squares, 0, (size_t)march->count * SQUARES * sizeof *squares);
    for (int n = 0; n < ps_length(march->own); n++) {
        double *own = squares + (size_t)(march->own.begin + n) * SQUARES, to_fine[2] = {0};
        ps_local_squares(march->states, next[n], march->ends[n], own);
        if (march->verified)
            ps_local_squares(march->states, next[n], march->verified[n], to_fine);
        own[NORM] += march->topology->strip_rank == 0 ? march->rims[n] : 0;
        own[DISTANCE] = to_fine[1];
        own[DEPARTURE] = ps_march_departure(march, next[n]);
    }
}

ps_status ps_system_accept(ps_march *march, ps_vector *next, int k, double *work,
                           ps_outcome *outcome)
{
    double tolerance = march->keys->tolerance;
    measure(march, next, work);
    PS_TRY(ps_march_gather(march));
    ps_reduce(march->topology->world, MPI_SUM, work, (size_t)march->count * SQUARES);
    *outcome = (ps_outcome){march->peak, 0, k > 0 && tolerance > 0};
    for (int n = 0; n < march->count; n++, work += SQUARES) {
        if (!isfinite(work[NORM]))
            return ps_march_fail_not_finite(march, n);
        double change = k ? sqrt(work[CHANGE]) : 0;
        outcome->peak = fmax(outcome->peak, ps_march_size(march, work[NORM], work[DEPARTURE]));
        outcome->change = fmax(outcome->change, change);
        outcome->small &= change <= tolerance * outcome->peak;
        ps_history_note(&march->history, k, change, sqrt(work[DISTANCE]), false);
    }
    for (int n = 0; n < ps_length(march->own); n++)
        ps_swap(&march->ends[n], &next[n]);
    if (ps_rank(march->topology->world) == 0)
        ps_history_report(&march->history, march->log, k, outcome->change,
                          tolerance * outcome->peak);
    return PS_OK;
}

void ps_system_finish(ps_march *march, int k, bool converged)
{
    ps_history_note(&march->history, k, 0, march->history.rows[k].distance, true);
    march->history.unfinished |= !converged;
}
