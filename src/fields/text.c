/* Which kind of text a field is, and a sheet as a matrix. */
#include <string.h>

#include "base/text.h"
#include "fields/formats.h"
#include "fields/sheet.h"

/* In 1D a sheet is one row or one column; in 3D its layers follow each other. */
static bool fits(const ps_grid *grid, size_t rows, size_t columns, size_t *layers)
{
    for (size_t extra = 0; extra < 2; extra++) {
        size_t nx = (size_t)grid->cells[PS_X] + extra;
        *layers = grid->dims == 3 ? (size_t)grid->cells[PS_Z] + extra : 1;
        if (grid->dims == 1
                ? rows * columns == nx && (rows == 1 || columns == 1)
                : columns == nx && rows == *layers * ((size_t)grid->cells[PS_Y] + extra))
            return true;
    }
    *layers = 1;
    return false;
}

static bool fits_either(const ps_field_file *file, size_t rows, size_t columns, size_t *layers)
{
    return fits(file->grids[0], rows, columns, layers) ||
           fits(file->grids[1], rows, columns, layers);
}

/* Labels are coordinates, unless they just count. */
static ps_status take_labels(ps_scope *scope, const double *labels, size_t stride, ps_dimension *d)
{
    double *coordinates;
    PS_NEW(scope, coordinates, d->count);
    for (size_t n = 0; n < d->count; n++) {
        coordinates[n] = labels[n * stride];
        if (d->count > 1 && coordinates[n] != (double)n)
            d->coordinates = coordinates;
    }
    return PS_OK;
}

static ps_status open_matrix(ps_scope *scope, ps_field_file *file, const ps_sheet *sheet)
{
    ps_array *array;
    size_t rows = sheet->rows - sheet->has_labels, columns = sheet->columns - sheet->has_index,
           layers;
    double *first = sheet->values + sheet->has_labels * sheet->columns;
    (void)fits_either(file, rows, columns, &layers);
    PS_TRY(ps_array_add(scope, file, NULL,
                        sheet->has_index || sheet->has_labels ? "pandas" : "text", &array));
    array->doubt = sheet->doubt;
    if (layers > 1)
        array->dimensions[array->rank++].count = layers;
    ps_dimension *y = &array->dimensions[array->rank++], *x = &array->dimensions[array->rank++];
    y->count = rows / layers;
    x->count = columns;
    if (sheet->has_index && layers == 1)
        PS_TRY(take_labels(scope, first, sheet->columns, y));
    if (sheet->has_labels)
        PS_TRY(take_labels(scope, sheet->values + sheet->has_index, 1, x));
    for (size_t j = 0; sheet->has_index && j < rows; j++)
        memmove(first + j * columns, first + j * sheet->columns + 1, columns * sizeof *first);
    ps_array_of_doubles(array, first);
    return PS_OK;
}

/* What fits the grid as it stands is a matrix, whatever else it could be. */
ps_status ps_open_text(ps_scope *scope, ps_field_file *file, char *text)
{
    ps_sheet sheet;
    size_t layers;
    int dims = file->grids[0]->dims;
    ps_text_simplify(text);
    if (ps_is_esri_grid(text))
        return ps_open_esri(scope, file, text);
    if (ps_is_gslib(text))
        return ps_open_gslib(scope, file, text);
    PS_TRY(ps_sheet_parse(scope, file->path, text, file->gaps_allowed, &sheet));
    bool is_matrix = fits_either(file, sheet.rows, sheet.columns, &layers);
    if (is_matrix && sheet.has_labels && !ps_sheet_counts_columns(&sheet) &&
        !fits_either(file, sheet.rows - 1, sheet.columns - 1, &layers))
        return ps_refuse(scope, "%s: the first value is missing", file->path);
    if (is_matrix && !sheet.has_labels)
        sheet.has_index = false;
    if (!is_matrix && !sheet.has_labels && !sheet.has_index && ps_sheet_counts_columns(&sheet))
        sheet.has_labels = fits_either(file, sheet.rows - 1, sheet.columns, &layers);
    if (!is_matrix && !sheet.has_labels &&
        (ps_sheet_names_axes(&sheet, dims) ||
         (!sheet.has_index && sheet.columns == (size_t)dims + 1 && sheet.rows > 1)))
        return ps_open_list(scope, file, &sheet);
    return open_matrix(scope, file, &sheet);
}
