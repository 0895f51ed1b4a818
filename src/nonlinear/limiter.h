/* Second order for a flow that outruns diffusion within a cell.
 *
 * The links then have an added conductance (space/links.h). What that moves is taken back, but by
 * the limited slope of u at the upwind node in place of the link's own. Where u is smooth, the two
 * agree, and the difference is a central one again. At an extreme the slope is 0, so no new one can
 * arise (van Albada, van Leer and Roberts, 1982). */
#ifndef PS_NONLINEAR_LIMITER_H
#define PS_NONLINEAR_LIMITER_H

#include "nonlinear/equation.h"

typedef struct ps_limiter ps_limiter;

/* Local. `owned` has the equation's columns on each strip rank. */
ps_status ps_limiter_create(ps_scope *scope, ps_equation *equation, const ps_range *owned,
                            ps_limiter **limiter);

/* Collective over the strip axis. Adds to the inflow that the equation has just evaluated. */
void ps_limiter_add(ps_limiter *limiter);

#endif
