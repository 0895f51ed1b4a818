/* The Jacobian of several unknowns, and Newton's update from it.
 *
 * In the units of each unknown's matrix (nonlinear/matrix.h) it is  I + shift L - S,  where L has
 * the links of each, and S the derivatives of the sources at each node. While S is small, the
 * update comes from  (I - S)(I + shift L):  a dense solve at each node, and a linear one for each
 * unknown. That conserves what the sources do. Where S is stiff too, that product is far off, and
 * only preconditions a Krylov method. Gauss-Seidel over the unknowns is good where it is bad, so
 * the two take turns. */
#ifndef PS_NONLINEAR_JACOBIAN_H
#define PS_NONLINEAR_JACOBIAN_H

#include "nonlinear/correction.h"
#include "space/states.h"

typedef struct ps_jacobian ps_jacobian;

/* Local. `corrections` has that of each unknown. */
ps_status ps_jacobian_create(ps_scope *scope, const ps_states *states, const ps_transfer *halo,
                             ps_correction *corrections, ps_jacobian **jacobian);

typedef struct {
    double shift;
    bool is_new; /* some unknown's matrix is */
    const double *units,
        *errors; /* of each unknown: its size, and the error that is small enough */
} ps_update_task;

/* Collective over the strip axis. Solves in place, at the last evaluation. If it cannot, the status
 * is PS_NOT_CONVERGED. */
ps_status ps_jacobian_solve(ps_jacobian *jacobian, ps_update_task task, ps_vector update);

/* The largest entry on the diagonal of S since the last call. */
double ps_jacobian_take_stiffness(ps_jacobian *jacobian);

#endif
