#include "job/job.h"

#include "job/checkpoint.h"
#include "job/estimates.h"
#include "job/record.h"
#include "job/setup.h"
#include "time/steady.h"

static void measure_fixed_nodes(ps_job *job)
{
    const ps_window *window = &job->window;
    int count = job->plan->coarse_levels ? ps_length(window->own) : 0;
    for (int n = 0; n < count; n++) {
        double t = ps_case_time(job->problem, window->first + window->own.begin + n + 1);
        job->fixed_squares[n] = 0;
        for (int unknown = 0; unknown < job->part_count; unknown++)
            job->fixed_squares[n] += ps_snapshot_fixed_squared(job->parts[unknown].snapshot, t);
    }
    if (count)
        ps_reduce(job->topology.strip, MPI_SUM, job->fixed_squares, (size_t)count);
}

static ps_status run_sequential(ps_job *job, int which)
{
    ps_window *window = &job->window;
    const ps_sequential_run *run = &job->sequential[which];
    if (!run->propagator)
        return PS_OK;
    if (job->plan->coarse_levels) {
        ps_phase(window->log, which == PS_VERIFIER ? "sequential solution" : "error estimate");
        ps_window_expect(window, ps_length(window->own));
    }
    return ps_window_in_order(window, run->propagator, run->start, run->ends);
}

/* What the windows before this one found. */
static void carry_forward(ps_job *job)
{
    ps_window *window = &job->window;
    double squares[2] = {0, 0};
    PS_EACH (own, job->results) {
        int n = own->problem->number;
        double norm = job->largest_norms[n] =
            fmax(job->largest_norms[n], ps_results_largest(own, PS_NORM_SQUARED, job->normed));
        ps_propagator_carry(window->fine, n, ps_results_range(own, PS_INITIAL_RANGE),
                            ps_results_range(own, PS_WHOLE_RANGE),
                            (int)job->results->maxima[PS_LAST_DEMAND]);
        window->peaks[n] = ps_window_size(window, norm * norm, own->maxima[PS_DEPARTURE_SQUARED]);
        squares[0] += norm * norm;
        squares[1] += own->maxima[PS_DEPARTURE_SQUARED];
    }
    job->normed = job->results->boundaries;
    window->peak = ps_window_size(window, squares[0], squares[1]);
}

static ps_status solve_window(ps_job *job)
{
    ps_window *window = &job->window;
    if (job->plan->coarse_levels && window->count < job->problem->slices)
        ps_say(window->log, "slices %d to %d", window->first + 1, window->first + window->count);
    carry_forward(job);
    measure_fixed_nodes(job);
    PS_TRY(run_sequential(job, PS_VERIFIER));
    PS_TRY(job->plan->method->solve(job->method));
    return ps_window_gather(window);
}

/* The reference halves the steps that the method chose, so it comes after it. */
static ps_status estimate_window(ps_job *job)
{
    if (!job->plan->has_reference)
        return PS_OK;
    PS_TRY(run_sequential(job, PS_ESTIMATOR));
    return ps_window_gather(&job->window);
}

/* A smaller error may yet be small beside the range that u reaches later. */
static bool choice_is_far_off(const ps_job *job)
{
    const ps_plan *plan = job->plan;
    double t = ps_case_time(job->problem, job->window.first + job->window.count);
    return (plan->may_drop_splitting || plan->may_drop_explicit) &&
           ps_results_relative_error(job->results, plan) * ps_timeline_maturity(plan->timeline, t) >
               30 * fmax(plan->accuracy, PS_DEFAULT_ACCURACY);
}

/* An observer that accepts an iterate ends its window only; the next is iterated afresh. */
static ps_status run_window(ps_job *job)
{
    ps_window *window = &job->window;
    ps_status status = solve_window(job);
    if (status == PS_STOPPED && window->history.accepted) {
        job->results->accepted = true;
        window->history.accepted = window->history.unfinished = false;
    } else {
        PS_TRY(status);
    }
    PS_TRY(estimate_window(job));
    (void)ps_clock_switch(window->clock, PS_OUTPUT);
    PS_TRY(ps_record_window(job));
    (void)ps_clock_switch(window->clock, PS_FINE);
    PS_TRY(ps_record_estimates(job));
    (void)ps_clock_switch(window->clock, PS_OTHER);
    if (window->first + window->count == job->problem->slices)
        return PS_OK;
    ps_window_hand_over(window, window->ends, window->start);
    for (ps_sequential_run *c = job->sequential; c < job->sequential + PS_SEQUENTIAL_RUNS; c++)
        if (c->propagator)
            ps_window_hand_over(window, c->ends, c->start);
    ps_history_next_window(&window->history);
    return PS_OK;
}

