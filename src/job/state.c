#include "job/state.h"

#include <string.h>

void ps_job_place_window(ps_job *job, int first)
{
    ps_window *window = &job->window;
    window->first = first;
    window->count = ps_min(window->keys->window, job->problem->slices - first);
    window->own = ps_own_slices(&job->topology, window->count);
    for (int n = 0; n < ps_length(window->own); n++)
        for (int unknown = 0; unknown < job->part_count; unknown++)
            *ps_window_schedule_of(window, n, unknown) = (ps_schedule){0};
    memset(job->method_numbers, 0,
           job->plan->method->number_count(window) * sizeof *job->method_numbers);
    job->plan->method->load(job->method, job->method_numbers);
}

void ps_job_combine_notes(ps_job *job)
{
    ps_history *history = &job->window.history;
    double *maxima = job->results->maxima;
    maxima[PS_UNFINISHED] = fmax(maxima[PS_UNFINISHED], history->unfinished);
    ps_reduce(job->topology.world, MPI_MAX, maxima, PS_MAXIMA);
    ps_reduce(job->topology.world, MPI_MAX, &history->rows->change,
              (size_t)history->row_count * PS_ITERATION_NUMBERS);
}
