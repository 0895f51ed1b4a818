/* Carrying out a plan. A job sets everything up, and then takes one window of slices after the
 * other: the method solves it, its snapshots and estimates are recorded, and its last state starts
 * the next. Checkpoints interrupt it wherever it polls or waits. */
#ifndef PS_JOB_JOB_H
#define PS_JOB_JOB_H

#include "job/options.h"
#include "output/results.h"

/* Collective. The scope owns the results. The solution is left as a draft in the folder. */
ps_status ps_job_run(ps_scope *scope, const ps_plan *plan, const ps_job_options *options,
                     ps_results *results);

/* Collective. Only sets the job up, which finds the faults in its data at the start. */
ps_status ps_job_dry_run(ps_scope *scope, const ps_plan *plan, const ps_job_options *options);

#endif
