#include "job/estimates.h"

/* The watch costs about two steps, so slices of few steps take turns. */
static bool is_inspected(const ps_job *job, int slice, double steps)
{
    enum { STEPS_BETWEEN = 16 };
    int every = (int)ceil(STEPS_BETWEEN / fmax(steps, 1));
    return job->inspector && ((slice + 1) % every == 0 || slice + 1 == job->problem->slices);
}

static ps_status inspect_slices(ps_job *job)
{
    const ps_window *window = &job->window;
    double *largest = &job->results->maxima[PS_SPLIT_ERROR];
    for (int n = 0; n < ps_length(window->own); n++) {
        const ps_schedule *schedule = ps_window_schedule(window, n);
        int slice = window->first + window->own.begin + n;
        double error = 0;
        if (schedule->chosen != 0 && is_inspected(job, slice, schedule->steps))
            PS_TRY(ps_splitting_error(job->inspector, window->ends[n],
                                      ps_case_time(job->problem, slice + 1), schedule->last_step,
                                      &error));
        *largest = fmax(*largest, error);
    }
    return PS_OK;
}

/* A first sweep from a start that was far off saw values that the solution never has. */
static bool saw_true_values(const ps_schedule *schedule, ps_interval known)
{
    return schedule->chosen != 0 &&
           ps_width(ps_join(known, schedule->seen_at_start)) <= 2 * ps_width(known);
}

static void note_schedules(ps_job *job)
{
    const ps_window *window = &job->window;
    ps_results *results = job->results;
    double *maxima = results->maxima, steps = 0;
    ps_interval known = ps_results_range(results, PS_WHOLE_RANGE);
    for (int n = 0; n < ps_length(window->own); n++) {
        const ps_schedule *schedule = ps_window_schedule(window, n);
        double departure = ps_window_departure(window, window->ends[n]);
        if (window->departure_factor > 0)
            ps_reduce(job->topology.strip, MPI_SUM, &departure, 1);
        maxima[PS_DEPARTURE_SQUARED] = fmax(maxima[PS_DEPARTURE_SQUARED], departure);
        maxima[PS_STEP_ERROR] = fmax(maxima[PS_STEP_ERROR], schedule->error);
        steps += schedule->steps;
        maxima[PS_GAIN_UNKNOWN] = fmax(maxima[PS_GAIN_UNKNOWN], schedule->chosen == 0);
        if (job->plan->fine.control.accuracy > 0 && saw_true_values(schedule, known))
            ps_results_widen(results, PS_WHOLE_RANGE, schedule->seen);
        if (!job->plan->coarse_levels)
            maxima[PS_LAST_DEMAND] = ps_schedule_demand(schedule, INFINITY);
    }
    ps_reduce(job->topology.time, MPI_SUM, &steps, 1);
    maxima[PS_STEPS_TAKEN] += steps;
    ps_gain gain = ps_window_gain(window);
    maxima[PS_SUPPLIED] += gain.supplied;
    maxima[PS_EXCHANGED] += gain.exchanged;
}

ps_status ps_record_estimates(ps_job *job)
{
    ps_results *results = job->results;
    if (job->inspector)
        PS_TRY(ps_job_agree(job, inspect_slices(job)));
    ps_interval own = ps_results_range(results, PS_SNAPSHOT_RANGE);
    ps_results_widen(results, PS_WHOLE_RANGE, ps_join_over(job->topology.world, own));
    note_schedules(job);
    ps_reduce(job->topology.world, MPI_MAX, results->maxima, PS_MAXIMA);
    return PS_OK;
}
