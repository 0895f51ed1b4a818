#include "linear/linear.h"

const bool ps_have_multigrid = false;

ps_status ps_multigrid_create(ps_scope *scope, const ps_system *system, const ps_operator *op,
                              ps_linear **solver)
{
    (void)system, (void)op, (void)solver;
    return ps_refuse(scope, "this build has no hypre, so it has no multigrid solver");
}
