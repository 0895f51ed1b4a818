/* ESRI's ASCII grids, and GSLIB's files. Both have a header, and then numbers in rows of any
 * length. */
#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "fields/csv.h"
#include "fields/sheet.h"

static const char BLANKS[] = " \t";

/* A missing value is refused later, with its place. */
static ps_status read_numbers(ps_csv *csv, char *text, int line_number)
{
    csv->separator = ' ';
    csv->gaps_allowed = true;
    PS_NEW(csv->scope, csv->values, (text ? strlen(text) : 0) / 2 + 1);
    for (char *row; (row = ps_text_next_line(&text)); line_number++)
        for (size_t column = 1; row[strspn(row, " \t\v\f")]; column++)
            PS_TRY(ps_csv_read_cell(csv, ps_csv_next_cell(&row, ' '), line_number, column));
    return ps_csv_check_marks(csv);
}

enum { COLUMNS, ROWS, X_CORNER, Y_CORNER, X_CENTRE, Y_CENTRE, CELL, DX, DY, NO_DATA, KEYS };

/* The key that a line begins with, or KEYS. */
static int esri_key(const char *line)
{
    static const char *const keys[KEYS] = {"ncols",     "nrows",       "xllcorner", "yllcorner",
                                           "xllcenter", "yllcenter",   "cellsize",  "dx",
                                           "dy",        "nodata_value"};
    line += strspn(line, " \t\n");
    size_t length = strcspn(line, " \t\n");
    int key = 0;
    while (key < KEYS && (length != strlen(keys[key]) || strncasecmp(line, keys[key], length) != 0))
        key++;
    return key;
}

bool ps_is_esri_grid(const char *text)
{
    return esri_key(text) <= ROWS && strcasestr(text, "llc");
}

static ps_status read_esri_header(ps_csv *csv, char **text, int *line_number, double *header)
{
    csv->gaps_allowed = true;
    for (int key = 0; key < KEYS; key++)
        header[key] = NAN;
    for (; *text && esri_key(*text) < KEYS; ++*line_number) {
        char *row = ps_text_next_line(text);
        if (!row || esri_key(row) == KEYS)
            continue;
        csv->values = &header[esri_key(row)];
        csv->count = 0;
        (void)ps_csv_next_cell(&row, ' ');
        PS_TRY(ps_csv_read_cell(csv, ps_csv_next_cell(&row, ' '), *line_number, 2));
    }
    csv->values = NULL;
    csv->count = 0;
    return PS_OK;
}

/* GDAL rounds the values to floats, but not the mark. */
static void mark_no_data(const ps_csv *csv, double mark)
{
    for (size_t n = 0; n < csv->count; n++)
        if (fabs(csv->values[n] - mark) <= 6e-8 * fabs(mark))
            csv->values[n] = NAN;
}

/* The northern row comes first. */
ps_status ps_open_esri(ps_scope *scope, ps_field_file *file, char *text)
{
    ps_csv csv = {scope, .name = file->path};
    ps_array *array;
    double header[KEYS];
    int line_number = 1;
    PS_TRY(read_esri_header(&csv, &text, &line_number, header));
    PS_TRY(read_numbers(&csv, text, line_number));
    if (!(header[COLUMNS] >= 1 && header[ROWS] >= 1) ||
        header[COLUMNS] * header[ROWS] != (double)csv.count ||
        header[ROWS] != floor(header[ROWS]) || header[COLUMNS] != floor(header[COLUMNS]))
        return ps_refuse(scope, "%s is an ESRI grid with ncols %g and nrows %g, but %zu values",
                         file->path, header[COLUMNS], header[ROWS], csv.count);
    PS_TRY(ps_array_add(scope, file, NULL, "an ESRI grid", &array));
    array->rank = 2;
    for (int axis = PS_X; axis <= PS_Y; axis++) {
        double count = header[COLUMNS + axis],
               width = isnan(header[CELL]) ? header[DX + axis] : header[CELL];
        double low = isnan(header[X_CENTRE + axis]) ? header[X_CORNER + axis] + width / 2
                                                    : header[X_CENTRE + axis];
        if (!(width > 0) || isnan(low))
            return ps_refuse(scope,
                             "%s is an ESRI grid without its %cllcorner or a positive cellsize",
                             file->path, 'x' + axis);
        array->dimensions[1 - axis] = (ps_dimension){
            (uint64_t)count, .origin = low + axis * (count - 1) * width, axis ? -width : width};
    }
    mark_no_data(&csv, isnan(header[NO_DATA]) ? -9999 : header[NO_DATA]);
    ps_array_of_doubles(array, csv.values);
    return PS_OK;
}

