/* A plan written down as a case, for readers of a solution. */
#ifndef PS_OUTPUT_RESOLVED_H
#define PS_OUTPUT_RESOLVED_H

#include "plan/plan.h"

/* A case file that repeats the run, with defaults and the choices of `auto` filled in. */
ps_status ps_resolved_case(ps_scope *scope, const ps_plan *plan, char **text);

#endif
