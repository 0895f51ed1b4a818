/* The columns of a field that a rank holds, and their values along lines. */
#include <math.h>
#include <string.h>

#include "base/file.h"
#include "fields/field.h"

typedef struct ps_field_window {
    ps_field *field;
    const ps_grid *grid;
    ps_range columns;
    int count[PS_AXES];
    double *values; /* [x][z][y] */
    struct ps_field_window *next;
} window;

static int point_count(const ps_field *field, const ps_grid *grid, int axis)
{
    return field->at_cells ? grid->cells[axis] : ps_node_count(grid, axis);
}

static ps_status refuse_gap(ps_scope *scope, const ps_field *field, int i, int j, int k)
{
    ps_line point = {field->grid, field->at_cells, PS_X, {i, j, k}, 1, .t = 0};
    char index[64];
    if (field->grid->dims == 3)
        ps_print(index, sizeof index, "%d, %d, %d", k, j, i);
    else if (field->grid->dims == 2)
        ps_print(index, sizeof index, "%d, %d", j, i);
    else
        ps_print(index, sizeof index, "%d", i);
    return ps_refuse(scope,
                     "%s: the value at index [%s] (%s) is not finite, or is marked as missing, and "
                     "no mask leaves it out",
                     field->array.name, index, ps_place_on(&point, 0).text);
}

ps_status ps_field_scan(ps_scope *scope, ps_field *field, int parts, int part)
{
    PS_TEMPORARY(temporary, scope);
    int nx = point_count(field, field->grid, PS_X), ny = point_count(field, field->grid, PS_Y);
    ps_range columns = ps_share(nx, parts, part);
    double *layer;
    if (field->array.dataset)
        PS_TRY(ps_dataset_check_axes(scope, &field->array, field->grid));
    PS_NEW(&temporary, layer, (size_t)ps_length(columns) * (size_t)ny);
    field->checksum = 0;
    field->external.bounds = PS_EMPTY;
    for (int k = 0; ps_length(columns) && k < point_count(field, field->grid, PS_Z); k++) {
        PS_TRY(field->array.read(scope, &field->array, k, columns, layer));
        const double *value = layer;
        for (int j = 0; j < ny; j++) {
            for (int i = columns.begin; i < columns.end; i++, value++) {
                if (!field->gaps_allowed && !isfinite(*value))
                    return refuse_gap(scope, field, i, j, k);
                field->external.bounds = ps_join(field->external.bounds, ps_point(*value));
                uint64_t bits;
                memcpy(&bits, value, sizeof bits);
                field->checksum += ps_checksum_word(
                    bits, ((uint64_t)k * (uint64_t)ny + (uint64_t)j) * (uint64_t)nx + (uint64_t)i);
            }
        }
    }
    return PS_OK;
}

/* The index in the file of a point of the window's grid. */
static int nearest(const window *w, int axis, int index)
{
    double ratio = (double)w->field->grid->cells[axis] / w->grid->cells[axis];
    if (axis == PS_X)
        index = ps_wrap(w->grid, axis, index);
    return (int)(w->field->at_cells ? (index + 0.5) * ratio : index * ratio + 0.5);
}

static double *value_at(const window *w, int i, int j, int k)
{
    size_t line = (size_t)(i - w->columns.begin) * (size_t)w->count[PS_Z] + (size_t)k;
    return &w->values[line * (size_t)w->count[PS_Y] + (size_t)j];
}

static ps_status fill_window(ps_scope *scope, const window *w)
{
    PS_TEMPORARY(temporary, scope);
    const ps_array *array = &w->field->array;
    ps_range read = {nearest(w, PS_X, w->columns.begin), nearest(w, PS_X, w->columns.end - 1) + 1};
    if (ps_is_periodic(w->grid, PS_X) &&
        !ps_covers((ps_range){0, w->grid->cells[PS_X]}, w->columns))
        read = (ps_range){0, point_count(w->field, w->field->grid, PS_X)};
    size_t width = (size_t)ps_length(read);
    double *layer;
    PS_NEW(&temporary, layer, width * ps_array_rows(array));
    for (int k = 0; k < w->count[PS_Z]; k++) {
        PS_TRY(array->read(scope, array, nearest(w, PS_Z, k), read, layer));
        for (int j = 0; j < w->count[PS_Y]; j++)
            for (int i = w->columns.begin; i < w->columns.end; i++)
                *value_at(w, i, j, k) = layer[(size_t)nearest(w, PS_Y, j) * width +
                                              (size_t)(nearest(w, PS_X, i) - read.begin)];
    }
    return PS_OK;
}

