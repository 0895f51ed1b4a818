#include "job/record.h"

#include <float.h>

#include "output/solution.h"

/* Every rank calls it; one without a boundary passes -1. */
static ps_status store_snapshot(ps_job *job, int boundary)
{
    const ps_case *problem = job->problem;
    const ps_observers *observers = &job->options->observers;
    int index = boundary < 0 ? -1 : ps_snapshot_index(problem, boundary);
    ps_range columns = index < 0 ? (ps_range){0, 0} : ps_snapshot_columns(job->snapshot);
    if (ps_length(columns) && (job->solution || observers->on_snapshot))
        ps_snapshot_export(job->snapshot, job->exported);
    if (ps_length(columns) && observers->on_snapshot)
        observers->on_snapshot(
            observers->snapshot_user,
            &(parasplit_snapshot){boundary, ps_case_time(problem, boundary), (size_t)columns.begin,
                                  (size_t)ps_length(columns),
                                  (size_t)ps_node_count(&problem->grid, PS_Y),
                                  (size_t)ps_node_count(&problem->grid, PS_Z), job->exported});
    return job->solution ? ps_store_move(job->solution, ps_solution_slab(problem, index, columns),
                                         job->exported)
                         : PS_OK;
}

/* Adds up the ranks' shares of the boundaries up to `last`. */
static ps_status complete_rows(ps_job *job, int last)
{
    ps_results *results = job->results;
    int first = results->boundaries;
    ps_reduce(job->topology.world, MPI_SUM, ps_measured(results, first),
              (size_t)(last + 1 - first) * results->width);
    ps_reduce(job->topology.world, MPI_SUM, ps_flows_at(results, first),
              (size_t)(last + 1 - first) * results->flow_width);
    results->boundaries = last + 1;
    PS_TRY(ps_job_agree(job, ps_case_functions_status(job->scope, job->problem)));
    for (int boundary = first; boundary <= last; boundary++)
        if (!isfinite(ps_measured(results, boundary)[PS_NORM_SQUARED]))
            results->boundaries = ps_min(results->boundaries, boundary);
    return results->boundaries > last
               ? PS_OK
               : ps_window_fail_not_finite(&job->window,
                                           results->boundaries - 1 - job->window.first);
}

/* Where the data jumps at a slice's end, the flows are those that led to the state. */
static void measure_flows(const ps_job *job, int boundary, ps_vector state)
{
    const ps_case *problem = job->problem;
    const ps_timeline *timeline = job->plan->timeline;
    double t = ps_case_time(problem, boundary), close_by = t;
    if (!timeline) /* a trial needs none */
        return;
    if (!problem->steady) {
        double toward = ps_case_time(problem, boundary ? boundary - 1 : 1) - t;
        ps_interval jump = ps_break_around(&timeline->breaks, t);
        t = boundary ? jump.low : jump.high;
        close_by = t + copysign(fmax(1e-7 * fabs(toward), 1024 * DBL_EPSILON * fabs(t)), toward);
    }
    double *row = ps_flows_at(job->results, boundary);
    if (job->meter)
        ps_meter_read(job->meter, state, t, close_by, row,
                      &ps_measured(job->results, boundary)[PS_TOTAL]);
    else
        ps_flows_measure(job->flows, t, close_by, row);
}

/* Group 0 has the last snapshot. */
ps_status ps_record_extremes(ps_job *job)
{
    ps_interval *extremes = job->results->extremes;
    for (int b = 0; b < job->problem->boundary_count; b++)
        extremes[b] = PS_EMPTY;
    bool finds = job->topology.group == 0 && job->plan->timeline;
    PS_TRY(ps_job_agree(job, finds ? ps_flows_extremes(job->scope, job->flows, extremes) : PS_OK));
    for (int b = 0; b < job->problem->boundary_count; b++)
        extremes[b] = ps_join_over(job->topology.world, extremes[b]);
    return PS_OK;
}

static ps_status create_draft(ps_job *job)
{
    const ps_folder *folder = job->options->folder;
    PS_TRY(ps_folder_clear(job->scope, folder));
    return job->problem->every
               ? ps_solution_create(job->scope, folder->drafts[PS_SOLUTION], job->plan)
               : PS_OK;
}

