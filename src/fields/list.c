/* Lists of x, y, z and values. The points may come in any order, but must lie on a lattice. */
#include <math.h>
#include <stdlib.h>

#include "fields/sheet.h"

typedef struct {
    ps_scope *scope;
    const char *path;
    const ps_sheet *sheet;
    int dims;
    size_t columns[PS_AXES]; /* of each axis */
    ps_dimension axes[PS_AXES];
    size_t size, *places; /* of each row, on the lattice */
} lattice;

/* Or `columns`, if there is none. */
static size_t column_named(const ps_sheet *sheet, int axis)
{
    size_t column = sheet->names ? 0 : sheet->columns;
    while (column < sheet->columns && ps_axis_named(sheet->names[column]) != 'x' + axis)
        column++;
    return column;
}

bool ps_sheet_names_axes(const ps_sheet *sheet, int dims)
{
    for (int axis = 0; axis < dims; axis++)
        if (column_named(sheet, axis) == sheet->columns)
            return false;
    return sheet->columns > (size_t)dims + sheet->has_index;
}

static int compare(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double cell(const lattice *l, size_t row, size_t column)
{
    return l->sheet->values[row * l->sheet->columns + column];
}

/* Of a value that is there. */
static size_t line_of(const ps_dimension *d, double value)
{
    const double *line =
        d->coordinates ? bsearch(&value, d->coordinates, d->count, sizeof value, compare) : NULL;
    return line ? (size_t)(line - d->coordinates) : 0;
}

static ps_status find_lines(lattice *l, int axis)
{
    size_t rows = l->sheet->rows, count = 0;
    double *lines;
    PS_NEW(l->scope, lines, rows);
    for (size_t row = 0; row < rows; row++) {
        lines[row] = cell(l, row, l->columns[axis]);
        if (!isfinite(lines[row]))
            return ps_refuse(l->scope, "%s: point %zu has no %c", l->path, row + 1, 'x' + axis);
    }
    qsort(lines, rows, sizeof *lines, compare);
    for (size_t row = 0; row < rows; row++)
        if (!count || lines[row] != lines[count - 1])
            lines[count++] = lines[row];
    l->axes[axis] = (ps_dimension){count, (char)('x' + axis), .coordinates = lines};
    return PS_OK;
}

/* Points may be left out, as outside a mask. But then a few share each line. */
static ps_status place_points(lattice *l)
{
    enum { SPARSEST = 20 };
    double size = 1, rows = (double)l->sheet->rows;
    bool *taken, is_scattered = false;
    for (int axis = 0; axis < l->dims; axis++) {
        PS_TRY(find_lines(l, axis));
        size *= (double)l->axes[axis].count;
        is_scattered |= l->dims > 1 && 1.5 * (double)l->axes[axis].count > rows;
    }
    if (is_scattered || size > SPARSEST * rows)
        return ps_refuse(
            l->scope,
            "%s has shape (%zu, %zu), which does not fit the grid. As a list of points it "
            "is scattered; interpolate it onto a lattice, as with scipy's griddata",
            l->path, l->sheet->rows, l->sheet->columns);
    l->size = (size_t)size;
    PS_NEW(l->scope, l->places, l->sheet->rows);
    PS_NEW(l->scope, taken, l->size);
    for (size_t row = 0; row < l->sheet->rows; row++) {
        for (int axis = l->dims - 1; axis >= 0; axis--)
            l->places[row] = l->places[row] * l->axes[axis].count +
                             line_of(&l->axes[axis], cell(l, row, l->columns[axis]));
        if (taken[l->places[row]])
            return ps_refuse(l->scope,
                             "%s does not fit the grid as a matrix, and as a list of points it "
                             "repeats point %zu",
                             l->path, row + 1);
        taken[l->places[row]] = true;
    }
    return PS_OK;
}

static ps_status add_column(const lattice *l, ps_field_file *file, size_t column)
{
    ps_array *array;
    double *values;
    PS_TRY(ps_array_add(l->scope, file, l->sheet->names ? l->sheet->names[column] : NULL,
                        "a list of points", &array));
    PS_NEW(l->scope, values, l->size);
    for (size_t n = 0; n < l->size; n++)
        values[n] = NAN;
    for (size_t row = 0; row < l->sheet->rows; row++)
        values[l->places[row]] = cell(l, row, column);
    for (; array->rank < l->dims; array->rank++)
        array->dimensions[array->rank] = l->axes[l->dims - 1 - array->rank];
    ps_array_of_doubles(array, values);
    return PS_OK;
}

ps_status ps_open_list(ps_scope *scope, ps_field_file *file, const ps_sheet *sheet)
{
    lattice l = {scope, file->path, sheet, .dims = ps_min(file->grids[0]->dims, PS_AXES)};
    for (int axis = 0; axis < l.dims; axis++)
        l.columns[axis] =
            ps_sheet_names_axes(sheet, l.dims) ? column_named(sheet, axis) : (size_t)axis;
    PS_TRY(place_points(&l));
    for (size_t column = sheet->has_index; column < sheet->columns; column++) {
        bool is_axis = false;
        for (int axis = 0; axis < l.dims; axis++)
            is_axis |= column == l.columns[axis];
        if (!is_axis)
            PS_TRY(add_column(&l, file, column));
    }
    return PS_OK;
}
