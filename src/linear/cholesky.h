/* What the other solvers for unsplit steps measure themselves against. */
#ifndef PS_LINEAR_CHOLESKY_H
#define PS_LINEAR_CHOLESKY_H

#include "linear/linear.h"

/* The seconds of all the task's updates and solves, with one factor of the whole grid. */
double ps_whole_factor_seconds(const ps_solver_task *task);

#endif
