#include "fields/sheet.h"

#include <math.h>
#include <string.h>

#include "base/text.h"
#include "fields/csv.h"

typedef struct {
    char *text;
    int number;
} line;

static const char BORDERS[] = " \t,;|\"'";

static bool is_value(const char *word, size_t length)
{
    size_t sign = *word == '-' || *word == '+';
    double unused;
    return (length && ps_text_signed(word, &unused) == length) ||
           ps_marks_missing_value(word + sign, length - sign);
}

/* Titles and headers start with a word, or with a number that is part of one, as in "2D map". A row
 * whose first value is merely damaged must not pass for one. */
static bool is_title(const char *text)
{
    int words = 0, values = 0;
    text += strspn(text, BORDERS);
    if (is_value(text, strcspn(text, BORDERS)))
        return false;
    bool nearly_number = !ps_is_letter(*text) && strcspn(text, "0123456789") < 2;
    for (size_t length; (length = strcspn(text, BORDERS));
         text += length + strspn(text + length, BORDERS)) {
        words++;
        values += is_value(text, length);
    }
    return values + 1 < words || (words < 3 && !nearly_number);
}

/* Keeps the lines from the first row of values on, without comments and empty rows. The last title
 * may be a header. */
static ps_status split_lines(ps_scope *scope, char *text, line **lines, size_t *count, char **title)
{
    PS_NEW(scope, *lines, ps_text_line_count(text));
    *count = 0;
    char *row;
    for (int number = 1; (row = ps_text_next_line(&text)); number++) {
        char *comment = strchr(row, '#');
        if (comment && !ps_marks_missing_value(comment, strcspn(comment, BORDERS)))
            *comment = '\0';
        if (!row[strspn(row, " \t\v\f,;|\"")])
            continue;
        if (*count || !is_title(row))
            (*lines)[(*count)++] = (line){row, number};
        else
            *title = row;
    }
    return PS_OK;
}

/* pandas leaves its corner empty, and writes nothing for a missing value. */
static ps_status read_row(ps_csv *r, const ps_sheet *sheet, line row, size_t *columns)
{
    char *rest = row.text, trailing[] = {r->separator, ' ', '\t', '"', '\0'};
    bool has_gaps = sheet->has_index && r->gaps_allowed;
    size_t cells = 1;
    for (const char *at = rest; has_gaps && (at = strchr(at, r->separator)); at++)
        cells++;
    for (*columns = 0; rest[strspn(rest, trailing)] ||
                       *columns < (cells < sheet->columns ? cells : sheet->columns);
         ++*columns) {
        char *cell = ps_csv_next_cell(&rest, r->separator);
        if (!*cell && (has_gaps || (sheet->has_labels && !r->count)))
            r->values[r->count++] = NAN;
        else
            PS_TRY(ps_csv_read_cell(r, cell, row.number, *columns + 1));
    }
    return PS_OK;
}

static bool begins_empty(const char *row, char separator)
{
    return row && separator != ' ' && row[strspn(row, " \"")] == separator;
}

static ps_status name_columns(ps_scope *scope, const char *title, char separator, ps_sheet *sheet)
{
    char *rest = ps_format(scope, "%s", title ? title : ""), **names;
    size_t count = 0;
    PS_NEED(rest);
    PS_NEW(scope, names, sheet->columns + 1);
    while (count <= sheet->columns && rest[strspn(rest, " \t")])
        names[count++] = ps_csv_next_cell(&rest, separator);
    sheet->names = count == sheet->columns ? names : NULL;
    sheet->has_index &= sheet->names || sheet->has_labels;
    return PS_OK;
}

bool ps_sheet_counts_columns(const ps_sheet *sheet)
{
    for (size_t column = sheet->has_index; column < sheet->columns; column++)
        if (sheet->values[column] != (double)(column - sheet->has_index))
            return false;
    return sheet->rows > 1;
}

/* Without its index, pandas still heads unnamed columns with 0, 1, 2 ..., and writes reals with a
 * point even if they are whole. Where the digits do not tell, there is no such header. */
static void drop_pandas_header(const ps_csv *r, size_t plain_in_first, ps_sheet *sheet)
{
    if (sheet->has_index || !ps_sheet_counts_columns(sheet) || plain_in_first < sheet->columns)
        return;
    bool may_be_pandas = r->plain_count == sheet->columns || r->plain_count == r->count;
    if (r->plain_count == sheet->columns && r->padded_count > 0) {
        sheet->values += sheet->columns;
        sheet->rows--;
    } else if (may_be_pandas && sheet->columns == 1) {
        sheet->doubt = "its first line, 0, is read as a value; if it is a header, as pandas "
                       "writes one, save with header=False, and else write it as 0.0";
    }
}

ps_status ps_sheet_parse(ps_scope *scope, const char *name, char *text, bool gaps_allowed,
                         ps_sheet *sheet)
{
    PS_TEMPORARY(temporary, scope);
    ps_csv r = {.scope = scope, .name = name, .gaps_allowed = gaps_allowed};
    line *lines;
    char *title = NULL;
    size_t plain_in_first = 0, found;
    PS_NEW(scope, r.values, strlen(text) + 1);
    *sheet = (ps_sheet){.values = r.values};
    PS_TRY(split_lines(&temporary, text, &lines, &sheet->rows, &title));
    if (!sheet->rows)
        return ps_refuse(scope, "%s holds no row that starts with a number", name);
    r.separator = ps_csv_separator(lines[0].text);
    sheet->has_labels = sheet->rows > 1 && begins_empty(lines[0].text, r.separator) &&
                        !begins_empty(lines[1].text, r.separator);
    sheet->has_index = sheet->has_labels || begins_empty(title, r.separator);
    for (size_t row = 0; row < sheet->rows; row++) {
        PS_TRY(read_row(&r, sheet, lines[row], &found));
        if (row && found != sheet->columns)
            return ps_refuse(scope, "%s:%d: this row has %zu values, but line %d has %zu", name,
                             lines[row].number, found, lines[0].number, sheet->columns);
        sheet->columns = found;
        plain_in_first = row ? plain_in_first : r.plain_count;
    }
    PS_TRY(name_columns(scope, title, r.separator, sheet));
    drop_pandas_header(&r, plain_in_first, sheet);
    return ps_csv_check_marks(&r);
}
