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
    return field->view.at_cells ? grid->cells[axis] : ps_node_count(grid, axis);
}

static ps_status refuse_gap(ps_scope *scope, const ps_field *field, int i, int j, int k)
{
    ps_line point = {field->view.grid, field->view.at_cells, PS_X, {i, j, k}, 1, .t = 0};
    return ps_refuse(
        scope,
        "%s: the value at %s is not finite, or is marked as missing, and no mask leaves it out",
        field->view.array->name, ps_place_on(&point, 0).text);
}

ps_status ps_field_scan(ps_scope *scope, ps_field *field, int parts, int part)
{
    PS_TEMPORARY(temporary, scope);
    const ps_view *view = &field->view;
    int nx = ps_view_count(view, PS_X), ny = ps_view_count(view, PS_Y);
    size_t rows = (size_t)ny * (size_t)ps_view_count(view, PS_Z);
    ps_range columns = ps_share(nx, parts, part);
    ps_column_reader *reader;
    PS_TRY(ps_column_reader_create(&temporary, view, columns, &reader));
    field->checksum = field->gaps = 0;
    field->external.bounds = PS_EMPTY;
    for (int i = columns.begin; i < columns.end; i++) {
        PS_TRY(ps_read_column(reader, i));
        for (size_t row = 0; row < rows; row++) {
            double value = reader->column[row];
            if (!field->gaps_allowed && !isfinite(value))
                return refuse_gap(scope, field, i, (int)(row % (size_t)ny),
                                  (int)(row / (size_t)ny));
            field->gaps += !isfinite(value);
            field->external.bounds = ps_join(field->external.bounds, ps_point(value));
            field->checksum += ps_checksum_number(value, row * (uint64_t)nx + (uint64_t)i);
        }
    }
    return PS_OK;
}

/* The index in the view of a point of the window's grid. */
static int nearest(const window *w, int axis, int index)
{
    double ratio = (double)w->field->view.grid->cells[axis] / w->grid->cells[axis];
    if (axis == PS_X)
        index = ps_wrap(w->grid, axis, index);
    return (int)(w->field->view.at_cells ? (index + 0.5) * ratio : index * ratio + 0.5);
}

static double *value_at(const window *w, int i, int j, int k)
{
    size_t line = (size_t)(i - w->columns.begin) * (size_t)w->count[PS_Z] + (size_t)k;
    return &w->values[line * (size_t)w->count[PS_Y] + (size_t)j];
}

static ps_status fill_window(ps_scope *scope, const window *w)
{
    PS_TEMPORARY(temporary, scope);
    const ps_view *view = &w->field->view;
    ps_range inner = w->columns;
    ps_column_reader *reader;
    if (ps_is_periodic(w->grid, PS_X))
        inner = ps_intersect(inner, (ps_range){0, w->grid->cells[PS_X]});
    PS_TRY(ps_column_reader_create(
        &temporary, view,
        (ps_range){nearest(w, PS_X, inner.begin), nearest(w, PS_X, inner.end - 1) + 1}, &reader));
    for (int i = w->columns.begin; i < w->columns.end; i++) {
        PS_TRY(ps_read_column(reader, nearest(w, PS_X, i)));
        for (int k = 0; k < w->count[PS_Z]; k++)
            for (int j = 0; j < w->count[PS_Y]; j++)
                *value_at(w, i, j, k) =
                    reader->column[(size_t)nearest(w, PS_Z, k) * (size_t)ps_view_count(view, PS_Y) +
                                   (size_t)nearest(w, PS_Y, j)];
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
    int refine =
        field->view.at_cells ? 1 : ps_max(grid->cells[PS_X] / field->view.grid->cells[PS_X], 1);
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
    ps_range points = {index - (field->view.at_cells && !line->at_cells),
                       index + count + (line->at_cells && !field->view.at_cells)};
    if (line->beside) {
        int side = (line->beside - 1) >> axis & 1;
        points.begin = ps_cell_beside(line->grid, axis, index, side);
        points.end =
            ps_cell_beside(line->grid, axis, index + count - 1, side) + 1 + !field->view.at_cells;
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
