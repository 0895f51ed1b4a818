/* Sorts the formulas that use u or t into what is linear after all, and what is not.
 *
 * A source or a flux that is affine in u gives its slope to the reaction or the transfer. Otherwise
 * a reaction joins the source, and a transfer the flux. With several unknowns a reaction always
 * does, so that what one loses and another gains are solved for together. */
#ifndef PS_CASE_NONLINEAR_H
#define PS_CASE_NONLINEAR_H

#include "case/case.h"

/* Takes the capacity from the enthalpy. It comes first. */
ps_status ps_settle_capacity(ps_scope *scope, ps_case *problem);

/* Sets `is_linear` and `varying`, once the source and each unknown's initial state are known. */
ps_status ps_sort_equation(ps_scope *scope, ps_case *problem, ps_formula *const *initial);

/* For a flow that turns out to need the limiter, which is not linear. */
void ps_limit_flows(ps_case *problem);

ps_status ps_sort_boundary(ps_scope *scope, ps_case *problem, ps_boundary *boundary);

#endif
