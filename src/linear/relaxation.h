/* Gauss-Seidel over the lines along y, forward and back. One of its two ways follows the flow,
 * where it solves an upwind stencil almost at once. Each rank and thread relaxes its own columns.
 */
#ifndef PS_LINEAR_RELAXATION_H
#define PS_LINEAR_RELAXATION_H

#include "space/operator.h"

typedef struct {
    const ps_operator *op;
    ps_range columns;
    double shift;
    ps_vector pivots;
    double *rows; /* one for each thread */
} ps_relaxation;

ps_status ps_relaxation_create(ps_scope *scope, const ps_space *space, ps_range columns,
                               ps_relaxation *relaxation);

/* For (I + shift L) x = r. The operator must stay. */
void ps_relaxation_update(ps_relaxation *relaxation, const ps_operator *op, double shift);

/* Writes x, which needs room for a halo. With `crosswise`, z runs against x. */
void ps_relax(const ps_relaxation *relaxation, bool crosswise, ps_vector r, ps_vector x);

#endif