static ps_status run_windows(ps_job *job)
{
    const ps_plan *plan = job->plan;
    ps_window *window = &job->window;
    int slices = job->problem->slices;
    PS_TRY(job->options->resume ? ps_checkpoint_load(job) : ps_record_start(job));
    ps_phase(window->log, "stepping");
    ps_window_expect(window, (double)(slices - window->first) * (1 + plan->has_reference));
    job->last_checkpoint = ps_clock_elapsed(window->clock);
    (void)ps_clock_switch(window->clock, PS_OTHER);
    for (;;) {
        PS_TRY(run_window(job));
        if (window->first + window->count == slices)
            return PS_OK;
        job->results->cut_short = choice_is_far_off(job);
        if (job->results->cut_short)
            return PS_OK;
        ps_job_place_window(job, window->first + window->count);
    }
}

static ps_status run_steady(ps_job *job)
{
    ps_window *window = &job->window;
    double supplies[PS_MOST_UNKNOWNS];
    (void)ps_clock_switch(window->clock, PS_OTHER);
    PS_TRY(ps_solve_steady(window, supplies));
    PS_TRY(ps_window_gather(window));
    (void)ps_clock_switch(window->clock, PS_OUTPUT);
    for (int n = 0; n < job->part_count; n++) {
        double *maxima = job->parts[n].results->maxima;
        ps_snapshot_take(job->parts[n].snapshot, ps_part_of(window->start, n), job->problem->start);
        maxima[PS_SUPPLIED] = supplies[n];
        maxima[PS_EXCHANGED] = -ps_flows_reaction(job->parts[n].flows);
        ps_reduce(job->topology.strip, MPI_SUM, &maxima[PS_EXCHANGED], 1);
    }
    return ps_record_start(job);
}

static ps_status create_own_results(ps_scope *scope, const ps_case *problem, ps_results *results)
{
    *results = (ps_results){problem, .width = PS_FIRST_PROBE + (size_t)problem->probes.count,
                            .flow_width = PS_FIRST_FLOW + (size_t)problem->boundary_count,
                            .splitting_error = NAN};
    for (int n = PS_INITIAL_RANGE; n < PS_MAXIMA; n++)
        results->maxima[n] = -INFINITY;
    PS_NEW(scope, results->measured, ((size_t)problem->slices + 1) * results->width);
    PS_NEW(scope, results->flows, ((size_t)problem->slices + 1) * results->flow_width);
    PS_NEW(scope, results->has_facets, problem->boundary_count);
    PS_NEW(scope, results->extremes, problem->boundary_count);
    if (!problem->next)
        return PS_OK;
    PS_NEW(scope, results->next, 1);
    return create_own_results(scope, problem->next, results->next);
}

static ps_status create_results(ps_scope *scope, const ps_plan *plan, ps_results *results)
{
    PS_TRY(create_own_results(scope, plan->problem, results));
    results->history.row_count = plan->keys.iterations + 1;
    PS_NEW(scope, results->history.rows, results->history.row_count);
    return PS_OK;
}

static ps_status finish(ps_job *job)
{
    const ps_solve_record *solves = job->space.solves;
    double sums[] = {job->topology.strip_bytes, job->topology.time_bytes, solves->count,
                     solves->iterations, solves->fell_back};
    (void)ps_clock_switch(job->window.clock, PS_OUTPUT);
    PS_TRY(ps_record_extremes(job));
    ps_job_combine_notes(job);
    ps_reduce(job->topology.world, MPI_SUM, sums, PS_COUNT(sums));
    job->results->strip_bytes = sums[0];
    job->results->time_bytes = sums[1];
    job->results->solves = (ps_solve_record){sums[2], sums[3], sums[4] > 0};
    return job->solution ? ps_store_sync(job->solution) : PS_OK;
}

ps_status ps_job_dry_run(ps_scope *scope, const ps_plan *plan, const ps_job_options *options)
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
    PS_TRY(ps_record_open(&job));
    ps_status status = plan->problem->steady ? run_steady(&job) : run_windows(&job);
    if (results->abandoned || results->cut_short)
        return PS_OK;
    results->broke_down = status == PS_NOT_CONVERGED && !plan->problem->is_linear &&
                          results->boundaries > 0 && plan->timeline;
    if (results->broke_down)
        status = ps_record_breakdown(&job);
    return status == PS_OK ? finish(&job) : status;
}
