/* Explicit steps, as chains of stages. Each stage evaluates the equation once, for all unknowns.
 *
 * Several stages cross the grid together, each one column behind the one before, so that they find
 * their data in cache. They leave a wedge at each end of a thread's columns, which is filled in
 * afterwards, when the neighbours' values are known. */
#ifndef PS_PROPAGATOR_EXPLICIT_H
#define PS_PROPAGATOR_EXPLICIT_H

#include "propagator/stepper.h"

enum { PS_MOST_STAGES = 250, PS_EXPLICIT_WORK_VECTORS = 2 };

/* With Y_0 = U and D_j = Y_j - U, stage j of a step gives
 *     D_j = of_last D_{j-1} + of_second_last D_{j-2} + of_first D_1 + pace tau F(Y_{j-1}). */
typedef struct {
    double of_last, of_second_last, of_first, pace;
} ps_explicit_stage;

/* The estimate is `scale` times the distance of the result from the line through U and Y_{s-1}. */
typedef struct {
    int count;
    ps_explicit_stage stages[PS_MOST_STAGES + 1]; /* from 1 */
    double scale;
} ps_chain;

/* Local. */
ps_status ps_explicit_create(ps_propagator *p);

/* Both are collective over the strip axis. The first finds how many stages the step needs to be
 * stable, and fails if they are too many. */
ps_status ps_count_stages(const ps_stepper *stepper, int *count);
void ps_run_chain(const ps_stepper *stepper, const ps_chain *chain);

#endif
