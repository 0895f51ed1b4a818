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
    for (int n = 0; n < ps_length(window->own); n++) {
        const ps_schedule *schedule = ps_window_schedule(window, n);
        int slice = window->first + window->own.begin + n;
        double errors[PS_MOST_UNKNOWNS] = {0};
        if (schedule->chosen != 0 && is_inspected(job, slice, schedule->steps))
            PS_TRY(ps_splitting_error(job->inspector, window->ends[n],
                                      ps_case_time(job->problem, slice + 1), schedule->last_step,
                                      errors));
        PS_EACH (own, job->results)
            own->maxima[PS_SPLIT_ERROR] =
                fmax(own->maxima[PS_SPLIT_ERROR], errors[own->problem->number]);
    }
    return PS_OK;
}

/* A first sweep from a start that was far off saw values that the solution never has. */
static bool saw_true_values(const ps_schedule *schedule, ps_interval known)
{
    return ps_width(ps_join(known, schedule->seen_at_start)) <= 2 * ps_width(known);
}

static void note_steps(ps_job *job)
{
    const ps_window *window = &job->window;
    double *maxima = job->results->maxima, steps = 0;
    for (int n = 0; n < ps_length(window->own); n++) {
        const ps_schedule *schedule = ps_window_schedule(window, n);
        steps += schedule->steps;
        if (!job->plan->coarse_levels)
            maxima[PS_LAST_DEMAND] = ps_schedule_demand(schedule, INFINITY);
    }
    ps_reduce(job->topology.time, MPI_SUM, &steps, 1);
    maxima[PS_STEPS_TAKEN] += steps;
}

static void note_schedules(const ps_job *job, const ps_job_part *part)
{
    const ps_window *window = &job->window;
    double *maxima = part->results->maxima;
    ps_interval known = ps_results_range(part->results, PS_WHOLE_RANGE);
    for (int n = 0; n < ps_length(window->own); n++) {
        const ps_schedule *schedule = ps_window_schedule_of(window, n, part->problem->number);
        bool is_chosen = ps_window_schedule(window, n)->chosen != 0;
        double departure = ps_window_own_departure(window, part->states, window->ends[n]);
        if (window->departure_factor > 0)
            ps_reduce(job->topology.strip, MPI_SUM, &departure, 1);
        maxima[PS_DEPARTURE_SQUARED] = fmax(maxima[PS_DEPARTURE_SQUARED], departure);
        maxima[PS_STEP_ERROR] = fmax(maxima[PS_STEP_ERROR], schedule->error);
        maxima[PS_GAIN_UNKNOWN] = fmax(maxima[PS_GAIN_UNKNOWN], !is_chosen);
        if (job->plan->fine.control.accuracy > 0 && is_chosen && saw_true_values(schedule, known))
            ps_results_widen(part->results, PS_WHOLE_RANGE, schedule->seen);
    }
    ps_gain gain = ps_window_gain(window, part->problem->number);
    maxima[PS_SUPPLIED] += gain.supplied;
    maxima[PS_EXCHANGED] += gain.exchanged;
}

ps_status ps_record_estimates(ps_job *job)
{
    if (job->inspector)
        PS_TRY(ps_job_agree(job, inspect_slices(job)));
    note_steps(job);
    for (const ps_job_part *part = job->parts; part < job->parts + job->part_count; part++) {
        ps_interval own = ps_results_range(part->results, PS_SNAPSHOT_RANGE);
        ps_results_widen(part->results, PS_WHOLE_RANGE, ps_join_over(job->topology.world, own));
        note_schedules(job, part);
        ps_reduce(job->topology.world, MPI_MAX, part->results->maxima, PS_MAXIMA);
    }
    return PS_OK;
}
