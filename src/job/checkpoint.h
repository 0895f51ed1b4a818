/* Writing a job's state, and loading it on any layout. docs/outputs.md has the format. States are
 * stored as nodal values, so they depend neither on the basis nor on the padding. */
#ifndef PS_JOB_CHECKPOINT_H
#define PS_JOB_CHECKPOINT_H

#include "job/state.h"

ps_status ps_checkpoint_write(ps_job *job, bool stopping);
ps_status ps_checkpoint_load(ps_job *job);

#endif
