/* From the keys of [domain] to a grid.
 *
 * The listed lines cut each axis into pieces. With `cells`, a piece has equal cells. With
 * `spacing`, its cells grow from both ends by a constant ratio until they reach the coarsest width;
 * it takes the fewest that cover it, and all shrink alike to fit. */
#ifndef PS_CASE_DOMAIN_H
#define PS_CASE_DOMAIN_H

#include "case/case.h"

/* Sets the dimension, from `cells` or else from the axes that are given. */
ps_status ps_domain_dimension(ps_scope *scope, ps_case *problem);

/* Makes the case's two grids, once all the keys of their shape are read. */
ps_status ps_domain_grid(ps_scope *scope, ps_case *problem);

#endif
