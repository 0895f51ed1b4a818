/* Unsplit steps of a problem that is not linear: Runge-Kutta stages in the heat, each solved by
 * Newton's method. A step in which that fails is cut into shorter ones. */
#ifndef PS_PROPAGATOR_IMPLICIT_H
#define PS_PROPAGATOR_IMPLICIT_H

#include "nonlinear/newton.h"
#include "propagator/stepper.h"

/* One attempt. All calls are collective over the strip axis, and do nothing once a stage has
 * failed. */
typedef struct ps_implicit {
    const ps_propagator *p;
    ps_newton *newton;
    ps_vector u, start, increment;
    const ps_vector *work;
    double from, to, tau, theta;
    bool is_cautious; /* it should not extrapolate */
    double growth;    /* over the step before, which left the increment and the work; or 0 */
    ps_gain gains[PS_MOST_UNKNOWNS];
} ps_implicit;

/* Aims at the heat at the start, plus `explicit_part` of the step times the inflow there. */
void ps_implicit_begin(ps_implicit *step, double explicit_part);

/* Solves a stage at this fraction of the step. Its inflow counts for `weight` of the step. */
ps_status ps_implicit_stage(ps_implicit *step, double fraction, double weight);

/* Advances a member, and gives the size of each unknown's embedded difference if that is wanted. It
 * fails if the solution blows up, or leaves the domain of a formula. */
ps_status ps_implicit_step(const ps_stepper *stepper, double from, double to, double *differences);

#endif
