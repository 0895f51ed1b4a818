/* The cells of CSV or plain text, as programs and spreadsheets write them. */
#ifndef PS_FIELDS_CSV_H
#define PS_FIELDS_CSV_H

#include "base/scope.h"

typedef struct {
    ps_scope *scope;
    const char *name;
    char separator; /* ' ' for any run of blanks */
    double *values;
    size_t count;
    int point_line, comma_line; /* where each decimal mark was first seen */
    int grouped_line;           /* where a comma could mark thousands instead */
    bool comma_is_decimal, gaps_allowed;
    size_t plain_count, padded_count; /* whole numbers that are written as 12, and as 12.0 */
} ps_csv;

bool ps_marks_missing_value(const char *cell, size_t length);

/* From a row of values. */
char ps_csv_separator(const char *row);

/* Cuts the next cell off `*rest`, in place, without its quotes and blanks. */
char *ps_csv_next_cell(char **rest, char separator);

/* Appends its number to the values. */
ps_status ps_csv_read_cell(ps_csv *csv, char *cell, int line_number, size_t column);

/* After the last cell: refuses decimal marks that are mixed, or in doubt. */
ps_status ps_csv_check_marks(const ps_csv *csv);

#endif
