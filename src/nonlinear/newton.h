/* Newton's method for one implicit stage:   heat(u) - shift * inflow(t, u) = target.
 *
 * Its matrix is kept, from step to step, while it still fits and the updates fall fast.
 *
 * All calls are collective over the strip axis. A failure to converge is no error: it sets
 * `failed`, and later calls do nothing until the caller clears that. */
#ifndef PS_NONLINEAR_NEWTON_H
#define PS_NONLINEAR_NEWTON_H

#include "nonlinear/equations.h"
#include "nonlinear/jacobian.h"
#include "nonlinear/mixing.h"

typedef struct {
    ps_equations equations;
    ps_correction *corrections; /* for each unknown */
    ps_jacobian *jacobian;      /* NULL for one unknown */
    ps_vector update;
    ps_mixer mixer;
    const ps_transfer *halo;
    double tolerance, ranges[PS_MOST_UNKNOWNS]; /* each error is to be under their product */
    double rate;                                /* at which updates last fell */

    bool failed;
    ps_fault fault; /* this rank's last one, since the caller cleared it */
} ps_newton;

/* Local. It must not move afterward. `regions` has that of each unknown. */
ps_status ps_newton_create(ps_scope *scope, ps_system system, const ps_region *const *regions,
                           const ps_solver *kind, const ps_states *states, const ps_transfer *halo,
                           ps_newton *newton);

/* Evaluates some parts of the equation at a state. */
void ps_newton_evaluate(ps_newton *newton, ps_vector u, double t, unsigned parts);

/* target = keep * target + of_heat * heat + of_inflow * inflow, as last evaluated. */
void ps_newton_aim(ps_newton *newton, double keep, double of_heat, double of_inflow);

/* Adds this rank's part of each unknown's inflow, as last evaluated, over a time. */
void ps_newton_add_gains(const ps_newton *newton, double time, ps_gain *gains);

/* Improves u in place. The last evaluation is then that of the solution. */
ps_status ps_newton_solve(ps_newton *newton, ps_vector u, double t, double shift);

/* Makes the matrix of a single unknown at a state, for a caller that solves with it alone. */
ps_status ps_newton_linearise(ps_newton *newton, ps_vector u, double t, double shift);

/* With latent heat, u stalls and then leaps at each node in turn, which no step need follow. So the
 * second call replaces a difference in u by that of the heat which two stages moved, and takes it
 * through the matrix (Hosea and Shampine, 1996). The first call follows the first stage. */
void ps_newton_mark(ps_newton *newton);
ps_status ps_newton_filter(ps_newton *newton, ps_vector difference);

#endif
