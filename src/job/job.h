/* Carrying out a plan: set-up, the windows one after the other, records and checkpoints. */
#ifndef PS_JOB_JOB_H
#define PS_JOB_JOB_H

#include "output/results.h"

/* A checkpoint that is whole, and of this problem. */
typedef struct {
    const char *path;
    int version;
    ps_choices choices;
} ps_resume;

typedef struct {
    parasplit_iteration_observer on_iteration;
    parasplit_snapshot_observer on_snapshot;
    void *iteration_user, *snapshot_user;
} ps_observers;

typedef struct {
    MPI_Comm comm;
    ps_log *log;
    ps_clock *clock;
    const ps_folder *folder; /* NULL to write nothing */
    const ps_resume *resume; /* NULL to start afresh */
    bool repeats;            /* the problem has been run before, so its warnings are known */
    atomic_bool *stop;       /* may be NULL */

    /* What the warning about a troubled iteration advises, and whether to give up there. */
    const char *remedy;
    bool has_fallback;

    ps_observers observers;
} ps_job_options;

/* Collective. The scope owns the results. The solution is left as a draft in the folder. */
ps_status ps_job_run(ps_scope *scope, const ps_plan *plan, const ps_job_options *options,
                     ps_results *results);

/* Collective. Only sets the job up, which finds the faults in its data at the start. */
ps_status ps_job_dry_run(ps_scope *scope, const ps_plan *plan, const ps_job_options *options);

/* Collective. Finds the newest checkpoint that is whole, and refuses it unless it is of `request`.
 */
ps_status ps_checkpoint_find(ps_scope *scope, MPI_Comm comm, const ps_folder *folder,
                             const ps_plan *request, ps_log *log, ps_resume *resume);

#endif
