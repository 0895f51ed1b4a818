/* What a method in time works with: a window of slices, propagators, and its neighbours.
 *
 * Slices are numbered from the window's start. Arrays of states hold only the group's own slices,
 * each by its end. Calls that return a status may be interrupted, as in parallel/post.h. */
#ifndef PS_TIME_MARCH_H
#define PS_TIME_MARCH_H

#include "base/clock.h"
#include "base/log.h"
#include "parallel/post.h"
#include "time/history.h"
#include "time/propagator.h"

enum { PS_MOST_LEVELS = 30 };

typedef struct {
    ps_scope *scope;
    const ps_solver_keys *keys;
    const ps_states *states;
    ps_topology *topology;
    ps_post *post;
    ps_clock *clock;
    ps_log *log;
    ps_propagator *fine, *coarse[PS_MOST_LEVELS];
    int coarse_levels;
    int capacity; /* the most slices that this group owns */

    int first, count; /* the window's place among all slices */
    ps_range own;
    ps_vector start, *ends;
    ps_vector incoming, outgoing;
    const double *rims;        /* what Dirichlet nodes add to each end's squared norm */
    const ps_vector *verified; /* the sequential fine solution, or NULL */
    double peak;               /* the largest size before the window; see ps_march_size */
    double departure_factor;   /* 0 if sizes are norms */
    char *schedules;           /* of the group's own slices */
    size_t schedule_size;

    ps_history history;
    ps_status failure; /* of this group, until a meeting spreads it */
    double slices_done, slices_expected;
} ps_march;

/* A method keeps its own state, which a checkpoint stores as numbers and as vectors for each slice,
 * beside `ends`. A checkpoint can come at any poll or wait. */
typedef struct {
    double vectors_per_slice, extra_vectors; /* for the memory estimate */
} ps_method_needs;

typedef struct {
    ps_method_needs (*needs)(const ps_solver_keys *keys, int batch);
    ps_status (*create)(ps_scope *scope, ps_march *march, void **state);
    /* Solves the window, from where `numbers` left it. */
    ps_status (*solve)(void *state);

    size_t (*number_count)(const ps_march *march);
    /* Each number is written by one group only. All zeros stand for a fresh window. */
    void (*save)(const void *state, double *numbers);
    void (*load)(void *state, const double *numbers);
    int (*vector_count)(const void *state);
    /* NULL where there is nothing to store. */
    const ps_vector *(*vector)(const void *state, int own_index, int which);
} ps_method;

extern const ps_method ps_serial, ps_parareal, ps_mgrit, ps_gmres;

/* Starts the progress report on work of this many slices. */
void ps_march_expect(ps_march *march, double slices);

/* Adds the state at the start of one of the group's own slices to a batch. */
void ps_march_enlist(const ps_march *march, ps_batch *batch, int own_index, ps_vector state);

/* Advances a batch from its cursors to the ends of its slices. It polls every few milliseconds,
 * with the cursors up to date. */
ps_status ps_march_advance(ps_march *march, ps_propagator *propagator, ps_batch *batch);

/* What the tolerance is a fraction of, for a state with these squares of its norm and of its
 * distance from the window's start. Unless the user sets the tolerance, a large offset must not
 * loosen it. */
double ps_march_size(const ps_march *march, double norm_squared, double departure_squared);

/* This rank's part of the second square, or 0 if it is not needed. */
double ps_march_departure(const ps_march *march, ps_vector state);

/* One application of a coarse propagator to the state at the start of a slice. Never polls. */
ps_status ps_march_coarse(ps_march *march, int level, int slice, bool forced, ps_vector state);

/* Ends the run on all ranks with the present message. */
ps_status ps_march_fail(ps_march *march, ps_status status);
ps_status ps_march_fail_not_finite(ps_march *march, int slice);

/* As in parallel/post.h, to and from the owner of a slice, and timed as waiting. */
ps_status ps_march_reserve(ps_march *march);
ps_status ps_march_receive(ps_march *march, int slice, ps_note *note); /* into `incoming` */
ps_status ps_march_gather(ps_march *march);

/* Sends a copy, so the state may change at once. */
ps_status ps_march_send_copy(ps_march *march, int slice, ps_vector state);

/* Steps through the window sequentially from `start`, one group after the other. */
ps_status ps_march_in_order(ps_march *march, ps_propagator *propagator, ps_vector start,
                            const ps_vector *ends);

/* After a gather: makes the window's last end the `start` of every group. */
void ps_march_hand_over(const ps_march *march, const ps_vector *ends, ps_vector start);

static inline ps_schedule *ps_march_schedule(const ps_march *march, int own_index)
{
    return (ps_schedule *)(void *)(march->schedules + (size_t)own_index * march->schedule_size);
}

static inline int ps_march_owner(const ps_march *march, int slice)
{
    return ps_slice_owner(march->topology, march->count, slice);
}

#endif
