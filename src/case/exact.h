/* The source that makes `exact` the solution. */
#ifndef PS_CASE_EXACT_H
#define PS_CASE_EXACT_H

#include "case/case.h"

/* `exact` has that of each unknown, or NULL. */
ps_status ps_derive_source(ps_scope *scope, ps_case *problem, ps_formula *const *exact);

#endif
