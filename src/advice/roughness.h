/* Jumps in the initial state, found as large second differences on a sampling grid. */
#ifndef PS_ADVICE_ROUGHNESS_H
#define PS_ADVICE_ROUGHNESS_H

#include "plan/plan.h"

/* Whether the initial state jumps, inside or against a Dirichlet face. Split schemes of the Douglas
 * kind hardly damp such a jump on a fine grid, which a small grid does not show. */
ps_status ps_starts_rough(ps_scope *scope, const ps_plan *plan, bool *rough);

#endif
