/* The last level of the multigrid, which is small enough to solve exactly.
 *
 * Elimination keeps each row's excess over its links, and so never subtracts (Grassmann, Taksar and
 * Heyman, 1985). The faintest anchor is then as accurate as the strongest link. */
#ifndef PS_MULTIGRID_BOTTOM_H
#define PS_MULTIGRID_BOTTOM_H

#include "base/scope.h"

typedef struct {
    int count;
    double *links; /* count x count, from each node to later ones; then the factor */
    double *excess, *inverse;
    int *ends; /* of each row's entries that are not 0 */
} ps_bottom;

ps_status ps_bottom_create(ps_scope *scope, int count, ps_bottom *bottom);

/* Factors the links and the excess that the caller has filled in. */
void ps_bottom_factor(const ps_bottom *bottom);

void ps_bottom_solve(const ps_bottom *bottom, const double *b, double *x);

#endif
