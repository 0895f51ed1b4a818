/* Warnings about data that reaches no node: it lies outside the mask, or between the grid's points.
 */
#ifndef PS_JOB_REACH_H
#define PS_JOB_REACH_H

#include "job/state.h"

/* It also refuses a patch without facets. */
ps_status ps_job_check_reach(const ps_job *job);

#endif
