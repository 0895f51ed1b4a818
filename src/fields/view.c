/* Matching an array's dimensions to the grid's axes. */
#include "fields/view.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* The dimensions that are left for the axes, as their user counts them. */
typedef struct {
    const ps_dimension *of[PS_MOST_RANK];
    int count;
} shape;

static void drop(shape *s, int n)
{
    for (s->count--; n < s->count; n++)
        s->of[n] = s->of[n + 1];
}

static ps_status pick_snapshot(ps_scope *scope, const char *text, shape *s, ps_view *view)
{
    char *end;
    long long index = strtoll(text, &end, 10),
              count = s->count > 1 ? (long long)s->of[0]->count : 0;
    if (end == text || strcmp(end, "]") != 0 || index < -count || index >= count)
        return ps_refuse(
            scope, "%s has %lld snapshots; choose one as [0] for the first or [-1] for the last",
            view->array->name, count);
    view->snapshot = (int)(index < 0 ? index + count : index);
    drop(s, 0);
    return PS_OK;
}

static ps_status find_shape(ps_scope *scope, const char *index, ps_view *view, shape *s)
{
    const ps_array *array = view->array;
    if (array->fault)
        return ps_refuse(scope, "%s", array->fault);
    for (s->count = 0; s->count < array->rank; s->count++) {
        const ps_dimension *d =
            &array->dimensions[array->by_columns ? array->rank - 1 - s->count : s->count];
        if (!d->count || d->count > PS_LONGEST_DIMENSION)
            return ps_refuse(scope, "%s claims %" PRIu64 " values along one axis", array->name,
                             d->count);
        s->of[s->count] = d;
    }
    if (index || array->is_solution)
        PS_TRY(pick_snapshot(scope, index ? index : "-1]", s, view));
    for (int n = s->count - 1; n >= 0; n--)
        if (s->of[n]->count == 1 && s->count > view->grid->dims)
            drop(s, n);
    return PS_OK;
}

static void append(char *text, size_t size, const char *before, double value)
{
    ps_print(text + strlen(text), size - strlen(text), "%s%.10g", before, value);
}

static ps_status refuse_shape(ps_scope *scope, const ps_view *view, const shape *s)
{
    const ps_grid *grid = view->grid;
    char given[160] = "", cells[64] = "", nodes[64] = "";
    bool are_cells = s->count == grid->dims, are_nodes = are_cells;
    for (int n = 0; n < s->count; n++)
        append(given, sizeof given, n ? ", " : "", (double)s->of[n]->count);
    for (int n = 0; n < grid->dims; n++) {
        append(cells, sizeof cells, n ? ", " : "", grid->cells[grid->dims - 1 - n]);
        append(nodes, sizeof nodes, n ? ", " : "", grid->cells[grid->dims - 1 - n] + 1);
        are_cells = are_cells && s->of[n]->count == (uint64_t)grid->cells[n];
        are_nodes = are_nodes && s->of[n]->count == (uint64_t)grid->cells[n] + 1;
    }
    const char *advice =
        are_cells || are_nodes ? "it looks transposed: the last index is x" : "the last index is x";
    if (s->count == grid->dims + 1)
        advice = "choose one along its first dimension, by adding [0] or [-1]";
    else if (s->count == PS_AXES && view->array->by_columns && s->of[0]->axis)
        advice = "MATLAB's rows are y, its columns x and its pages z";
    return ps_refuse(scope,
                     "%s has shape (%s), but the grid needs (%s) for cells or (%s) for nodes; %s",
                     view->array->name, given, cells, nodes, advice);
}

/* Dimensions with the name of an axis go there. Of the others, the last is the first axis. */
static ps_status assign_axes(ps_scope *scope, shape s, ps_view *view)
{
    const ps_dimension *along[PS_AXES] = {NULL};
    int dims = s.count;
    for (int n = dims - 1; n >= 0; n--) {
        int axis = s.of[n]->axis - 'x';
        if (axis >= 0 && axis < dims && !along[axis]) {
            along[axis] = s.of[n];
            drop(&s, n);
        }
    }
    for (int axis = 0; axis < ps_min(dims, PS_AXES); axis++)
        PS_TRY(ps_axis_map_begin(scope, view->array->name, axis,
                                 along[axis] ? along[axis] : s.of[--s.count], &view->axes[axis]));
    return PS_OK;
}

