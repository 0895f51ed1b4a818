#include <math.h>
#include <string.h>

#include "job/parts.h"

void ps_job_place_window(ps_job *job, int first)
{
    ps_march *march = &job->march;
    march->first = first;
    march->count = ps_min(march->keys->window, job->problem->slices - first);
    march->own = ps_own_slices(&job->topology, march->count);
    for (int n = 0; n < ps_length(march->own); n++)
        *ps_march_schedule(march, n) = (ps_schedule){0};
    memset(job->method_numbers, 0,
           job->plan->method->number_count(march) * sizeof *job->method_numbers);
    job->plan->method->load(job->method, job->method_numbers);
}

void ps_job_combine_notes(ps_job *job)
{
    ps_history *history = &job->march.history;
    double *maxima = job->results->maxima;
    maxima[PS_UNFINISHED] = fmax(maxima[PS_UNFINISHED], history->unfinished);
    ps_reduce(job->topology.world, MPI_MAX, maxima, PS_MAXIMA);
    ps_reduce(job->topology.world, MPI_MAX, &history->rows->change,
              (size_t)history->row_count * PS_ITERATION_NUMBERS);
}

static void measure_rims(ps_job *job)
{
    const ps_march *march = &job->march;
    int count = job->plan->coarse_levels ? ps_length(march->own) : 0;
    for (int n = 0; n < count; n++)
        job->rims[n] = ps_snapshot_rim_squared(
            job->snapshot,
            ps_case_time(job->problem, march->first + march->own.begin + n + 1, 0, 1));
    if (count)
        ps_reduce(job->topology.strip, MPI_SUM, job->rims, (size_t)count);
}

static ps_status run_companion(ps_job *job, int which)
{
    ps_march *march = &job->march;
    const ps_companion *companion = &job->companions[which];
    if (!companion->propagator)
        return PS_OK;
    if (job->plan->coarse_levels) {
        ps_phase(march->log, which == PS_VERIFIER ? "sequential solution" : "error estimate");
        ps_march_expect(march, ps_length(march->own));
    }
    return ps_march_in_order(march, companion->propagator, companion->start, companion->ends);
}

/* What the windows before this one found. */
static void carry_forward(ps_job *job)
{
    const ps_results *results = job->results;
    ps_march *march = &job->march;
    ps_propagator_carry(march->fine, ps_results_range(results, PS_INITIAL_RANGE),
                        ps_results_range(results, PS_WHOLE_RANGE),
                        (int)results->maxima[PS_LAST_DEMAND]);
    march->peak = ps_march_size(march, job->largest_norm * job->largest_norm,
                                results->maxima[PS_DEPARTURE_SQUARED]);
}

static ps_status solve_window(ps_job *job)
{
    ps_march *march = &job->march;
    if (job->plan->coarse_levels && march->count < job->problem->slices)
        ps_say(march->log, "slices %d to %d", march->first + 1, march->first + march->count);
    carry_forward(job);
    measure_rims(job);
    PS_TRY(run_companion(job, PS_VERIFIER));
    PS_TRY(job->plan->method->solve(job->method));
    return ps_march_gather(march);
}

/* The yardstick halves the steps that the method chose, so it comes after it. */
static ps_status estimate_window(ps_job *job)
{
    if (!job->plan->has_yardstick)
        return PS_OK;
    PS_TRY(run_companion(job, PS_ESTIMATOR));
    return ps_march_gather(&job->march);
}

/* A smaller error may yet be small beside the range that u reaches later. */
static bool splitting_is_far_off(const ps_job *job)
{
    const ps_plan *plan = job->plan;
    double t = ps_case_time(job->problem, job->march.first + job->march.count, 0, 1);
    return plan->may_drop_splitting &&
           ps_results_relative_error(job->results, plan) * ps_timeline_maturity(plan->timeline, t) >
               30 * fmax(plan->accuracy, PS_DEFAULT_ACCURACY);
}

