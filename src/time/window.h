/* What a method in time works with: a window of slices, propagators, and its neighbours.
 *
 * Slices are numbered from the window's start. Arrays of states hold only the group's own slices,
 * each by its end. Calls that return a status may be interrupted, as in parallel/channel.h. */
#ifndef PS_TIME_WINDOW_H
#define PS_TIME_WINDOW_H

#include "base/clock.h"
#include "base/log.h"
#include "parallel/channel.h"
#include "propagator/propagator.h"
#include "time/history.h"

enum { PS_MOST_LEVELS = 30 };

/* How a method may shorten its coarse sweeps, with a coarse propagator that is fitted. */
typedef struct {
    bool proves;      /* a bound can end the iteration */
    bool skips_guess; /* the fine steps do not depend on the first guess, so any will do */
    bool scans;       /* the first correction takes log2 of the groups in rounds */
} ps_sweeps;

typedef struct {
    ps_scope *scope;
    const ps_case *problem; /* for the times of its slices, and whether it is linear */
    const ps_solver_keys *keys;
    const ps_states *states;
    ps_topology *topology;
    ps_channel *channel;
    ps_clock *clock;
    ps_log *log;
    ps_propagator *fine, *coarse[PS_MOST_LEVELS];
    int coarse_levels;
    ps_sweeps sweeps;
    bool doubts_linearity; /* we have only the caller's word for it */
    int capacity;          /* the most slices that this group owns */

    int first, count; /* the window's place among all slices */
    ps_range own;
    ps_vector start, *ends;
    ps_vector incoming, outgoing;
    const double *fixed_squares;    /* what Dirichlet nodes add to each end's squared norm */
    const ps_vector *verified;      /* the sequential fine solution, or NULL */
    double peak;                    /* the largest size before the window; see ps_window_size */
    double peaks[PS_MOST_UNKNOWNS]; /* the same for each unknown */
    double departure_factor;        /* 0 if sizes are norms */
    char *schedules;                /* of the group's own slices */
    size_t schedule_size;

    ps_history history;
    ps_status failure; /* of this group, until an interrupt spreads it */
    double slices_done, slices_expected;
} ps_window;

/* Starts the progress report on work of this many slices. */
void ps_window_expect(ps_window *window, double slices);

/* Adds the state at the start of one of the group's own slices to a batch. */
void ps_window_add_to_batch(const ps_window *window, ps_batch *batch, int own_index,
                            ps_vector state);

/* Steps that were chosen from another start need not suit this one, if the problem is not linear.
 * So it lets the next sweep choose again, until the start has settled to the accuracy. It spoils
 * `old_start`. */
void ps_window_review_steps(const ps_window *window, int own_index, ps_vector start,
                            ps_vector old_start);

/* Advances a batch from its cursors to the ends of its slices. It polls every few milliseconds,
 * with the cursors up to date. */
ps_status ps_window_advance(ps_window *window, ps_propagator *propagator, ps_batch *batch);

/* What the tolerance is a fraction of, for a state with these squares of its norm and of its
 * distance from the window's start. Unless the user sets the tolerance, a large offset must not
 * loosen it. */
double ps_window_size(const ps_window *window, double norm_squared, double departure_squared);

/* This rank's part of the second square, or 0 if it is not needed; and the same for one unknown. */
double ps_window_own_departure(const ps_window *window, const ps_states *unknown, ps_vector state);
double ps_window_departure(const ps_window *window, ps_vector state);

/* Collective over the strip axis. With several unknowns: the largest distance of one from an older
 * state, over its own size, so that a trace counts as much as the bulk. It is 0 for a single
 * unknown. */
double ps_window_relative_change(const ps_window *window, ps_vector state, ps_vector old);

/* Likewise. The sizes themselves. */
void ps_window_sizes(const ps_window *window, ps_vector state, double *sizes);

/* One application of a coarse propagator to the state at the start of a slice. Never polls. */
ps_status ps_window_coarse(ps_window *window, int level, int slice, bool forced, ps_vector state);

/* out = G(start) - G(old_start) for a slice, on the first coarse level. `spare` is used only if the
 * problem is not linear; if it is, the difference moves without source and boundary data. */
ps_status ps_window_coarse_change(ps_window *window, int slice, ps_vector start,
                                  ps_vector old_start, ps_vector spare, ps_vector out,
                                  ps_change *change);

/* Moves a change over some slices. A failure stays with the group, so that collectives can go on.
 */
ps_status ps_window_move_change(ps_window *window, ps_range slices, ps_vector state,
                                ps_change *change);

/* Ends the run on all ranks. */
ps_status ps_window_fail_not_finite(ps_window *window, int slice);

/* As in parallel/channel.h, to and from the owner of a slice, and timed as waiting. */
ps_status ps_window_reserve(ps_window *window);
ps_status ps_window_receive(ps_window *window, int slice, ps_note *note); /* into `incoming` */
ps_status ps_window_gather(ps_window *window);

/* Sends a copy, so the state may change at once. */
ps_status ps_window_send_copy(ps_window *window, int slice, ps_vector state);

/* Steps through the window sequentially from `start`, one group after the other. */
ps_status ps_window_in_order(ps_window *window, ps_propagator *propagator, ps_vector start,
                             const ps_vector *ends);

/* After a gather: the sum of the gains in the schedules of all groups. */
ps_gain ps_window_gain(const ps_window *window, int unknown);

/* After a gather: makes the window's last end the `start` of every group. */
void ps_window_hand_over(const ps_window *window, const ps_vector *ends, ps_vector start);

static inline ps_schedule *ps_window_schedule(const ps_window *window, int own_index)
{
    return (ps_schedule *)(void *)(window->schedules + (size_t)own_index * window->schedule_size);
}

/* That of any unknown. */
static inline ps_schedule *ps_window_schedule_of(const ps_window *window, int own_index,
                                                 int unknown)
{
    return ps_schedule_of(&ps_propagator_recipe(window->fine)->control,
                          ps_window_schedule(window, own_index), unknown);
}

static inline int ps_window_owner(const ps_window *window, int slice)
{
    return ps_slice_owner(window->topology, window->count, slice);
}

#endif
