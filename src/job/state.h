/* What a job holds. Functions of a job are collective, and fail on all ranks, unless they say so.
 */
#ifndef PS_JOB_STATE_H
#define PS_JOB_STATE_H

#include "job/options.h"
#include "nonlinear/measure.h"
#include "output/results.h"
#include "output/store.h"

/* A sequential solution beside the method's: the fine one for --verify, or the reference's. */
typedef struct {
    ps_propagator *propagator; /* NULL if it is not wanted */
    ps_vector start, *ends;
} ps_sequential_run;

enum { PS_VERIFIER, PS_ESTIMATOR, PS_SEQUENTIAL_RUNS };

/* What a job has for each unknown. */
typedef struct {
    const ps_case *problem;
    const ps_states *states;
    ps_results *results;
    ps_snapshot *snapshot;
    ps_flows *flows;
} ps_job_part;

/* A part of a state in a checkpoint: [x][z][y], and this rank's run of x. */
typedef struct {
    ps_range own;
    int nx, nz, ny;
} ps_stored_shape;

typedef struct {
    ps_scope *scope;
    const ps_plan *plan;
    const ps_case *problem;
    const ps_job_options *options;
    ps_results *results;

    ps_topology topology;
    ps_space space;
    ps_states states;
    ps_window window;
    void *method;
    double *method_numbers, *fixed_squares;
    double largest_norms[PS_MOST_UNKNOWNS]; /* of the first `normed` snapshots */
    int normed;
    double *all_schedules; /* of the window, on their way to or from a checkpoint */
    ps_sequential_run sequential[PS_SEQUENTIAL_RUNS];
    ps_propagator *inspector; /* NULL unless the splitting is watched */

    ps_job_part parts[PS_MOST_UNKNOWNS];
    int part_count;
    ps_meter *meter;  /* measures the flows, if the problem is not linear or has a v */
    double *exported; /* a snapshot's values, or a state's, on their way to a file */
    ps_range nodes;   /* along x, of this rank's snapshots */
    ps_stored_shape stored;
    ps_store *solution;
    uint64_t solution_sum; /* the checksum of the first `summed_snapshots` */
    int summed_snapshots;

    double last_checkpoint, checkpoint_seconds;
    bool checkpoint_failed;    /* the last one did, and the user knows */
    uint64_t resumed_progress; /* a checksum of where the restart began, or 0 */
} ps_job;

/* Local. Places the window that starts with this slice, and resets the method. */
void ps_job_place_window(ps_job *job, int first);

/* Combines the groups' notes of the iteration and the maxima of the results. */
void ps_job_combine_notes(ps_job *job);

static inline bool ps_job_leads(const ps_job *job)
{
    return ps_rank(job->topology.world) == 0;
}

static inline ps_status ps_job_agree(const ps_job *job, ps_status status)
{
    return ps_agree(job->scope, job->topology.world, status);
}

#endif
