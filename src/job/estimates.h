/* What a finished window tells of the time error, and of the range of u that it is measured by. */
#ifndef PS_JOB_ESTIMATES_H
#define PS_JOB_ESTIMATES_H

#include "job/state.h"

/* For a window whose snapshots are recorded. All ranks then have its estimates and ranges. */
ps_status ps_record_estimates(ps_job *job);

#endif
