/* Reading a view, one column of the grid after the other. */
#include <math.h>

#include "fields/view.h"

/* In values. A larger block would save passes through a compressed file. */
static const double USUAL_BLOCK = 3e7, LARGEST_BLOCK = 1e9;

static ps_range points_for(const ps_axis_map *map, ps_range indices)
{
    ps_range points = {0, 0};
    for (int n = indices.begin; n < indices.end; n++)
        points = ps_hull(points, ps_axis_blend(map, n).points);
    return points;
}

static void empty_buffer(void *buffer)
{
    ps_buffer_empty(buffer);
}

ps_status ps_column_reader_create(ps_scope *scope, const ps_view *view, ps_range wanted,
                                  ps_column_reader **reader)
{
    ps_column_reader *r;
    PS_NEW(scope, r, 1);
    *r = (ps_column_reader){view, wanted, .buffer.scope.error = scope->error};
    for (int axis = PS_Y; axis < PS_AXES; axis++)
        r->points[axis] = points_for(&view->axes[axis], (ps_range){0, ps_view_count(view, axis)});
    PS_NEW(scope, r->column, (size_t)ps_view_count(view, PS_Y) * (size_t)ps_view_count(view, PS_Z));
    *reader = r;
    return ps_defer(scope, empty_buffer, &r->buffer);
}

/* Returns the size of the block for column i and as many after it as fit. */
static double choose_columns(ps_column_reader *r, int i)
{
    const ps_axis_map *x = &r->view->axes[PS_X];
    double plane = (double)ps_length(r->points[PS_Y]) * ps_length(r->points[PS_Z]);
    r->held = (ps_range){i, i + 1};
    r->points[PS_X] = ps_axis_blend(x, i).points;
    for (; ps_contains(r->wanted, i) && r->held.end < r->wanted.end; r->held.end++) {
        ps_range more = ps_hull(r->points[PS_X], ps_axis_blend(x, r->held.end).points);
        if (plane * ps_length(more) > USUAL_BLOCK)
            break;
        r->points[PS_X] = more;
    }
    return plane * ps_length(r->points[PS_X]);
}

/* Gives the block in the file, and returns where its lowest points lie in it. */
static ptrdiff_t place_block(ps_column_reader *r, ps_range *block)
{
    const ps_array *array = r->view->array;
    ptrdiff_t stride = 1, origin = 0;
    for (int d = array->rank - 1; d >= 0; d--) {
        bool is_first = d == (array->by_columns ? array->rank - 1 : 0);
        int count = (int)array->dimensions[d].count,
            index = is_first ? ps_max(r->view->snapshot, 0) : 0;
        block[d] = (ps_range){index, index + 1};
        for (int axis = 0; axis < PS_AXES; axis++) {
            const ps_axis_map *map = &r->view->axes[axis];
            ps_range points = r->points[axis];
            if (map->along != &array->dimensions[d])
                continue;
            block[d] =
                map->descends ? (ps_range){count - points.end, count - points.begin} : points;
            r->strides[axis] = map->descends ? -stride : stride;
            origin += map->descends ? stride * (ps_length(points) - 1) : 0;
        }
        stride *= ps_length(block[d]);
    }
    return origin;
}

static ps_status load(ps_column_reader *r, int i)
{
    const ps_array *array = r->view->array;
    ps_range block[PS_MOST_RANK];
    double size = choose_columns(r, i), *values;
    if (size > LARGEST_BLOCK)
        return ps_refuse(&r->buffer.scope,
                         "%s claims %.3g values for one column of the grid, and %.0e is the limit",
                         array->name, size, LARGEST_BLOCK);
    if (size == 0)
        return PS_OK;
    PS_NEED(values = ps_buffer_of(&r->buffer, (size_t)size * sizeof *values));
    r->origin = values + place_block(r, block);
    PS_TRY(array->read(&r->buffer.scope, array, block, values));
    ps_array_unpack(array, values, (size_t)size);
    return PS_OK;
}

static double stored_at(const ps_column_reader *r, int i, int j, int k)
{
    return r->origin[(i - r->points[PS_X].begin) * r->strides[PS_X] +
                     (j - r->points[PS_Y].begin) * r->strides[PS_Y] +
                     (k - r->points[PS_Z].begin) * r->strides[PS_Z]];
}

/* Taken as a change from one of its points, so that a uniform region keeps its exact value. */
static double blend(const ps_column_reader *r, ps_blend x, ps_blend y, ps_blend z)
{
    if (!ps_length(x.points) || !ps_length(y.points) || !ps_length(z.points))
        return NAN;
    double base = stored_at(r, x.own.begin, y.own.begin, z.own.begin), sum = 0, weights = 0;
    for (int k = z.points.begin; k < z.points.end; k++) {
        for (int j = y.points.begin; j < y.points.end; j++) {
            double outer = z.weights[k - z.points.begin] * y.weights[j - y.points.begin];
            bool is_own = ps_contains(z.own, k) && ps_contains(y.own, j);
            for (int i = x.points.begin; i < x.points.end; i++) {
                double value = stored_at(r, i, j, k),
                       weight = outer * x.weights[i - x.points.begin];
                if (!(is_own && ps_contains(x.own, i)) && (!isfinite(value) || weight < 1e-9))
                    continue;
                sum += weight * (value - base);
                weights += weight;
            }
        }
    }
    return base + sum / weights;
}

ps_status ps_read_column(ps_column_reader *r, int i)
{
    const ps_view *view = r->view;
    const ps_axis_map *axes = view->axes;
    double *out = r->column;
    if (!ps_contains(r->held, i))
        PS_TRY(load(r, i));
    for (int k = 0; k < ps_view_count(view, PS_Z); k++)
        for (int j = 0, rows = ps_view_count(view, PS_Y); j < rows; j++)
            *out++ = view->is_resampled
                         ? blend(r, ps_axis_blend(&axes[PS_X], i), ps_axis_blend(&axes[PS_Y], j),
                                 ps_axis_blend(&axes[PS_Z], k))
                         : stored_at(r, axes[PS_X].first + i, axes[PS_Y].first + j,
                                     axes[PS_Z].first + k);
    return PS_OK;
}