/* An observer that accepts an iterate ends its window only; the next is iterated afresh. */
static ps_status run_window(ps_job *job)
{
    ps_march *march = &job->march;
    ps_status status = solve_window(job);
    if (status == PS_STOPPED && march->history.accepted) {
        job->results->accepted = true;
        march->history.accepted = march->history.unfinished = false;
    } else {
        PS_TRY(status);
    }
    PS_TRY(estimate_window(job));
    (void)ps_clock_switch(march->clock, PS_OUTPUT);
    PS_TRY(ps_record_window(job));
    (void)ps_clock_switch(march->clock, PS_FINE);
    PS_TRY(ps_record_estimates(job));
    (void)ps_clock_switch(march->clock, PS_OTHER);
    if (march->first + march->count == job->problem->slices)
        return PS_OK;
    ps_march_hand_over(march, march->ends, march->start);
    for (ps_companion *c = job->companions; c < job->companions + PS_COMPANIONS; c++)
        if (c->propagator)
            ps_march_hand_over(march, c->ends, c->start);
    ps_history_next_window(&march->history);
    return PS_OK;
}

static ps_status run_windows(ps_job *job)
{
    const ps_plan *plan = job->plan;
    ps_march *march = &job->march;
    int slices = job->problem->slices;
    ps_phase(march->log, "stepping");
    ps_march_expect(march, (double)(slices - march->first) * (1 + plan->has_yardstick));
    job->largest_norm = ps_results_largest(job->results, PS_NORM_SQUARED, 0);
    job->last_checkpoint = ps_clock_elapsed(march->clock);
    (void)ps_clock_switch(march->clock, PS_OTHER);
    for (;;) {
        PS_TRY(run_window(job));
        job->largest_norm = fmax(job->largest_norm,
                                 ps_results_largest(job->results, PS_NORM_SQUARED, march->first));
        if (march->first + march->count == slices)
            return PS_OK;
        job->results->cut_short = splitting_is_far_off(job);
        if (job->results->cut_short)
            return PS_OK;
        ps_job_place_window(job, march->first + march->count);
    }
}

static ps_status create_results(ps_scope *scope, const ps_plan *plan, ps_results *results)
{
    *results = (ps_results){.width = PS_FIRST_PROBE + (size_t)plan->problem->probes.count,
                            .history.row_count = plan->keys.iterations + 1,
                            .splitting_error = NAN};
    for (int n = PS_INITIAL_RANGE; n < PS_MAXIMA; n++)
        results->maxima[n] = -INFINITY;
    PS_NEW(scope, results->measured, ((size_t)plan->problem->slices + 1) * results->width);
    PS_NEW(scope, results->history.rows, results->history.row_count);
    return PS_OK;
}

static ps_status finish(ps_job *job)
{
    double bytes[] = {job->topology.strip_bytes, job->topology.time_bytes};
    (void)ps_clock_switch(job->march.clock, PS_OUTPUT);
    ps_job_combine_notes(job);
    ps_reduce(job->topology.world, MPI_SUM, bytes, 2);
    job->results->strip_bytes = bytes[0];
    job->results->time_bytes = bytes[1];
    return job->solution ? ps_store_sync(job->solution) : PS_OK;
}

ps_status ps_job_rehearse(ps_scope *scope, const ps_plan *plan, const ps_job_options *options)
{
    ps_results results;
    ps_job job = {.plan = plan, .problem = plan->problem, .options = options, .results = &results};
    PS_TEMPORARY(lifetime, scope);
    job.scope = &lifetime;
    PS_TRY(ps_agree(scope, options->comm, create_results(&lifetime, plan, &results)));
    return ps_job_set_up(&job);
}

ps_status ps_job_run(ps_scope *scope, const ps_plan *plan, const ps_job_options *options,
                     ps_results *results)
{
    ps_job job = {.plan = plan, .problem = plan->problem, .options = options, .results = results};
    PS_TEMPORARY(lifetime, scope);
    job.scope = &lifetime;
    (void)ps_clock_switch(options->clock, PS_SETUP);
    PS_TRY(ps_agree(scope, options->comm, create_results(scope, plan, results)));
    PS_TRY(ps_job_set_up(&job));
    ps_job_place_window(&job, 0);
    (void)ps_clock_switch(options->clock, PS_OUTPUT);
    PS_TRY(ps_record_start(&job));
    if (options->resume)
        PS_TRY(ps_checkpoint_load(&job));
    ps_status status = run_windows(&job);
    if (results->abandoned || results->cut_short)
        return PS_OK;
    return status == PS_OK ? finish(&job) : status;
}
