/* The steady state, as the limit of a few very long implicit steps.
 *
 * Each step solves for a correction from the true residual, so it also refines what the solver
 * left. A step of length s leaves 1 / (1 + s rate) of each mode's error. An insulated part of the
 * body has a rate of 0: it keeps its total, or, if that is fed, never settles. */
#ifndef PS_TIME_STEADY_H
#define PS_TIME_STEADY_H

#include "time/window.h"

/* Turns the window's `start` into the steady state. `supplies` gets what the sources give the free
 * nodes of each unknown per time. */
ps_status ps_solve_steady(ps_window *window, double *supplies);

#endif
