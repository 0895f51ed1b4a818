#include "base/grid.h"

#include <math.h>
#include <string.h>

#include "base/scope.h"

static double even_coordinate(const ps_grid *grid, int axis, double index)
{
    const double *extent = grid->extent[axis];
    double fraction = index / grid->cells[axis];
    return fraction == 1 ? extent[1] : extent[0] + (extent[1] - extent[0]) * fraction;
}

ps_grid ps_even_grid(const ps_grid *grid)
{
    ps_grid even = *grid;
    even.lines[PS_X] = even.lines[PS_Y] = even.lines[PS_Z] = NULL;
    even.periodic = 0;
    return even;
}

double ps_grid_line(const ps_grid *grid, int axis, int node)
{
    if (axis >= grid->dims || !grid->cells[axis])
        return 0;
    return grid->lines[axis] ? grid->lines[axis][node] : even_coordinate(grid, axis, node);
}

double ps_coordinate(const ps_grid *grid, int axis, int index, bool at_cells)
{
    const double *lines = grid->lines[axis];
    index = ps_wrap(grid, axis, index);
    if (!at_cells || axis >= grid->dims)
        return ps_grid_line(grid, axis, index);
    if (!lines)
        return even_coordinate(grid, axis, index + 0.5);
    if (index < 0)
        return lines[0] - ps_cell_width(grid, axis, 0) / 2;
    if (index == grid->cells[axis])
        return lines[index] + ps_cell_width(grid, axis, index - 1) / 2;
    return (lines[index] + lines[index + 1]) / 2;
}

double ps_locate(const ps_grid *grid, int axis, double coordinate)
{
    const double *lines = grid->lines[axis];
    ps_range cells = {0, grid->cells[axis]};
    if (axis >= grid->dims)
        return 0;
    while (lines && ps_length(cells) > 1) {
        int middle = (cells.begin + cells.end) / 2;
        if (lines[middle] <= coordinate)
            cells.begin = middle;
        else
            cells.end = middle;
    }
    double index = cells.begin + (coordinate - ps_grid_line(grid, axis, cells.begin)) /
                                     ps_cell_width(grid, axis, cells.begin);
    return fabs(index - round(index)) < 1e-8 ? round(index) : index;
}

double ps_mean_width(const ps_grid *grid, int axis)
{
    return (grid->extent[axis][1] - grid->extent[axis][0]) / grid->cells[axis];
}

double ps_cell_width(const ps_grid *grid, int axis, int cell)
{
    const double *lines = grid->lines[axis];
    cell = ps_wrap(grid, axis, cell);
    return lines ? lines[cell + 1] - lines[cell] : ps_mean_width(grid, axis);
}

double ps_finest_width(const ps_grid *grid, int axis)
{
    double finest = ps_cell_width(grid, axis, 0);
    for (int cell = 1; grid->lines[axis] && cell < grid->cells[axis]; cell++)
        finest = fmin(finest, ps_cell_width(grid, axis, cell));
    return finest;
}

double ps_axis_weight(const ps_grid *grid, int axis, double at)
{
    if (!ps_is_radial(grid, axis))
        return 1;
    return grid->geometry == PS_CYLINDRICAL ? 2 * M_PI * at : 4 * M_PI * at * at;
}

/* Simpson's rule is exact for these weights, and does not cancel in a thin shell. */
double ps_axis_measure(const ps_grid *grid, int axis, double from, double width)
{
    double ends = ps_axis_weight(grid, axis, from) + ps_axis_weight(grid, axis, from + width);
    return width * ((ends + 4 * ps_axis_weight(grid, axis, from + width / 2)) / 6);
}

ps_place ps_place_on(const ps_line *line, int offset)
{
    ps_place place = {{0}};
    for (int axis = 0; axis < line->grid->dims; axis++) {
        size_t used = strlen(place.text);
        int index = line->at[axis] + (axis == line->axis ? offset : 0);
        ps_print(place.text + used, sizeof place.text - used, "%s%c = %.6g", axis ? ", " : "",
                 'x' + axis, ps_coordinate(line->grid, axis, index, line->at_cells));
    }
    return place;
}
