/* A splitting scheme that advances states over their slices. */
#ifndef PS_TIME_PROPAGATOR_H
#define PS_TIME_PROPAGATOR_H

#include "linear/linear.h"
#include "space/states.h"

/* A propagator's description, with nothing left to choose. */
typedef struct {
    const char *section; /* of the case, for messages */
    ps_stepping stepping;
    ps_linear_kind linear;
    int span;  /* slices that one application covers */
    int batch; /* states that advance together, to share one pass over a Cholesky factor */
} ps_recipe;

typedef struct ps_propagator ps_propagator;

/* States that advance together. Without `forced`, source and boundary data are left out, which is
 * how differences of solutions move. */
typedef struct {
    int count;
    ps_vector states[PS_LARGEST_BATCH];
    int slices[PS_LARGEST_BATCH];
    bool forced;
} ps_batch;

double ps_recipe_step(const ps_case *problem, const ps_recipe *recipe);
ps_status ps_recipe_split(ps_scope *scope, const ps_case *problem, const ps_recipe *recipe,
                          int ranks, ps_split *split);

/* Collective over the strip axis, and fails on all of it. */
ps_status ps_propagator_create(ps_scope *scope, ps_space *space, const ps_states *states,
                               const ps_recipe *recipe, ps_propagator **propagator);

const ps_recipe *ps_propagator_recipe(const ps_propagator *propagator);

/* Collective over the strip axis. Takes these steps of each state's slice, in place. */
ps_status ps_propagate(ps_propagator *propagator, const ps_batch *batch, ps_range steps);

#endif
