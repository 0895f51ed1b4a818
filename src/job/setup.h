/* Everything that a job needs is allocated here, so that solving cannot run out of memory. */
#ifndef PS_JOB_SETUP_H
#define PS_JOB_SETUP_H

#include "job/state.h"

ps_status ps_job_set_up(ps_job *job);

#endif
