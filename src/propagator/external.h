/* A stepper of the caller's, as a propagator.
 *
 * A linear one gives F(u) = A u + b over a span. Methods also move changes, by A alone, which is
 * F(u) - F(0). So the propagator keeps F(0) for each span that it has met in this window. */
#ifndef PS_PROPAGATOR_EXTERNAL_H
#define PS_PROPAGATOR_EXTERNAL_H

#include "propagator/propagator.h"

ps_recipe ps_external_recipe(const ps_case *problem, bool is_fine);

/* Local. `slices` is the most that the group owns. */
ps_status ps_external_create(ps_scope *scope, const ps_states *states, const ps_recipe *recipe,
                             int slices, ps_propagator **propagator);

#endif
