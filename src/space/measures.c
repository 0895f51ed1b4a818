#include "space/measures.h"

static void measure_cell(const ps_grid *grid, int axis, int cell, double *const *factors)
{
    double unit = ps_mean_width(grid, axis), width = ps_cell_width(grid, axis, cell);
    double low = ps_grid_line(grid, axis, cell), middle = low + width / 2, halves[2];
    for (int end = 0; end < 2; end++)
        halves[end] = ps_axis_measure(grid, axis, end ? middle : low, width / 2) / (unit / 2);
    for (size_t end = 0, at = 2 * (size_t)cell; end < 2; end++, at++) {
        factors[PS_HALF][at] = halves[end];
        factors[PS_MEAN_HALF][at] = (halves[0] + halves[1]) / 2;
        factors[PS_THROUGH][at] = ps_axis_weight(grid, axis, middle);
        factors[PS_ACROSS][at] = factors[PS_THROUGH][at] * unit / width;
        factors[PS_DIAGONAL][at] = factors[PS_MEAN_HALF][at] * unit / width;
    }
}

ps_status ps_measures_create(ps_scope *scope, const ps_grid *grid, ps_measures *measures)
{
    *measures = (ps_measures){.corner_volume = 1};
    for (int axis = 0; axis < grid->dims; axis++) {
        double *factors[PS_ROLES];
        measures->unit[axis] = ps_mean_width(grid, axis);
        measures->corner_volume *= measures->unit[axis] / 2;
        if (ps_is_even(grid, axis))
            continue;
        for (int role = 0; role < PS_ROLES; role++) {
            PS_NEW(scope, factors[role], 2 * (size_t)grid->cells[axis]);
            measures->factors[axis][role] = factors[role];
        }
        for (int cell = 0; cell < grid->cells[axis]; cell++)
            measure_cell(grid, axis, cell, factors);
    }
    return PS_OK;
}
