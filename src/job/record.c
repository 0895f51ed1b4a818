#include "job/record.h"

#include <float.h>

#include "output/solution.h"

static void show_snapshot(const ps_job *job, const ps_case *problem, int boundary, ps_range columns)
{
    const ps_job_options *options = job->options;
    parasplit_snapshot part = {boundary,
                               ps_case_time(problem, boundary),
                               (size_t)columns.begin,
                               (size_t)ps_length(columns),
                               (size_t)ps_node_count(&problem->grid, PS_Y),
                               (size_t)ps_node_count(&problem->grid, PS_Z),
                               job->exported,
                               problem->name};
    if (options->kept)
        ps_kept_store(options->kept, problem->number, &part);
    if (options->observers.on_snapshot)
        options->observers.on_snapshot(options->observers.snapshot_user, &part);
}

/* Every rank calls it; one without a boundary passes -1. */
static ps_status store_snapshot(ps_job *job, const ps_job_part *part, int boundary)
{
    const ps_case *problem = part->problem;
    const ps_job_options *options = job->options;
    int index = boundary < 0 ? -1 : ps_snapshot_index(problem, boundary);
    ps_range columns = index < 0 ? (ps_range){0, 0} : job->nodes;
    if (ps_length(columns) && (job->solution || options->kept || options->observers.on_snapshot)) {
        ps_snapshot_export(part->snapshot, job->exported);
        show_snapshot(job, problem, boundary, columns);
    }
    return job->solution ? ps_store_move(job->solution, problem->number,
                                         ps_solution_slab(problem, index, columns), job->exported)
                         : PS_OK;
}

/* Adds up the ranks' shares of the boundaries up to `last`. */
static ps_status complete_rows(ps_job *job, int last)
{
    int first = job->results->boundaries, finite = last + 1;
    PS_EACH (own, job->results) {
        ps_reduce(job->topology.world, MPI_SUM, ps_measured(own, first),
                  (size_t)(last + 1 - first) * own->width);
        ps_reduce(job->topology.world, MPI_SUM, ps_flows_at(own, first),
                  (size_t)(last + 1 - first) * own->flow_width);
        for (int boundary = first; boundary < finite; boundary++)
            if (!isfinite(ps_measured(own, boundary)[PS_NORM_SQUARED]))
                finite = boundary;
    }
    PS_EACH (own, job->results)
        own->boundaries = finite;
    PS_TRY(ps_job_agree(job, ps_case_functions_status(job->scope, job->problem)));
    return finite > last ? PS_OK
                         : ps_window_fail_not_finite(&job->window, finite - 1 - job->window.first);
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
    ps_reading readings[PS_MOST_UNKNOWNS];
    PS_EACH (own, job->results)
        readings[own->problem->number] =
            (ps_reading){ps_flows_at(own, boundary), &ps_measured(own, boundary)[PS_TOTAL]};
    if (job->meter)
        ps_meter_read(job->meter, state, t, close_by, readings);
    else
        ps_flows_measure(job->parts->flows, t, close_by, ps_flows_at(job->results, boundary));
}

/* Group 0 has the last snapshot. */
ps_status ps_record_extremes(ps_job *job)
{
    bool finds = job->topology.group == 0 && job->plan->timeline;
    for (const ps_job_part *part = job->parts; part < job->parts + job->part_count; part++) {
        ps_interval *extremes = part->results->extremes;
        for (int b = 0; b < part->problem->boundary_count; b++)
            extremes[b] = PS_EMPTY;
        PS_TRY(ps_job_agree(job,
                            finds ? ps_flows_extremes(job->scope, part->flows, extremes) : PS_OK));
        for (int b = 0; b < part->problem->boundary_count; b++)
            extremes[b] = ps_join_over(job->topology.world, extremes[b]);
    }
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
    if (options->kept && options->repeats)
        ps_kept_clear(options->kept);
    if (options->folder && !options->resume)
        PS_TRY(ps_job_agree(job, ps_job_leads(job) ? create_draft(job) : PS_OK));
    if (options->folder && job->problem->every)
        PS_TRY(ps_store_open(job->scope, job->topology.world, options->folder->drafts[PS_SOLUTION],
                             ps_solution_arrays(job->problem), true,
                             job->problem->io == PS_INDEPENDENT, &job->solution));
    return PS_OK;
}

