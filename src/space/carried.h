/* What a flow carries through the boundary.
 *
 * Along its links a node passes on as much of u as flows out of it, net. On the boundary, that much
 * has come in through its facets. Inside, it is 0 unless v has a divergence, and counts as a
 * source. */
#ifndef PS_SPACE_CARRIED_H
#define PS_SPACE_CARRIED_H

#include "space/facets.h"

typedef struct {
    int node[PS_AXES];
    int portion_count;
    const ps_portion *portions;
} ps_boundary_node;

typedef struct {
    int count;
    ps_boundary_node *nodes;
} ps_boundary_nodes;

/* All nodes on facets in these columns, the insulated ones too. */
ps_status ps_list_boundary_nodes(ps_scope *scope, const ps_cells *cells, ps_range columns,
                                 ps_boundary_nodes *list);

/* Adds to the inflow of each owner at a node with this value. Returns their sum. */
double ps_add_carried(const ps_cells *cells, const ps_boundary_node *at, double u, double *inflows);

#endif
