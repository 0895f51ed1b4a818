/* One unknown's links as they stand, with any positive diagonal, in a form that the linear solvers
 * take:  (I + shift links / diagonal) x = r. */
#ifndef PS_NONLINEAR_MATRIX_H
#define PS_NONLINEAR_MATRIX_H

#include "linear/linear.h"

typedef struct {
    ps_scope *scope;
    const ps_solver *kind;
    ps_region region;
    ps_system system;
    ps_vector diagonal; /* for the caller to fill */
    bool has_links;     /* else it is the identity */
    double shift;       /* 0 until it is made */

    ps_scope values; /* owns the next two */
    ps_operator op;
    ps_linear *solver;
} ps_matrix;

/* Local. It must not move afterward. */
ps_status ps_matrix_create(ps_scope *scope, ps_system system, const ps_solver *kind,
                           ps_matrix *matrix);

/* The rest are collective over the strip axis. */
ps_status ps_matrix_make(ps_matrix *matrix, double shift);
void ps_matrix_drop(ps_matrix *matrix);

/* Whether it is made, for about this shift. */
bool ps_matrix_fits(const ps_matrix *matrix, double shift);

/* Solves in place, to a hundredth, or to this error. */
ps_status ps_matrix_solve(const ps_matrix *matrix, ps_vector vector, double error);

#endif
