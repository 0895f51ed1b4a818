/* Measuring the slice boundaries of a window, and writing their snapshots. */
#ifndef PS_JOB_RECORD_H
#define PS_JOB_RECORD_H

#include "job/state.h"

/* Opens the solution's draft; unless the job resumes, a new one. */
ps_status ps_record_open(ps_job *job);

/* Records the first row from the snapshot as it is, which every group has. */
ps_status ps_record_start(ps_job *job);
ps_status ps_record_window(ps_job *job);

/* After the last snapshot. */
ps_status ps_record_extremes(ps_job *job);

/* Completes the files of a run that cannot go on. */
ps_status ps_record_breakdown(ps_job *job);

#endif
