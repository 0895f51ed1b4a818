/* The table of linear solvers, and the choice among them. */
#ifndef PS_LINEAR_SOLVERS_H
#define PS_LINEAR_SOLVERS_H

#include "linear/linear.h"

extern const ps_solver ps_transform_solver, ps_tridiagonal_solver, ps_transport_solver,
    ps_aggregation_solver, ps_hypre_solver, ps_cholesky_solver;

const ps_variant *ps_solver_row(int number);

/* Stands in for a solver in the plan of explicit steps. */
extern const ps_solver ps_no_solver;

/* The user's solver, which may be NULL, if it can solve the task. Else the first that can, and
 * pays. */
const ps_solver *ps_choose_solver(const ps_solver_task *task, const ps_solver *preferred);

#endif