static const char *next_line(const char *text)
{
    text += strcspn(text, "\n");
    return text + (*text == '\n');
}

/* The second line has the number of variables, and maybe the grid's counts. Returns how many. */
static int read_counts(const char *text, double *counts)
{
    int found = 0;
    for (size_t length; found < 1 + PS_AXES; found++, text += length) {
        text += strspn(text, BLANKS);
        length = strspn(text, "0123456789");
        if (!length || length > 8 || !ps_is_space(text[length]) ||
            !ps_text_number(text, &counts[found]))
            break;
    }
    return found;
}

bool ps_is_gslib(const char *text)
{
    double counts[1 + PS_AXES];
    text = next_line(text);
    if (!read_counts(text, counts) || counts[0] < 1 || counts[0] > PS_MOST_ARRAYS)
        return false;
    for (int n = 0; n < (int)counts[0]; n++) {
        text = next_line(text);
        const char *name = text + strspn(text, BLANKS);
        if (!ps_is_letter(*name) || ps_marks_missing_value(name, strcspn(name, " \t\n,;")))
            return false;
    }
    return true;
}

/* Without counts of its own, it has the shape of the grid; or else several realisations of that. */
static void shape_gslib(const ps_field_file *file, const double *counts, size_t rows,
                        ps_array *array)
{
    array->rank = 1 + PS_AXES;
    for (int attempt = 0; attempt < 8; attempt++) {
        const ps_grid *grid = file->grids[attempt / 2 % 2];
        double size = 1;
        for (int axis = 0; axis < PS_AXES; axis++) {
            double count =
                counts ? counts[axis] : grid->cells[axis] + (axis < grid->dims) * (attempt % 2);
            array->dimensions[PS_AXES - axis].count = (uint64_t)count;
            size *= count;
        }
        if (size == (double)rows || (attempt >= 4 && size > 0 && fmod((double)rows, size) == 0)) {
            array->dimensions[0].count = rows ? (uint64_t)((double)rows / size) : 0;
            return;
        }
    }
    array->rank = 1;
    array->dimensions[0].count = rows;
}

/* x runs fastest, and every axis starts at its low end. */
ps_status ps_open_gslib(ps_scope *scope, ps_field_file *file, char *text)
{
    ps_csv csv = {scope, .name = file->path};
    double counts[1 + PS_AXES] = {1};
    bool has_shape = read_counts(next_line(text), counts) == 1 + PS_AXES;
    size_t variables = (size_t)counts[0], n = 0;
    ps_array *array;
    (void)ps_text_next_line(&text);
    (void)ps_text_next_line(&text);
    for (char *name; n < variables && (name = ps_text_next_line(&text)); n++)
        PS_TRY(ps_array_add(scope, file, ps_text_trim(name), "GSLIB", &array));
    PS_TRY(read_numbers(&csv, text, 3 + (int)variables));
    if (!variables || csv.count % variables)
        return ps_refuse(scope,
                         "%s is a GSLIB file of %zu variables, but its last row is cut short",
                         file->path, variables);
    for (n = 0, array = file->arrays; array; array = array->next, n++) {
        double *values;
        PS_NEW(scope, values, csv.count / variables);
        for (size_t row = 0; row < csv.count / variables; row++)
            values[row] = csv.values[row * variables + n];
        shape_gslib(file, has_shape ? counts + 1 : NULL, csv.count / variables, array);
        array->missing_marks[array->mark_count++] = -999;
        ps_array_of_doubles(array, values);
    }
    return PS_OK;
}
