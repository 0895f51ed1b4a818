/* Error control: judging each step by the scheme's embedded estimate.
 *
 * The first sweep over a slice judges its steps, and notes the levels that it had to demand in the
 * slice's schedule. Later sweeps repeat those steps, so the fine propagator is the same linear map
 * in every iteration. The error is the largest at any node, and is held against the range of u.
 * With several unknowns, each is held against its own, and a step must pass for all.
 *
 * After a break the estimate is large for a few steps of any size. The error that they make fades
 * with the transient itself, which the step rule has allowed for. So these steps pass provisionally
 * while their estimate falls as a transient's does, and are all taken again if it does not. That
 * does not hold for reactions: a step that jumps over two competing ones gets their yields wrong
 * for good. */
#ifndef PS_PROPAGATOR_CONTROL_H
#define PS_PROPAGATOR_CONTROL_H

#include "propagator/steps.h"
#include "space/forcing.h"

typedef struct {
    double t, level; /* from this time on */
} ps_demand;

/* The steps of one slice, and what the sweep that chose them saw. All doubles, for checkpoints; all
 * zeros stand for a slice that is not begun. Each further unknown has one after it, for its error,
 * what it saw, and its gain. */
typedef struct {
    double chosen; /* 1 once that sweep is complete */
    double steps, last_step, error;
    ps_interval seen, seen_at_start; /* values of u */
    double measured_at;              /* the step after which `seen` was last widened */
    double easy_steps, rejections;   /* steps in a row that could be longer; steps that failed */
    ps_demand failure;               /* the last one: until its end, steps stay on this level */
    ps_gain gain;                    /* over the slice, as the method in time has noted it */
    double demand_count;
    ps_demand demands[];
} ps_schedule;

/* What is known of an unknown's range. */
typedef struct {
    double variation;          /* over the run, if an earlier attempt found it; or 0 */
    ps_interval initial, seen; /* in the windows before this one */
} ps_scale;

typedef struct {
    double accuracy;
    double weight;         /* of the embedded difference in the estimate */
    double stiff_damping;  /* what a step leaves of a very stiff mode, at most */
    int demand_room;       /* in each schedule */
    int most_extra_levels; /* above the foreseen one */
    bool guessed_starts;   /* slices begin with the error of a coarse propagator */
    bool grows;            /* u can grow by itself, so the data says nothing of its range */
    int first_demand;      /* from the window before this one */
    int unknown_count;
    ps_scale scales[PS_MOST_UNKNOWNS];
} ps_control;

static inline size_t ps_schedule_size(int demand_room)
{
    return sizeof(ps_schedule) + (size_t)demand_room * sizeof(ps_demand);
}

static inline ps_schedule *ps_schedule_of(const ps_control *control, const ps_schedule *first,
                                          int unknown)
{
    return (ps_schedule *)(void *)((char *)first +
                                   (size_t)unknown * ps_schedule_size(control->demand_room));
}

/* The level that is demanded from time t on. */
int ps_schedule_demand(const ps_schedule *schedule, double t);

/* `starts` has the range of each unknown at time t, or is NULL. */
void ps_schedule_begin(const ps_control *control, double t, const ps_interval *starts,
                       ps_schedule *schedule);

/* A step that was taken, with its estimates. `extremes` gives the range of its result, at a cost.
 */
typedef struct {
    const ps_timeline *timeline;
    const ps_step *step;
    const double *errors;
    double stiffness; /* the step times the fastest rate of a reaction whose outcome depends on its
                         course; or 0 */
    double slice_start;
    double fallback; /* the time of the last state that passed outright */
    ps_interval (*extremes)(void *context, int unknown);
    void *context;
} ps_trial_step;

typedef enum { PS_PASSED, PS_PROVISIONAL, PS_REJECTED } ps_verdict;

/* Updates the schedule. After a rejection it demands a higher level from `fallback` on. */
ps_verdict ps_control_judge(const ps_control *control, const ps_trial_step *trial,
                            ps_schedule *schedule);

/* The error that rounding alone can make in such values. */
double ps_rounding_error(ps_interval values);

#endif
