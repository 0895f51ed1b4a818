/* Warnings about data that reaches no node: it lies outside the mask, or between the grid's points.
 */
#ifndef PS_JOB_IDLE_H
#define PS_JOB_IDLE_H

#include "job/state.h"

ps_status ps_job_warn_of_idle_data(const ps_job *job);

#endif
