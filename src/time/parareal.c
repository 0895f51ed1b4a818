/* Parareal (Lions, Maday and Turinici, 2001). With G the coarse and F the fine propagator,
 *
 *     U[n+1] = G(U[n])                                 in iteration 0,
 *     U[n+1] = F(old U[n]) + G(U[n]) - G(old U[n])     in each later one.
 *
 * If G is F to within the tolerance, iteration 1 is right from any guess, and is the last.
 * time/pipeline.h keeps the old values, orders the groups, and decides when a slice is finished. */
#include "time/scan.h"

/* Leaves the new U[n+1] in p->next. */
static ps_status correct(ps_pipeline *p, int n, ps_change *change)
{
    ps_window *window = p->window;
    const ps_slice *old = &p->slices[n];
    ps_vector start = *ps_pipeline_start(p, n), end = *p->next;
    int slice = window->own.begin + n;
    if (p->iteration == 0) {
        ps_copy(window->states, end, start);
        return ps_window_coarse(window, 0, slice, true, end);
    }
    if (ps_pipeline_start_is_final(p)) { /* then the two G cancel */
        ps_copy(window->states, end, old->fine);
        return PS_OK;
    }
    PS_TRY(ps_window_coarse_change(window, slice, start, old->start, p->spare, end, change));
    ps_combine(window->states, end, 1, end, 1, old->fine);
    return PS_OK;
}

/* F runs on all slices at once, and G on one after the other. */
static ps_status iterate(ps_pipeline *p)
{
    PS_TRY(ps_pipeline_run_fine(p));
    if (ps_scan_is_due(p))
        return ps_scan_correct(p);
    for (int n = 0; n < ps_length(p->window->own); n++) {
        bool due;
        PS_TRY(ps_pipeline_await_start(p, n, &due));
        if (!due)
            continue;
        ps_change change = ps_pipeline_change(p, n, p->latest.peak);
        PS_TRY(correct(p, n, &change));
        PS_TRY(ps_pipeline_accept(p, n, &change));
        if (n + 1 < ps_length(p->window->own))
            PS_TRY(ps_channel_poll(p->window->channel));
    }
    ps_pipeline_pass_on(p);
    return PS_OK;
}

static ps_status solve(void *state)
{
    ps_pipeline *p = state;
    while (ps_pipeline_next_iteration(p)) {
        if (p->iteration == 0 && p->window->sweeps.skips_guess)
            ps_pipeline_skip_guess(p);
        else
            PS_TRY(iterate(p));
    }
    return PS_OK;
}

/* The first correction, with a fitted G. A group that steps on from slice to slice needs G only for
 * a start that is not exact. */
static double fitted_seconds(const ps_window_costs *c)
{
    int own = c->group_slices, joins = c->batch > 1 || !c->sweeps.skips_guess ? own - 1 : 0;
    double each = c->coarse.unforced + 8 * c->pass;
    if (!c->sweeps.scans)
        return (c->keys->window - own + joins) * each + (c->groups - 1) * c->send;
    double rounds = ceil(log2(c->groups - 1));
    return (rounds + own + joins) * each + (rounds + 1) * (c->coarse.update + c->send);
}

/* Groups form a pipeline, so the coarse sweep is sequential only once. */
static double seconds(const ps_window_costs *c)
{
    int slices = c->keys->window;
    double total = slices * (c->coarse.forced + 2 * c->pass) + (c->groups - 1) * c->send;
    if (c->sweeps.proves)
        return !c->sweeps.skips_guess * total + c->group_slices * c->fine.forced +
               fitted_seconds(c);
    for (int k = 1; k <= c->iterations; k++) {
        double fine = k == 1 ? c->fine.forced : c->fine.unforced;
        int unfinished = ps_min(c->group_slices, slices - k + 1);
        total += unfinished * (fine + c->coarse.unforced + 8 * c->pass) + c->send;
    }
    return total;
}

const ps_method ps_parareal = {
    .variant = {"parareal", "Corrects a coarse sweep with fine steps on all slices at once.",
                "tolerance iterations window sweep"},
    .iterates = true,
    .shortens_sweeps = true,
    .needs = ps_pipeline_needs,
    .seconds = seconds,
    .create = ps_pipeline_create,
    .solve = solve,
    .number_count = ps_pipeline_number_count,
    .save = ps_pipeline_save,
    .load = ps_pipeline_load,
    .vector_count = ps_pipeline_vector_count,
    .vector = ps_pipeline_vector};
