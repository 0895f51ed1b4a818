/* Generalised conjugate residuals (Eisenstat, Elman and Schultz, 1983), for systems that are not
 * symmetric. The residual never grows, so two preconditioners can compete: the one that did better
 * last time is used, and the other now and then. The matrix must damp, as I + shift L does, so that
 * a residual bounds its error. */
#ifndef PS_LINEAR_GCR_H
#define PS_LINEAR_GCR_H

#include "multigrid/progress.h"
#include "space/states.h"

enum { PS_MOST_DIRECTIONS = 100 };

/* A new direction is orthogonal to so many before it; fewer if a whole vector has many values. */
int ps_gcr_directions(double values);

/* Both are collective over the strip axis, and may write to the halo of x. */
typedef struct {
    void (*apply)(void *context, ps_vector x, ps_vector out);
    ps_status (*precondition)(void *context, bool second, ps_vector residual, ps_vector out);
    void *context;
} ps_gcr_system;

typedef struct {
    const ps_states *states;
    ps_gcr_system system;
    double units[PS_MOST_UNKNOWNS]; /* of each part; they begin as 1 */
    int patience; /* iterations before the second preconditioner is tried; it begins as 1 */
    int room;
    ps_vector residual, directions[PS_MOST_DIRECTIONS], images[PS_MOST_DIRECTIONS];
    double squares[PS_MOST_DIRECTIONS]; /* of the images */

    /* Of the last solve. */
    int iterations;
    bool converged;
    double unit; /* of `residual`, if there were any */
} ps_gcr;

/* Local. Pages that stay untouched cost nothing, and most systems need few directions. */
ps_status ps_gcr_create(ps_scope *scope, const ps_states *states, ps_gcr_system system,
                        ps_gcr *gcr);

/* Collective over the strip axis. Solves in place. A right-hand side that is not finite stays so.
 */
ps_status ps_gcr_solve(ps_gcr *gcr, ps_vector x, ps_goal goal, int most_iterations);

#endif
