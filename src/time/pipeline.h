/* The bookkeeping of parareal.
 *
 * Groups form a pipeline: each corrects its slices, sends the last end on, and only then runs F. So
 * slices stand at different iterations, and each keeps its own count; a checkpoint can take them as
 * they are, and any layout can go on from there. n numbers the group's own slices.
 *
 * For a linear problem, F(U) = F(old U) + F0(U - old U), where F0 has no source and no boundary
 * data. After the first iteration only changes are then propagated. */
#ifndef PS_TIME_PIPELINE_H
#define PS_TIME_PIPELINE_H

#include <limits.h>

#include "time/method.h"

enum { PS_NOT_FINISHED = INT_MAX };

typedef struct {
    int iteration, finished_at;
    double peak;           /* the largest |U| up to this slice's end */
    ps_vector start, fine; /* old U[n], and F of it */
    double largest_start;  /* the largest start that has gone into `fine` */
    bool has_fine;
    bool start_moved; /* U[n] is newer than `start` */
    ps_cursor cursor; /* if it has begun, a checkpoint left `fine` so far */
    ps_gain gain;     /* up to there */
} ps_slice;

typedef struct {
    ps_window *window;
    ps_slice *slices;
    ps_vector *next; /* a slice's new end; and a batch of F */
    ps_vector spare; /* for ps_window_coarse_change */
    ps_batch batch;  /* of F, while it runs */
    int members[PS_LARGEST_BATCH];
    bool is_fresh; /* no checkpoint holds any work on this window */
    int iteration;
    int resume_at;  /* the first iteration that some slice still needs */
    ps_note before; /* the latest news of the slice before the group's first */
    ps_note latest; /* the news of the slice before the one at hand */
} ps_pipeline;

/* False once the group's slices are finished, or the iterations have run out. */
bool ps_pipeline_next_iteration(ps_pipeline *p);

/* In place of iteration 0: every slice starts as the window does, or where the group's F got to. */
void ps_pipeline_skip_guess(ps_pipeline *p);

/* Brings `start` and `fine` up to date for every slice that this iteration corrects. */
ps_status ps_pipeline_run_fine(ps_pipeline *p);

/* Waits for the new U[n], and tells whether this iteration still has to correct the slice. */
ps_status ps_pipeline_await_start(ps_pipeline *p, int n, bool *due);

/* The newest U[n]. */
const ps_vector *ps_pipeline_start(const ps_pipeline *p, int n);

/* Whether the start of the slice at hand was finished in an earlier iteration. */
static inline bool ps_pipeline_start_is_final(const ps_pipeline *p)
{
    return p->latest.finished_at < p->iteration;
}

/* What a fitted G must know to move the change of a slice's start, where u has been this large. */
ps_change ps_pipeline_change(const ps_pipeline *p, int n, double peak);

/* Makes *next the slice's end, and measures its change. `moved` is the change of its start. It does
 * not poll. */
ps_status ps_pipeline_accept(ps_pipeline *p, int n, const ps_change *moved);

/* Sends the last end to the next group, and reports the iteration. */
void ps_pipeline_pass_on(ps_pipeline *p);

/* Only reports it. */
void ps_pipeline_report(ps_pipeline *p);

/* As in ps_method; in time/pipeline_state.c. */
ps_method_needs ps_pipeline_needs(const ps_solver_keys *keys, int batch);
ps_status ps_pipeline_create(ps_scope *scope, ps_window *window, void **state);
size_t ps_pipeline_number_count(const ps_window *window);
void ps_pipeline_save(const void *state, double *numbers);
void ps_pipeline_load(void *state, const double *numbers);
int ps_pipeline_vector_count(const void *state);
const ps_vector *ps_pipeline_vector(const void *state, int n, int which);

#endif
