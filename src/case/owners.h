/* From the boundary sections of a case to the list of the owners of its facets. */
#ifndef PS_CASE_OWNERS_H
#define PS_CASE_OWNERS_H

#include "case/case.h"

/* Checks the sections, and fills in the case's `boundaries` and `fixed_faces`. */
ps_status ps_settle_boundaries(ps_scope *scope, ps_case *problem, ps_formula *default_value);

/* Then, for all unknowns: refuses a key that no condition uses, and one that is missing. */
ps_status ps_check_boundary_keys(ps_scope *scope, const ps_case *problem);

#endif
