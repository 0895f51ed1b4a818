/* A propagator advances states from t0 to t1, by a scheme, a splitting and a linear solver.
 *
 * It chooses its own steps, and knows neither of other slices nor of the method that calls it. A
 * recipe describes it completely, so its memory and cost are known before it is built. */
#ifndef PS_PROPAGATOR_PROPAGATOR_H
#define PS_PROPAGATOR_PROPAGATOR_H

#include "linear/linear.h"
#include "propagator/control.h"
#include "propagator/scheme.h"
#include "space/states.h"

/* A propagator's description, with nothing left to choose. */
typedef struct {
    const char *section; /* of the case, for messages */
    ps_stepping stepping;
    const ps_solver *linear;
    double tolerance; /* of an inexact solver */
    ps_step_rule rule;
    int stride; /* the slices that it advances over at once */
    int parts;  /* into which it cuts each step of the rule */
    int batch;  /* states that advance together, to share one pass over a factor or a stencil */
    int factor_sets;       /* step sizes whose factors it keeps */
    double most_stiffness; /* of an explicit step: its length times the reaction's rate */

    bool is_implicit; /* Newton's method solves its steps */
    bool is_fine;     /* its steps make the answer, so it refuses those that rounding would spoil */
    bool estimates;   /* it notes its embedded estimate in the schedules */
    bool inspects;    /* it has room for ps_splitting_error */
    ps_control control; /* its accuracy is 0 unless the estimate also chooses the steps */
} ps_recipe;

typedef struct ps_propagator ps_propagator;

/* States that advance together. Without `forced`, source and boundary data are left out, which is
 * how differences of solutions move. */
typedef struct ps_batch {
    int count;
    bool forced;
    ps_vector states[PS_LARGEST_BATCH];
    ps_span spans[PS_LARGEST_BATCH];
    ps_cursor cursors[PS_LARGEST_BATCH];
    ps_gain gains[PS_LARGEST_BATCH]; /* of the first unknown so far, by the fine scheme's own
                                        quadrature; the others' are in their schedules */
    ps_schedule *schedules[PS_LARGEST_BATCH]; /* NULL for a coarse propagator */
} ps_batch;

/* The length of the longest step on level 0. */
double ps_recipe_step(const ps_case *problem, const ps_recipe *recipe);

/* Whether all its steps are equal, so that its solvers are updated only once. */
bool ps_recipe_has_one_step(const ps_recipe *recipe);

ps_status ps_recipe_split(ps_scope *scope, const ps_case *problem, const ps_recipe *recipe,
                          int ranks, ps_split *split);

/* Collective over the strip axis, and fails on all of it. */
ps_status ps_propagator_create(ps_scope *scope, ps_space *space, const ps_states *states,
                               const ps_recipe *recipe, ps_propagator **propagator);

const ps_recipe *ps_propagator_recipe(const ps_propagator *propagator);

/* Tells error control the range of an unknown at first and so far, and the level that the next
 * slices start from. */
void ps_propagator_carry(ps_propagator *propagator, int unknown, ps_interval initial,
                         ps_interval seen, int first_demand);

/* Collective over the strip axis. Advances the states from their cursors, in place: to the ends of
 * their spans, or by about `steps`, and then to where a checkpoint can take them. */
ps_status ps_propagate(ps_propagator *propagator, ps_batch *batch, int steps);

/* A change of a state, on its way through a coarse propagator. Only one that is fitted reads the
 * first three members, and writes the others. */
typedef struct ps_change {
    const ps_schedule *schedule; /* of the fine steps, or NULL */
    double goal;                 /* for the norm of the error, from then on; or 0 */
    const ps_vector *around;     /* where to linearise a problem that is not linear */
    double size;                 /* its norm before */
    bool is_proven;              /* the fine steps would move it alike, to within the goal */
    ps_gain gain;
} ps_change;

/* Collective over the strip axis. Advances it over a span in place, without source and boundary
 * data. */
ps_status ps_propagate_change(ps_propagator *coarse, ps_span span, ps_vector state,
                              ps_change *change);

/* Shows a coarse propagator the fine one that it stands in for. */
void ps_propagator_fit_to(ps_propagator *coarse, const ps_propagator *fine);

/* The sum of the shares of their spans that the states have passed; `count` when all are done. */
double ps_batch_progress(const ps_propagator *propagator, const ps_batch *batch);

/* Collective over the strip axis. Estimates the largest error at any node that split steps of this
 * length have left in each unknown at time t. The scheme must have a `residual`. */
ps_status ps_splitting_error(ps_propagator *propagator, ps_vector state, double t, double length,
                             double *errors);

#endif
