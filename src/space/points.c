#include "space/points.h"

ps_interpolation ps_interpolate(const ps_grid *grid, const double *point)
{
    ps_interpolation p = {.weights = {1, 1, 1, 1, 1, 1, 1, 1}};
    for (int axis = 0; axis < PS_AXES; axis++) {
        double at = ps_locate(grid, axis, point[axis]);
        p.cell[axis] = ps_min(ps_max((int)at, 0), grid->cells[axis] - 1);
        for (int corner = 0; corner < PS_CELLS_AROUND; corner++)
            p.weights[corner] *= corner >> axis & 1 ? at - p.cell[axis] : 1 - (at - p.cell[axis]);
    }
    return p;
}

static bool is_in_body(const ps_cells *cells, const int *cell, int corner)
{
    ps_nodes node = {.count = 1};
    double volume;
    ps_corner_node(cell, corner, node.at);
    ps_node_integrals(cells, ps_whole_term(), PS_MASK, node, &volume);
    return volume > 0 && !(ps_detached_corners(cells, cell) >> corner & 1);
}

/* Whether a cell of the body has the point within it or on its surface. Such a cell has all the
 * corners that count, so it lies around the first of them. */
static bool touches_cell(const ps_cells *cells, const ps_interpolation *p)
{
    const ps_grid *grid = cells->space->grid;
    int first = -1, between = 0, node[PS_AXES], cell[PS_AXES];
    for (int corner = 0; corner < PS_CELLS_AROUND; corner++) {
        if (p->weights[corner] == 0)
            continue;
        first = first < 0 ? corner : first;
        between |= corner ^ first;
    }
    ps_corner_node(p->cell, first, node);
    for (int number = 0; number < 1 << grid->dims; number++)
        if ((number & between) == between && ps_find_cell(grid, node, number, cell) &&
            ps_cell_is_inside(cells, cell))
            return true;
    return false;
}

/* A point on a curved wall may lie in a cell that the steps leave out. */
static bool touches_outline(const ps_outline *outline, const double *point, const int *cell)
{
    const ps_grid *grid = outline->grid;
    for (int face = 0; face < 2 * grid->dims; face++) {
        double near[] = {point[PS_X], point[PS_Y], point[PS_Z]};
        near[face / 2] += (face % 2 ? 1e-2 : -1e-2) * ps_cell_width(grid, face / 2, cell[face / 2]);
        if (ps_outline_holds(outline, near, cell))
            return true;
    }
    return false;
}

ps_placement ps_keep_to_body(const ps_cells *cells, const ps_outline *outline, const double *point,
                             ps_interpolation *p)
{
    bool touches = touches_cell(cells, p) || touches_outline(outline, point, p->cell), whole = true;
    double kept[PS_CELLS_AROUND] = {0}, sum = 0;
    for (int corner = 0; corner < PS_CELLS_AROUND; corner++) {
        if (p->weights[corner] != 0 && is_in_body(cells, p->cell, corner))
            sum += kept[corner] = p->weights[corner];
        whole &= kept[corner] == p->weights[corner];
    }
    if (sum == 0) /* on a detached corner, the node's own part of the body is read */
        return touches && ps_cell_is_inside(cells, p->cell) ? PS_IN_BODY : PS_OUTSIDE;
    for (int corner = 0; !whole && corner < PS_CELLS_AROUND; corner++)
        p->weights[corner] = kept[corner] / sum;
    if (touches)
        return PS_IN_BODY;
    return whole ? PS_BETWEEN_WALLS : PS_OUTSIDE;
}
