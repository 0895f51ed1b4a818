/* The equations of all unknowns, evaluated together. */
#ifndef PS_NONLINEAR_EQUATIONS_H
#define PS_NONLINEAR_EQUATIONS_H

#include "nonlinear/limiter.h"

typedef struct {
    int count;
    ps_equation *of;
    ps_limiter *limiters[PS_MOST_UNKNOWNS]; /* NULL where none is needed */
} ps_equations;

/* Local. `regions` has that of each unknown, and `owned` the node columns of each strip rank. */
ps_status ps_equations_create(ps_scope *scope, const ps_region *const *regions,
                              const ps_range *owned, ps_equations *equations);

/* As in nonlinear/equation.h. The second is collective over the strip axis. */
void ps_equations_load(const ps_equations *equations, ps_vector state, double t);
const ps_fault *ps_equations_evaluate(const ps_equations *equations, unsigned parts);

#endif
