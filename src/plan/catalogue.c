#include "plan/catalogue.h"

#include "linear/solvers.h"
#include "time/method.h"

const ps_catalogue ps_all_variants = {{[PS_BOUNDARY_KINDS] = ps_boundary_kind_row,
                                       [PS_SCHEMES] = ps_scheme_row,
                                       [PS_METHODS] = ps_method_row,
                                       [PS_SOLVERS] = ps_solver_row}};