static bool matches(ps_view *view, const ps_grid *grid, bool at_cells)
{
    bool all = true, counts_agree = view->array->is_solution;
    for (int axis = 0; axis < grid->dims; axis++) {
        all &= ps_axis_matches(&view->axes[axis], grid, axis, at_cells);
        counts_agree &= view->axes[axis].along->count == (uint64_t)grid->cells[axis] + 1;
    }
    for (int axis = 0; counts_agree && axis < grid->dims; axis++)
        view->axes[axis].first = 0;
    view->grid = grid;
    view->at_cells = at_cells && !counts_agree;
    return all || counts_agree;
}

static ps_status check_reach(ps_scope *scope, const ps_view *view, int axis, bool gaps_allowed)
{
    const ps_axis_map *map = &view->axes[axis];
    int cells = view->grid->cells[axis], reached = 0;
    for (int n = 0; n < cells; n++)
        reached += ps_length(map->blends[n].points) > 0;
    if (reached == cells || (gaps_allowed && reached))
        return PS_OK;
    return ps_refuse(
        scope,
        "%s: its coordinate %c spans %.10g to %.10g, but the grid's spans %.10g to %.10g; "
        "change [domain], or leave the rest out with a mask",
        view->array->name, 'x' + axis, ps_axis_coordinate(map, 0),
        ps_axis_coordinate(map, (int)map->along->count - 1), view->grid->extent[axis][0],
        view->grid->extent[axis][1]);
}

ps_status ps_view_create(ps_scope *scope, const ps_field_file *file, const ps_array *array,
                         const char *index, ps_view *view)
{
    shape s;
    *view = (ps_view){array, file->grids[0], .snapshot = -1};
    PS_TRY(find_shape(scope, index, view, &s));
    if (s.count != view->grid->dims)
        return refuse_shape(scope, view, &s);
    PS_TRY(assign_axes(scope, s, view));
    for (int attempt = 0; attempt < 4; attempt++)
        if (matches(view, file->grids[attempt / 2], attempt % 2 == 0))
            return PS_OK;
    view->grid = file->grids[0];
    view->at_cells = view->is_resampled = true;
    for (int axis = 0; axis < s.count; axis++) {
        ps_axis_map *map = &view->axes[axis];
        if (ps_axis_matches(map, view->grid, axis, true))
            continue;
        if (!ps_has_coordinates(map->along))
            return refuse_shape(scope, view, &s);
        PS_TRY(ps_axis_resample(scope, map, view->grid, axis));
        PS_TRY(check_reach(scope, view, axis, file->gaps_allowed));
    }
    return PS_OK;
}

void ps_view_describe(const ps_view *view, char *text, size_t size)
{
    bool averages = false;
    ps_print(text, size, "%s", view->array->format);
    for (int axis = 0; axis < view->grid->dims; axis++)
        append(text, size, axis ? " x " : ", ", (double)view->axes[axis].along->count);
    if (view->snapshot >= 0)
        append(text, size, ", snapshot ", view->snapshot);
    for (int axis = 0; axis < view->grid->dims; axis++) {
        const ps_axis_map *map = &view->axes[axis];
        int last = (int)map->along->count - 1;
        averages |= map->averages;
        ps_print(text + strlen(text), size - strlen(text), "%s %c", axis ? "," : ";", 'x' + axis);
        if (!ps_has_coordinates(map->along)) {
            ps_print(text + strlen(text), size - strlen(text), map->descends ? " falls" : " rises");
            continue;
        }
        append(text, size, " from ", ps_axis_coordinate(map, map->descends ? last : 0));
        append(text, size, map->descends ? " down to " : " to ",
               ps_axis_coordinate(map, map->descends ? 0 : last));
    }
    const char *use = view->at_cells ? "taken as cells" : "taken as nodes";
    if (view->is_resampled)
        use = averages ? "averaged over each cell" : "interpolated at each cell";
    ps_print(text + strlen(text), size - strlen(text), "; %s", use);
}