ps_status ps_record_start(ps_job *job)
{
    bool records = job->topology.group == 0;
    for (const ps_job_part *part = job->parts; part < job->parts + job->part_count; part++) {
        if (records)
            ps_snapshot_measure(part->snapshot, ps_measured(part->results, 0));
        ps_interval initial =
            ps_join_over(job->topology.strip, ps_snapshot_extremes(part->snapshot));
        for (int which = PS_INITIAL_RANGE; which < PS_MAXIMA; which += 2)
            ps_results_widen(part->results, which, initial);
        PS_TRY(store_snapshot(job, part, records ? 0 : -1));
    }
    if (records)
        measure_flows(job, 0, job->window.start);
    return complete_rows(job, 0);
}

static void compare_sequential(const ps_job *job, const ps_job_part *part, int n, int boundary)
{
    int unknown = part->problem->number;
    double *maxima = part->results->maxima, *row = ps_measured(part->results, boundary);
    const ps_sequential_run *verifier = &job->sequential[PS_VERIFIER],
                            *estimator = &job->sequential[PS_ESTIMATOR];
    if (verifier->propagator && part->problem->exact) {
        ps_snapshot_take(part->snapshot, ps_part_of(verifier->ends[n], unknown),
                         ps_case_time(job->problem, boundary));
        ps_snapshot_measure(part->snapshot, row);
        ps_reduce(job->topology.strip, MPI_SUM, &row[PS_ERROR_SQUARED], 1);
        maxima[PS_FINE_ERROR_SQUARED] = fmax(maxima[PS_FINE_ERROR_SQUARED], row[PS_ERROR_SQUARED]);
    }
    if (estimator->propagator) {
        ps_vector end = ps_part_of(job->window.ends[n], unknown),
                  finer = ps_part_of(estimator->ends[n], unknown),
                  gap = ps_part_of(job->window.incoming, unknown);
        double distance = ps_distance(part->states, end, finer);
        maxima[PS_REFERENCE_DISTANCE] =
            fmax(maxima[PS_REFERENCE_DISTANCE], isnan(distance) ? INFINITY : distance);
        ps_combine(part->states, gap, 1, end, -1, finer);
        maxima[PS_REFERENCE_GAP] =
            fmax(maxima[PS_REFERENCE_GAP], ps_magnitude(ps_extremes(part->states, gap)));
    }
}

static void measure_end(const ps_job *job, int n, int boundary)
{
    ps_vector end = job->window.ends[n];
    for (const ps_job_part *part = job->parts; part < job->parts + job->part_count; part++) {
        compare_sequential(job, part, n, boundary);
        ps_snapshot_take(part->snapshot, ps_part_of(end, part->problem->number),
                         ps_case_time(job->problem, boundary));
        ps_snapshot_measure(part->snapshot, ps_measured(part->results, boundary));
        ps_results_widen(part->results, PS_SNAPSHOT_RANGE, ps_snapshot_extremes(part->snapshot));
    }
    measure_flows(job, boundary, end);
}

/* In each round every group writes one snapshot, all in one collective call. */
ps_status ps_record_window(ps_job *job)
{
    const ps_window *window = &job->window;
    int rounds = (window->count + job->topology.groups - 1) / job->topology.groups;
    for (int n = 0; n < rounds; n++) {
        int boundary = n < ps_length(window->own) ? window->first + window->own.begin + n + 1 : -1;
        if (boundary >= 0)
            measure_end(job, n, boundary);
        for (int unknown = 0; unknown < job->part_count; unknown++)
            PS_TRY(store_snapshot(job, &job->parts[unknown], boundary));
    }
    return complete_rows(job, window->first + window->count);
}

/* The snapshots that were not reached are NaN. */
ps_status ps_record_breakdown(ps_job *job)
{
    const ps_case *problem = job->problem;
    ps_range columns = job->topology.group == 0 ? job->nodes : (ps_range){0, 0};
    size_t count = (size_t)ps_length(columns) * (size_t)ps_node_count(&problem->grid, PS_Y) *
                   (size_t)ps_node_count(&problem->grid, PS_Z);
    for (size_t n = 0; n < count; n++)
        job->exported[n] = NAN;
    for (int boundary = job->results->boundaries; job->solution && boundary <= problem->slices;
         boundary++)
        for (int n = 0; n < job->part_count && ps_snapshot_index(problem, boundary) >= 0; n++)
            PS_TRY(ps_store_move(
                job->solution, n,
                ps_solution_slab(problem, ps_snapshot_index(problem, boundary), columns),
                job->exported));
    return PS_OK;
}
