#include "job/interrupts.h"

#include <math.h>

#include "job/checkpoint.h"
#include "output/solution.h"

enum { FAILURE = 1, STOP = 2, CHECKPOINT = 4, ACCEPT = 8, ABANDON = 16 };

static bool can_checkpoint(const ps_job *job)
{
    return job->options->folder && ps_have_store && !job->problem->steady;
}

/* Time for a checkpoint and for the start of the launcher, which our clock did not see. Until one
 * has been timed, assume a slow file system. */
static double stopping_margin(const ps_job *job)
{
    const ps_plan *plan = job->plan;
    double states = plan->keys.window * (1 + plan->method->needs(&plan->keys, 1).vectors_per_slice);
    double writing = job->checkpoint_seconds > 0
                         ? job->checkpoint_seconds
                         : states * (double)ps_snapshot_bytes(job->problem) / 2e8;
    double walltime = job->problem->walltime;
    return fmin(2 * writing + fmin(walltime / 10, 120), walltime / 2);
}

static unsigned requests(void *context)
{
    const ps_job *job = context;
    const ps_case *problem = job->problem;
    unsigned wanted = job->window.failure != PS_OK || *problem->function_failure ? FAILURE : 0;
    if (job->options->stop && *job->options->stop)
        wanted |= STOP;
    double now = ps_clock_elapsed(job->window.clock);
    if (problem->walltime > 0 && now > problem->walltime - stopping_margin(job))
        wanted |= STOP;
    if (problem->interval > 0 && now > job->last_checkpoint + problem->interval &&
        can_checkpoint(job))
        wanted |= CHECKPOINT;
    if (job->window.history.accepted)
        wanted |= ACCEPT;
    return wanted | (job->window.history.troubled && job->options->has_fallback ? ABANDON : 0);
}

static ps_status checkpoint(ps_job *job, bool stopping)
{
    ps_clock *clock = job->window.clock;
    ps_activity before = ps_clock_switch(clock, PS_OUTPUT);
    double began = ps_clock_elapsed(clock);
    ps_status status = ps_checkpoint_write(job, stopping);
    job->last_checkpoint = ps_clock_elapsed(clock);
    job->checkpoint_seconds = job->last_checkpoint - began;
    (void)ps_clock_switch(clock, before);
    return status;
}

static ps_status handle(void *context, unsigned wanted)
{
    ps_job *job = context;
    if (wanted & FAILURE) {
        ps_status functions = ps_case_functions_status(job->scope, job->problem);
        return ps_job_agree(job, functions != PS_OK ? functions : job->window.failure);
    }
    job->window.history.accepted = wanted & ACCEPT;
    job->results->abandoned = (wanted & ABANDON) && !(wanted & ACCEPT);
    if (wanted & (ACCEPT | ABANDON))
        return PS_STOPPED;
    if (job->problem->steady)
        return ps_fail(
            job->scope, PS_STOPPED,
            "stopped early; a steady state has no checkpoint, so --restart begins again");
    if (!can_checkpoint(job))
        return ps_fail(job->scope, PS_STOPPED, "stopped early, with nowhere to write a checkpoint");
    PS_TRY(checkpoint(job, wanted & STOP));
    if (wanted & STOP)
        return ps_fail(job->scope, PS_STOPPED,
                       "stopped with a checkpoint in %s; continue with --restart",
                       job->options->folder->path);
    return PS_OK;
}

ps_interrupt_handler ps_job_interrupt_handler(ps_job *job)
{
    return (ps_interrupt_handler){requests, handle, job};
}
