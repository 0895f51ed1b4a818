/* What the caller of a job gives it, beside the plan. */
#ifndef PS_JOB_OPTIONS_H
#define PS_JOB_OPTIONS_H

#include "output/folder.h"
#include "output/kept.h"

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
    ps_kept *kept;           /* NULL to keep no snapshots in memory */
    const ps_resume *resume; /* NULL to start afresh */
    bool repeats;            /* the problem has been run before, so its warnings are known */
    atomic_bool *stop;       /* may be NULL */

    /* What the warning about a troubled iteration advises, and whether to give up there. */
    const char *remedy;
    bool has_fallback;

    ps_observers observers;
} ps_job_options;

#endif
