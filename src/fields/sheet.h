/* Tables of numbers in CSV or plain text, as programs and spreadsheets write them. */
#ifndef PS_FIELDS_SHEET_H
#define PS_FIELDS_SHEET_H

#include "fields/array.h"

typedef struct {
    double *values;
    size_t rows, columns;
    char **names; /* of each column, if a header has as many; or NULL */
    /* As pandas writes them: the first column is an index; and the first row has labels too. */
    bool has_index, has_labels;
    const char *doubt;
} ps_sheet;

/* Overwrites `text`. With `gaps_allowed`, marks such as NaN and #N/A are values. */
ps_status ps_sheet_parse(ps_scope *scope, const char *name, char *text, bool gaps_allowed,
                         ps_sheet *sheet);

/* Whether the first row is 0, 1, 2 ... */
bool ps_sheet_counts_columns(const ps_sheet *sheet);

/* A list of points and their values, with an array for each column that is no coordinate. */
bool ps_sheet_names_axes(const ps_sheet *sheet, int dims);
ps_status ps_open_list(ps_scope *scope, ps_field_file *file, const ps_sheet *sheet);

/* Two formats with a header, and then a stream of numbers. The readers overwrite `text`. */
bool ps_is_esri_grid(const char *text);
bool ps_is_gslib(const char *text);
ps_status ps_open_esri(ps_scope *scope, ps_field_file *file, char *text);
ps_status ps_open_gslib(ps_scope *scope, ps_field_file *file, char *text);

#endif
