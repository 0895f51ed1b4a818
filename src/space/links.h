/* The weight of a link: the inflow that a node gets for each unit by which its neighbour is higher.
 *
 * Diffusion gives a conductance k. A flow F from the node to its neighbour takes F / 2 from that,
 * which is a central difference. Where that would leave a negative weight, k is raised to |F| / 2,
 * which is an upwind difference. So u keeps its bounds; nonlinear/limiter.h restores the order. */
#ifndef PS_SPACE_LINKS_H
#define PS_SPACE_LINKS_H

#include <math.h>

#include "space/integrals.h"

static inline double ps_added_conductance(double conductance, double flow)
{
    double lacking = fabs(flow) / 2 - conductance;
    return lacking > 0 ? lacking : 0;
}

static inline double ps_link_weight(double conductance, double flow)
{
    return (conductance > fabs(flow) / 2 ? conductance : fabs(flow) / 2) - flow / 2;
}

static inline bool ps_link_has_flow(const ps_cells *cells, ps_offset offset)
{
    return cells->has_flow && ps_link_axis(offset) != PS_ALL_AXES;
}

void ps_link_weights(const ps_cells *cells, ps_term term, ps_offset offset, ps_nodes nodes,
                     double *out);

/* F of one link. */
double ps_link_flow(const ps_cells *cells, ps_offset offset, const int *node);

/* Adds `scale` times what flows out of each node along the term's links. With a v that has no
 * divergence, that is 0 inside the body. */
void ps_add_net_flows(const ps_cells *cells, ps_term term, ps_nodes nodes, double scale,
                      double *out);

#endif
