/* Choosing the checkpoint to continue from. */
#ifndef PS_JOB_RESUME_H
#define PS_JOB_RESUME_H

#include "job/options.h"

/* Collective. Finds the newest checkpoint that is whole, and refuses it unless it is of `request`.
 */
ps_status ps_checkpoint_find(ps_scope *scope, MPI_Comm comm, const ps_folder *folder,
                             const ps_plan *request, ps_log *log, ps_resume *resume);

#endif
