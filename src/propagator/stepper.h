/* The inside of a propagator, shared by its construction, its stepping and its schemes. */
#ifndef PS_PROPAGATOR_STEPPER_H
#define PS_PROPAGATOR_STEPPER_H

#include "nonlinear/newton.h"
#include "nonlinear/reaction.h"
#include "propagator/factors.h"
#include "propagator/propagator.h"
#include "space/functional.h"

enum { PS_MOST_WORK_VECTORS = 4 };

/* What each state of a batch needs. The first unknown's vectors have the parts of all. */
typedef struct {
    ps_vector own;       /* room to work in, if the state itself has too little */
    ps_vector increment; /* after a step, its embedded estimate */
    ps_vector work[PS_MOST_WORK_VECTORS];
    ps_vector fallback;       /* the last state that passed error control outright */
    ps_vector start;          /* of a step that Newton's method may fail in */
    double last_to, last_tau; /* of the last such step, if it succeeded */
    ps_moment *now, *next;
    ps_load *whole_load, *term_loads[PS_MOST_TERMS];
    double range;              /* of u, lately */
    double *losses, *supplies; /* of each column, during a sweep */
} ps_member;

/* Each unknown has one, and they form a list. With several, a batch has one member. */
struct ps_propagator {
    ps_scope *scope;
    ps_recipe recipe;
    const ps_space *space;
    const ps_states *home, *states; /* as it gets them, and as they lie between its steps */
    const ps_propagator *fitted_to; /* of a coarse one */
    ps_region *region;
    ps_split split;

    /* A problem that is not linear has one of these. The first replaces the factors and the
     * forcings. */
    ps_newton *newton;
    ps_reaction *reaction;
    struct ps_explicit *explicit_steps; /* beside the reaction, in place of the factors */

    struct ps_external_steps *external; /* for a stepper of the caller's, in place of all below */

    ps_factor_cache factors;
    const ps_operator *whole; /* NULL unless the scheme evaluates it */
    ps_forcing forcings[PS_MOST_TERMS], whole_forcing;
    ps_functional losses[PS_MOST_TERMS], whole_losses, total; /* for the balance */

    /* Between steps, u lies as the last stage leaves it. to_stage[j] comes from the stage before;
     * to_stencil gives a rank all the columns that it works on, and a halo. */
    ps_transfer *from_home, *to_home, *to_stage[PS_MOST_TERMS], *to_stencil;

    ps_member members[PS_LARGEST_BATCH];
    ps_vector spare; /* for ps_splitting_error */

    ps_propagator *next;
    struct ps_stepper *stepper; /* room for that of a later unknown */
};

/* One step of some members, between each one's two moments. In a split step, each unknown has one
 * for its parts. */
typedef struct ps_stepper {
    const ps_propagator *p;
    const ps_factors *factors;
    double tau;
    double lead; /* the data at the step's end is now + lead (next - now) */
    bool forced;
    int count;
    ps_member *members[PS_LARGEST_BATCH];
    ps_vector u[PS_LARGEST_BATCH], increment[PS_LARGEST_BATCH];
    ps_gain *gains[PS_LARGEST_BATCH]; /* that the step adds this rank's part to; may be NULL */
    bool counts_exchange[PS_LARGEST_BATCH]; /* else the step adds only what sources supply */
    struct ps_stepper *next;
} ps_stepper;

/* Collective over the strip axis. Finds or makes the factors for steps of this length. */
ps_status ps_stepper_factor(ps_propagator *p, double length, ps_stepper *stepper);

/* Likewise. Leaves the first parts to a stepper that has whole states, and adds one for each other.
 */
ps_status ps_stepper_divide(ps_propagator *p, double length, ps_stepper *stepper);

#endif
