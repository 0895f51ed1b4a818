/* Short runs of the problem on a small grid, on one rank. They read no clock, so they repeat. */
#ifndef PS_ADVICE_TRIAL_H
#define PS_ADVICE_TRIAL_H

#include "plan/plan.h"

/* The relative distance of a split propagator from the same scheme unsplit, in its first steps. NaN
 * if nothing happens in them, or if the small problem cannot be run; the real one then reports what
 * is wrong. */
ps_status ps_try_splitting(ps_scope *scope, const ps_plan *plan, ps_stepping fine, double *error);

/* The problem's grid with fewer cells: about `most`, in the same proportions. */
ps_grid ps_smaller_grid(const ps_grid *grid, double most);

#endif
