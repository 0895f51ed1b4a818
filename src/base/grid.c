#include "base/grid.h"

#include <string.h>

#include "base/scope.h"

double ps_coordinate(const ps_grid *grid, int axis, int index, bool at_cells)
{
    if (axis >= grid->dims)
        return 0;
    const double *extent = grid->extent[axis];
    double fraction = (index + (at_cells ? 0.5 : 0)) / grid->cells[axis];
    return fraction == 1 ? extent[1] : extent[0] + (extent[1] - extent[0]) * fraction;
}

double ps_corner_volume(const ps_grid *grid)
{
    double volume = 1;
    for (int axis = 0; axis < grid->dims; axis++)
        volume *= ps_spacing(grid, axis) / 2;
    return volume;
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
