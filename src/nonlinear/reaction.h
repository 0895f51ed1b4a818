/* The sources, where they use the unknowns, as the first term of a splitting. They couple no nodes,
 * so their stage is solved row by row, in the same pass as the right-hand side. Whatever sum of the
 * unknowns they conserve, it conserves. */
#ifndef PS_NONLINEAR_REACTION_H
#define PS_NONLINEAR_REACTION_H

#include "nonlinear/kinetics.h"

typedef struct ps_reaction ps_reaction;

/* `regions` has that of each unknown. */
ps_status ps_reaction_create(ps_scope *scope, const ps_region *const *regions, ps_range columns,
                             ps_reaction **reaction);

/* rows += scale r(t, u), where r is the source over the capacity. It keeps r for the next call.
 * Both calls give the heat that they add to each unknown. */
void ps_reaction_add(const ps_reaction *reaction, ps_site at, double t, double scale, ps_rows u,
                     ps_rows rows, double *heats);

/* Replaces the rows by the D for which  D = rows + shift (r(t, u + D) - the kept r).  Without
 * values in u, the rows are the state, and nothing was kept:  D = rows + shift r(t, D). Where
 * Newton's method fails, D is NaN. */
void ps_reaction_solve(const ps_reaction *reaction, ps_site at, double t, double shift, ps_rows u,
                       ps_rows rows, double *heats);

/* Collective over the strip axis. About the largest eigenvalue of r's Jacobian, at any node. It
 * notes the stiffness for this shift. */
double ps_reaction_fastest_rate(const ps_reaction *reaction, double t, double shift, ps_vector u);

/* The largest shift times a source's derivative by its own unknown, on this rank since the last
 * call. */
double ps_reaction_take_stiffness(const ps_reaction *reaction);

#endif
