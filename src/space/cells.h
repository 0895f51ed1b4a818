/* The coefficients at cell centres. */
#ifndef PS_SPACE_CELLS_H
#define PS_SPACE_CELLS_H

#include "formula/average.h"
#include "space/split.h"
#include "space/table.h"

/* All are 0 outside the mask, and the mask is 1 inside. */
typedef struct {
    const ps_space *space;
    ps_table material[PS_MATERIALS];
    ps_table node_masses; /* on the box, in place of the capacity's integrals; or without rows */
    ps_table detached;    /* see space/contacts.h; without rows unless the mask has such contacts */
    bool has_flow;
} ps_cells;

/* Nodes from `at` along y, by their indices in the whole grid. */
typedef struct {
    int at[PS_AXES], count;
} ps_nodes;

/* For the cells around these node columns. The case's fields must be loaded there. */
ps_status ps_cells_create(ps_scope *scope, const ps_space *space, ps_range columns,
                          ps_cells *cells);

/* The nodes of line k in column i of the box. */
ps_nodes ps_box_line(const ps_space *space, int i, int k);

/* Finds cell `number` around a node, as the tables index it; false if it lies beyond the box. */
bool ps_find_cell(const ps_grid *grid, const int *node, int number, int *cell);

static inline double ps_table_at(const ps_table *table, const int *cell)
{
    return ps_row_at(ps_table_row(table, cell[PS_X], cell[PS_Z]), (size_t)cell[PS_Y]);
}

static inline double ps_cell_value(const ps_cells *cells, int material, const int *cell)
{
    return ps_table_at(&cells->material[material], cell);
}

static inline bool ps_cell_is_inside(const ps_cells *cells, const int *cell)
{
    return ps_cell_value(cells, PS_MASK, cell) != 0;
}

/* Corners are numbered like the cells around a node, so a node sees its cell `number` at the
 * opposite corner. */
static inline int ps_opposite(const ps_grid *grid, int number)
{
    return number ^ ((1 << grid->dims) - 1);
}

/* What a cell gives to a corner of its volume, or of its side `face`, over what it would give
 * without detached corners. */
double ps_corner_share(const ps_grid *grid, unsigned detached, int corner, int face);

/* The corners of a cell that are cut off from their nodes, as bits. */
unsigned ps_detached_corners(const ps_cells *cells, const int *cell);

#endif
