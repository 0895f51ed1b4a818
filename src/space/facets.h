/* Facets: the sides of cells that lie on the box or on the edge of the mask.
 *
 * A facet has a cell, an area, and an owner: the boundary of the case that wins it. Data lives at
 * nodes, so each facet is dealt to its corners. No other code asks where the boundary lies. */
#ifndef PS_SPACE_FACETS_H
#define PS_SPACE_FACETS_H

#include "space/integrals.h"

/* One node's part of the facets of one owner that face the same way. */
typedef struct {
    int owner, face;
    double area;
    double by_cell[PS_CELLS_AROUND]; /* the area that each cell around the node gives */
} ps_portion;

typedef struct {
    void (*visit)(void *context, const int *node, const ps_portion *portions, int count);
    void *context;
    bool with_mask;   /* without it, only the facets on the box */
    bool with_slants; /* without it, the edge of the mask has the area of its steps */
} ps_facet_visitor;

/* Visits each node of these columns that lies on a facet: by x, then z, then y. */
ps_status ps_visit_facets(ps_scope *scope, const ps_cells *cells, ps_range columns,
                          ps_facet_visitor visitor);

#endif
