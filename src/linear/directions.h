/* Tridiagonal solvers for the lines along x, y and z. Each is a `set_up` of ps_solver. */
#ifndef PS_LINEAR_DIRECTIONS_H
#define PS_LINEAR_DIRECTIONS_H

#include "linear/linear.h"

ps_status ps_sweep_set_up(ps_scope *scope, const ps_system *system, ps_linear **solver);
ps_status ps_lines_set_up(ps_scope *scope, const ps_system *system, ps_linear **solver);
ps_status ps_layers_set_up(ps_scope *scope, const ps_system *system, ps_linear **solver);

/* Closes the lines of one of those into rings, for a periodic axis. */
ps_status ps_rings_set_up(ps_scope *scope, const ps_system *system, const ps_solver *lines,
                          ps_linear **solver);

#endif
