#include "linear/linear.h"

const ps_solver ps_hypre_solver = {
    .variant = {"multigrid", "Not in this build.", ""}, .name = "multigrid", .missing = "hypre"};
