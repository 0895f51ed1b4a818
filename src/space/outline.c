#include "space/outline.h"

#include <string.h>

ps_status ps_outline_create(ps_scope *scope, const ps_case *problem, ps_outline *outline)
{
    outline->grid = &problem->grid;
    return ps_point_evaluator_create(scope, problem->material[PS_MASK], &outline->mask);
}

bool ps_outline_holds(const ps_outline *outline, const double *point, const int *cell)
{
    ps_line line = {outline->grid, true, PS_Y, {cell[PS_X], cell[PS_Y], cell[PS_Z]}, 1, .t = 0};
    return fabs(ps_evaluate_point(&outline->mask, point, &line)) > 0;
}

/* Points near a facet, by their distance outward from it, and aside from its middle. */
typedef struct {
    const ps_outline *outline;
    int axis, outward;
    int cells[2][PS_AXES];      /* the inner and the outer one */
    double origins[2][PS_AXES]; /* they differ across the seam of a periodic axis */
} frame;

static bool holds(const frame *f, double out, int side_axis, double aside)
{
    double point[PS_AXES];
    bool beyond = out > 0;
    memcpy(point, f->origins[beyond], sizeof point);
    point[f->axis] += f->outward * out;
    point[side_axis] += aside;
    return ps_outline_holds(f->outline, point, f->cells[beyond]);
}

/* Where the outline passes between the two centres. */
static double crossing(const frame *f, double precision)
{
    const ps_grid *grid = f->outline->grid;
    if (holds(f, -precision, f->axis, 0) && !holds(f, precision, f->axis, 0))
        return 0;
    double in = -ps_cell_width(grid, f->axis, f->cells[0][f->axis]) / 2;
    double out = ps_cell_width(grid, f->axis, f->cells[1][f->axis]) / 2;
    for (int halvings = 0; out - in > precision && halvings < 60; halvings++)
        *(holds(f, (in + out) / 2, f->axis, 0) ? &in : &out) = (in + out) / 2;
    return (in + out) / 2;
}

/* The outline's slope along another axis, from where it leaves a tiny circle around the crossing.
 */
static double slope(const frame *f, double at, int side_axis, double radius)
{
    enum { HALVINGS = 14 };
    static const double LEVEL = 1e-3;
    double in = -M_PI / 2, out = M_PI / 2;
    if (holds(f, at - LEVEL * radius, side_axis, radius) &&
        !holds(f, at + LEVEL * radius, side_axis, radius))
        return 0;
    for (int n = 0; n < HALVINGS; n++) {
        double angle = (in + out) / 2;
        *(holds(f, at + radius * sin(angle), side_axis, radius * cos(angle)) ? &in : &out) = angle;
    }
    return tan((in + out) / 2);
}

double ps_outline_slant(const ps_outline *outline, const int *cell, int face)
{
    const ps_grid *grid = outline->grid;
    frame f = {.outline = outline, .axis = face / 2, .outward = face % 2 ? 1 : -1};
    double narrowest = INFINITY, squared = 1;
    for (int side = 0; side < 2; side++) {
        for (int axis = 0; axis < grid->dims; axis++) {
            int index = f.cells[side][axis] = cell[axis] + (axis == f.axis) * side * f.outward;
            narrowest = fmin(narrowest, ps_cell_width(grid, axis, index));
            f.origins[side][axis] = ps_coordinate(grid, axis, index, true);
        }
        int wrapped = ps_wrap(grid, f.axis, f.cells[side][f.axis]);
        f.origins[side][f.axis] = ps_grid_line(grid, f.axis, wrapped + (face % 2 != side));
    }
    double radius = 1e-2 * narrowest, at = crossing(&f, 1e-4 * radius);
    for (int axis = 0; axis < grid->dims; axis++)
        if (axis != f.axis)
            squared += pow(slope(&f, at, axis, radius), 2);
    return 1 / sqrt(squared);
}