/* A node field of the unrefined grid is linear between its own nodes. */
static void interpolate(const window *w, int axis, int refine)
{
    size_t line = (size_t)w->count[PS_Y], column = line * (size_t)w->count[PS_Z];
    size_t strides[] = {column, 1, line}, stride = strides[axis];
    size_t count = axis == PS_X ? (size_t)ps_length(w->columns) : (size_t)w->count[axis];
    for (size_t n = 0; n < column * (size_t)ps_length(w->columns); n++) {
        size_t past = n / stride % count % (size_t)refine;
        const double *before = w->values + n - past * stride;
        if (past)
            w->values[n] =
                *before + (before[(size_t)refine * stride] - *before) * (double)past / refine;
    }
}

static void forget_window(void *closing)
{
    window **link = &((window *)closing)->field->windows;
    while (*link != closing)
        link = &(*link)->next;
    *link = (*link)->next;
}

static const window *find_window(const ps_field *field, const ps_grid *grid, ps_range columns)
{
    const window *w = field->windows;
    while (w && (w->grid != grid || !ps_covers(w->columns, columns)))
        w = w->next;
    return w;
}

ps_status ps_field_load(ps_scope *scope, ps_field *field, const ps_grid *grid, ps_range columns)
{
    int refine = field->at_cells ? 1 : ps_max(grid->cells[PS_X] / field->grid->cells[PS_X], 1);
    columns = ps_clip(grid, PS_X, ps_widen(columns), point_count(field, grid, PS_X));
    if (!ps_length(columns))
        return PS_OK;
    columns.begin = refine * (int)floor((double)columns.begin / refine);
    columns.end = refine * (int)ceil((columns.end - 1.0) / refine) + 1;
    window *w;
    PS_NEW(scope, w, 1);
    *w = (window){field, grid, columns, .next = field->windows};
    for (int axis = 0; axis < PS_AXES; axis++)
        w->count[axis] = point_count(field, grid, axis);
    PS_NEW(scope, w->values,
           (size_t)ps_length(columns) * (size_t)w->count[PS_Y] * (size_t)w->count[PS_Z]);
    PS_TRY(fill_window(scope, w));
    for (int axis = 0; refine > 1 && axis < grid->dims; axis++)
        interpolate(w, axis, refine);
    field->windows = w;
    return ps_defer(scope, forget_window, w);
}

/* The field's points that stand at, or around, `count` points of a line from `index` on. */
static ps_range around(const ps_field *field, const ps_line *line, int axis, int index, int count)
{
    ps_range points = {index - (field->at_cells && !line->at_cells),
                       index + count + (line->at_cells && !field->at_cells)};
    if (line->beside) {
        int side = (line->beside - 1) >> axis & 1;
        points.begin = ps_cell_beside(line->grid, axis, index, side);
        points.end =
            ps_cell_beside(line->grid, axis, index + count - 1, side) + 1 + !field->at_cells;
    }
    return ps_clip(line->grid, axis, points, point_count(field, line->grid, axis));
}

static double average(const window *w, const ps_range *points)
{
    double sum = 0;
    for (int i = points[PS_X].begin; i < points[PS_X].end; i++)
        for (int k = points[PS_Z].begin; k < points[PS_Z].end; k++)
            for (int j = points[PS_Y].begin; j < points[PS_Y].end; j++)
                sum += *value_at(w, i, ps_wrap(w->grid, PS_Y, j), ps_wrap(w->grid, PS_Z, k));
    return sum / (ps_length(points[PS_X]) * ps_length(points[PS_Y]) * ps_length(points[PS_Z]));
}

void ps_field_sample(void *field, const ps_line *line, double *values)
{
    ps_range points[PS_AXES];
    for (int axis = 0; axis < PS_AXES; axis++)
        points[axis] =
            around(field, line, axis, line->at[axis], axis == line->axis ? line->count : 1);
    const window *w = find_window(field, line->grid, points[PS_X]);
    for (int n = 0; n < line->count; n++) {
        points[line->axis] = around(field, line, line->axis, line->at[line->axis] + n, 1);
        values[n] = w ? average(w, points) : (double)NAN;
    }
}
