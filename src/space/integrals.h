/* What the cells around a node or an edge give to it. */
#ifndef PS_SPACE_INTEGRALS_H
#define PS_SPACE_INTEGRALS_H

#include "space/cells.h"

/* A link from a node to a neighbour. */
typedef struct {
    int by[PS_AXES];
} ps_offset;

enum { PS_MOST_LINKS = 18 };

/* The axis that a link lies along, or PS_ALL_AXES for a diagonal one. */
static inline int ps_link_axis(ps_offset offset)
{
    const int *by = offset.by;
    if ((by[PS_X] != 0) + (by[PS_Y] != 0) + (by[PS_Z] != 0) > 1)
        return PS_ALL_AXES;
    return (by[PS_Y] != 0) * PS_Y + (by[PS_Z] != 0) * PS_Z;
}

/* A material integrated over each node's volume, times the term's weight at the node. The mask
 * gives V, the capacity W and the reaction C. */
void ps_node_integrals(const ps_cells *cells, ps_term term, int material, ps_nodes nodes,
                       double *out);

/* The term's part of C. Terms along axes share it equally. */
void ps_term_reaction(const ps_cells *cells, ps_term term, ps_nodes nodes, double *out);

/* The share that each cell around a node has in its integral of a material, for
 * ps_evaluate_average. `room` has PS_CELLS_AROUND rows of ps_padded(line->count). */
void ps_cell_weights(const ps_cells *cells, int material, const ps_line *line, double *room,
                     ps_row weights[PS_CELLS_AROUND]);

/* Minus the entries of the term's stiffness matrix between the nodes and their neighbours. */
void ps_link_conductances(const ps_cells *cells, ps_term term, ps_offset offset, ps_nodes nodes,
                          double *out);

/* For a link along an axis: a material times the area between the two nodes, taken in the link's
 * direction. The component of v gives the flow from a node to its neighbour. */
void ps_link_fluxes(const ps_cells *cells, int material, ps_offset offset, ps_nodes nodes,
                    double *out);

/* In 1D, for the nodes of these columns: the first for PS_D11, and else the second. */
void ps_links_along_x(const ps_cells *cells, int material, int by, ps_range columns, double *out);

/* The links of a term's stencil, in pairs that go back and forth, x first. Returns their number. */
int ps_term_links(const ps_space *space, ps_term term, ps_offset *offsets);

#endif
