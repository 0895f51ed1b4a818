/* A source that uses u, as the first term of a splitting. It couples no nodes, so its stage is
 * solved row by row, in the same pass as the right-hand side. */
#ifndef PS_NONLINEAR_REACTION_H
#define PS_NONLINEAR_REACTION_H

#include "nonlinear/terms.h"

typedef struct ps_reaction ps_reaction;

ps_status ps_reaction_create(ps_scope *scope, const ps_region *region, ps_range columns,
                             ps_reaction **reaction);

/* row += scale r(t, u), where r is the source over the capacity. It keeps r for the next call.
 * Returns the heat that it adds. */
double ps_reaction_add(const ps_reaction *reaction, ps_site at, double t, double scale,
                       const double *u, double *row);

/* Replaces a row by the D for which  D = row + shift (r(t, u + D) - the kept r).  Without u, the
 * row is the state, and nothing was kept:  D = row + shift r(t, D).  Returns the heat that it adds.
 */
double ps_reaction_solve(const ps_reaction *reaction, ps_site at, double t, double shift,
                         const double *u, double *row);

#endif