ps_status ps_record_open(ps_job *job)
{
    const ps_job_options *options = job->options;
    if (options->folder && !options->resume)
        PS_TRY(ps_job_agree(job, ps_job_leads(job) ? create_draft(job) : PS_OK));
    if (options->folder && job->problem->every)
        PS_TRY(ps_store_open(job->scope, job->topology.world, options->folder->drafts[PS_SOLUTION],
                             "u", true, job->problem->io == PS_INDEPENDENT, &job->solution));
    return PS_OK;
}

ps_status ps_record_start(ps_job *job)
{
    bool records = job->topology.group == 0;
    if (records) {
        ps_snapshot_measure(job->snapshot, ps_measured(job->results, 0));
        measure_flows(job, 0, job->window.start);
    }
    ps_interval initial = ps_join_over(job->topology.strip, ps_snapshot_extremes(job->snapshot));
    for (int which = PS_INITIAL_RANGE; which < PS_MAXIMA; which += 2)
        ps_results_widen(job->results, which, initial);
    PS_TRY(store_snapshot(job, records ? 0 : -1));
    return complete_rows(job, 0);
}

static void compare_sequential(ps_job *job, int n, int boundary)
{
    double *maxima = job->results->maxima, *row = ps_measured(job->results, boundary);
    const ps_sequential_run *verifier = &job->sequential[PS_VERIFIER],
                            *estimator = &job->sequential[PS_ESTIMATOR];
    if (verifier->propagator && job->problem->exact) {
        ps_snapshot_take(job->snapshot, verifier->ends[n], ps_case_time(job->problem, boundary));
        ps_snapshot_measure(job->snapshot, row);
        ps_reduce(job->topology.strip, MPI_SUM, &row[PS_ERROR_SQUARED], 1);
        maxima[PS_FINE_ERROR_SQUARED] = fmax(maxima[PS_FINE_ERROR_SQUARED], row[PS_ERROR_SQUARED]);
    }
    if (estimator->propagator) {
        double distance = ps_distance(&job->states, job->window.ends[n], estimator->ends[n]);
        maxima[PS_REFERENCE_DISTANCE] =
            fmax(maxima[PS_REFERENCE_DISTANCE], isnan(distance) ? INFINITY : distance);
        ps_combine(&job->states, job->window.incoming, 1, job->window.ends[n], -1,
                   estimator->ends[n]);
        maxima[PS_REFERENCE_GAP] =
            fmax(maxima[PS_REFERENCE_GAP],
                 ps_magnitude(ps_extremes(&job->states, job->window.incoming)));
    }
}

/* In each round every group writes one snapshot, all in one collective call. */
ps_status ps_record_window(ps_job *job)
{
    const ps_window *window = &job->window;
    int rounds = (window->count + job->topology.groups - 1) / job->topology.groups;
    for (int n = 0; n < rounds; n++) {
        int boundary = n < ps_length(window->own) ? window->first + window->own.begin + n + 1 : -1;
        if (boundary >= 0) {
            compare_sequential(job, n, boundary);
            ps_snapshot_take(job->snapshot, window->ends[n], ps_case_time(job->problem, boundary));
            ps_snapshot_measure(job->snapshot, ps_measured(job->results, boundary));
            measure_flows(job, boundary, window->ends[n]);
            ps_results_widen(job->results, PS_SNAPSHOT_RANGE, ps_snapshot_extremes(job->snapshot));
        }
        PS_TRY(store_snapshot(job, boundary));
    }
    return complete_rows(job, window->first + window->count);
}

/* The snapshots that were not reached are NaN. */
ps_status ps_record_breakdown(ps_job *job)
{
    const ps_case *problem = job->problem;
    ps_range columns =
        job->topology.group == 0 ? ps_snapshot_columns(job->snapshot) : (ps_range){0, 0};
    size_t count = (size_t)ps_length(columns) * (size_t)ps_node_count(&problem->grid, PS_Y) *
                   (size_t)ps_node_count(&problem->grid, PS_Z);
    for (size_t n = 0; n < count; n++)
        job->exported[n] = NAN;
    for (int boundary = job->results->boundaries; job->solution && boundary <= problem->slices;
         boundary++)
        if (ps_snapshot_index(problem, boundary) >= 0)
            PS_TRY(ps_store_move(
                job->solution,
                ps_solution_slab(problem, ps_snapshot_index(problem, boundary), columns),
                job->exported));
    return PS_OK;
}
