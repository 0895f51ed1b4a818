/* Choices that cannot work together, or on this problem. */
#ifndef PS_PLAN_CHECKS_H
#define PS_PLAN_CHECKS_H

#include "plan/plan.h"

/* Whether an implicit step is too long for the growth of u. */
bool ps_outruns_growth(const ps_plan *plan, const ps_recipe *recipe);

/* Refuses a complete plan, and names the key to change. */
ps_status ps_plan_check(ps_scope *scope, const ps_plan *plan);

#endif
