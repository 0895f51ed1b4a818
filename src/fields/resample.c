#include "fields/resample.h"

#include <math.h>

static int count_of(const ps_axis_map *map)
{
    return (int)map->along->count;
}

double ps_axis_coordinate(const ps_axis_map *map, int point)
{
    const ps_dimension *d = map->along;
    int index = map->descends ? count_of(map) - 1 - point : point;
    return d->coordinates ? d->coordinates[index] : d->origin + index * d->step;
}

ps_status ps_axis_map_begin(ps_scope *scope, const char *name, int axis, const ps_dimension *along,
                            ps_axis_map *map)
{
    *map = (ps_axis_map){along, .descends = false};
    if (!ps_has_coordinates(along)) {
        map->descends = along->descends;
        return PS_OK;
    }
    map->descends = ps_axis_coordinate(map, 0) > ps_axis_coordinate(map, count_of(map) - 1);
    for (int n = 0; n < count_of(map); n++)
        if (!isfinite(ps_axis_coordinate(map, n)) ||
            (n && ps_axis_coordinate(map, n) <= ps_axis_coordinate(map, n - 1)))
            return ps_refuse(scope,
                             "%s: its coordinates along %c are out of order at %g; sort them, as "
                             "with xarray's sortby",
                             name, 'x' + axis, ps_axis_coordinate(map, n));
    return PS_OK;
}

/* The last point that is not beyond a coordinate; or the first. */
static int point_before(const ps_axis_map *map, double at)
{
    ps_range candidates = {0, count_of(map)};
    while (ps_length(candidates) > 1) {
        int middle = candidates.begin + ps_length(candidates) / 2;
        *(ps_axis_coordinate(map, middle) <= at ? &candidates.begin : &candidates.end) = middle;
    }
    return candidates.begin;
}

/* Coordinates may have been floats, or printed with few digits. */
static double slack(const ps_grid *grid, int axis, int index, double at)
{
    double width = ps_cell_width(grid, axis, ps_min(index, grid->cells[axis] - 1));
    return 0.01 * width + fmin(2e-7 * fabs(at), 0.1 * width);
}

bool ps_axis_matches(ps_axis_map *map, const ps_grid *grid, int axis, bool at_cells)
{
    int count = grid->cells[axis] + !at_cells;
    map->first = 0;
    if (!ps_has_coordinates(map->along))
        return count_of(map) == count;
    for (int n = 0; n < count; n++) {
        double wanted = at_cells ? ps_coordinate(grid, axis, n, true) : ps_grid_line(grid, axis, n);
        if (n == 0)
            map->first = point_before(map, wanted + slack(grid, axis, n, wanted));
        if (map->first + n >= count_of(map) ||
            fabs(ps_axis_coordinate(map, map->first + n) - wanted) > slack(grid, axis, n, wanted))
            return false;
    }
    return true;
}

/* Where a point's pixel begins: halfway to the one before. */
static double edge(const ps_axis_map *map, int point)
{
    int after = ps_min(ps_max(point, 1), count_of(map) - 1);
    double low = ps_axis_coordinate(map, ps_max(after - 1, 0)),
           high = ps_axis_coordinate(map, after);
    return (low + high) / 2 + (point - after) * (high - low);
}

static int pixel_at(const ps_axis_map *map, double at)
{
    int point = point_before(map, at);
    return point + (point + 1 < count_of(map) && at >= edge(map, point + 1));
}

/* Beyond the outermost points, the value stays as it is. */
static void add_interpolation(const ps_axis_map *map, double at, double weight, ps_range points,
                              double *weights)
{
    int before = ps_min(ps_max(point_before(map, at), points.begin), points.end - 2);
    double low = ps_axis_coordinate(map, before), high = ps_axis_coordinate(map, before + 1);
    double share = fmin(fmax((at - low) / (high - low), 0), 1);
    weights[before - points.begin] += weight * (1 - share);
    weights[before + 1 - points.begin] += weight * share;
}

/* Each piece of a pixel counts with the value at its middle, so a linear field stays exact, and
 * whole pixels count with just their own. */
static void blend_cell(ps_axis_map *map, double low, double high, ps_blend *blend, double *weights)
{
    double centre = (low + high) / 2, margin = 1e-6 * (high - low);
    int middle = pixel_at(map, centre);
    bool is_finer = high - low > 1.01 * (edge(map, middle + 1) - edge(map, middle));
    blend->own = is_finer
                     ? (ps_range){pixel_at(map, low + margin), pixel_at(map, high - margin) + 1}
                     : (ps_range){middle, middle + 1};
    blend->points = ps_intersect(ps_widen(blend->own), (ps_range){0, count_of(map)});
    blend->weights = weights;
    map->averages |= is_finer;
    if (!is_finer)
        add_interpolation(map, centre, 1, blend->points, weights);
    for (int n = blend->own.begin; is_finer && n < blend->own.end; n++) {
        double from = fmax(low, edge(map, n)), to = fmin(high, edge(map, n + 1));
        add_interpolation(map, (from + to) / 2, fmax(to - from, 0) / (high - low), blend->points,
                          weights);
    }
}

ps_status ps_axis_resample(ps_scope *scope, ps_axis_map *map, const ps_grid *grid, int axis)
{
    int cells = grid->cells[axis];
    double *weights;
    PS_NEW(scope, map->blends, cells);
    PS_NEW(scope, weights, (size_t)count_of(map) + 4 * (size_t)cells);
    for (int n = 0; n < cells && count_of(map) > 1; n++) {
        double low = ps_grid_line(grid, axis, n), high = ps_grid_line(grid, axis, n + 1);
        double centre = (low + high) / 2, reach = slack(grid, axis, n, centre);
        if (centre < edge(map, 0) - reach || centre > edge(map, count_of(map)) + reach)
            continue;
        blend_cell(map, low, high, &map->blends[n], weights);
        weights += ps_length(map->blends[n].points);
    }
    return PS_OK;
}

ps_blend ps_axis_blend(const ps_axis_map *map, int index)
{
    static const double WHOLE = 1;
    ps_range point = {map->first + index, map->first + index + 1};
    return map->blends ? map->blends[index] : (ps_blend){point, point, &WHOLE};
}
