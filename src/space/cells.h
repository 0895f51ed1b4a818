/* The coefficients at cell centres, and what the cells around a node or an edge give to it. */
#ifndef PS_SPACE_CELLS_H
#define PS_SPACE_CELLS_H

#include "formula/average.h"
#include "space/split.h"
#include "space/table.h"

/* All are 0 outside the mask, and the mask is 1 inside. */
typedef struct {
    const ps_space *space;
    ps_table material[PS_MATERIALS];
    ps_table detached; /* see space/contacts.h; without rows unless the mask has such contacts */
} ps_cells;

/* Nodes from `at` along y, by their indices in the whole grid. */
typedef struct {
    int at[PS_AXES], count;
} ps_nodes;

/* A link from a node to a neighbour. */
typedef struct {
    int by[PS_AXES];
} ps_offset;

enum { PS_MOST_LINKS = 18 };

/* For the cells around these node columns. The case's fields must be loaded there. */
ps_status ps_cells_create(ps_scope *scope, const ps_space *space, ps_range columns,
                          ps_cells *cells);

/* The nodes of line k in column i of the box. */
ps_nodes ps_box_line(const ps_space *space, int i, int k);

/* A material integrated over each node's volume, times the term's weight at the node. The mask
 * gives V, the capacity W and the reaction C. */
void ps_node_integrals(const ps_cells *cells, ps_term term, int material, ps_nodes nodes,
                       double *out);

/* Each node's area on a face that it lies on, times the term's weight. */
void ps_face_areas(const ps_cells *cells, ps_term term, int face, ps_nodes nodes, double *out);

/* The share that each cell around a node has in its integral of a material, or in its area on a
 * face, for ps_evaluate_average. `room` has PS_CELLS_AROUND rows of ps_padded(line->count). */
void ps_cell_weights(const ps_cells *cells, int material, int face, const ps_line *line,
                     double *room, ps_row weights[PS_CELLS_AROUND]);

/* The corners of a cell that are cut off from their nodes, as bits. */
unsigned ps_detached_corners(const ps_cells *cells, const int *cell);

/* Minus the entries of the term's stiffness matrix between the nodes and their neighbours. */
void ps_link_weights(const ps_cells *cells, ps_term term, ps_offset offset, ps_nodes nodes,
                     double *out);

/* The links of a term's stencil, in pairs that go back and forth, x first. Returns their number. */
int ps_term_links(const ps_space *space, ps_term term, ps_offset *offsets);

/* Whether the term holds the Neumann or Robin data of this face. */
bool ps_term_holds_face(const ps_space *space, ps_term term, int face);

#endif
