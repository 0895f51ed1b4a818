/* Tables of numbers in CSV or plain text, as programs and spreadsheets write them. */
#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "fields/array.h"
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
    return (length > sign && ps_text_number(word + sign, &unused) == length - sign) ||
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

/* Keeps the lines from the first row of values on, without comments and empty rows. */
static ps_status split_lines(ps_scope *scope, char *text, line **lines, size_t *count)
{
    size_t most = 1;
    for (const char *at = text; (at = strchr(at, '\n')); at++)
        most++;
    PS_NEW(scope, *lines, most);
    *count = 0;
    char *row;
    for (int number = 1; (row = ps_text_next_line(&text)); number++) {
        char *comment = strchr(row, '#');
        if (comment && !ps_marks_missing_value(comment, strcspn(comment, BORDERS)))
            *comment = '\0';
        if (row[strspn(row, " \t\v\f,;|\"")] && (*count || !is_title(row)))
            (*lines)[(*count)++] = (line){row, number};
    }
    return PS_OK;
}

static ps_status read_row(ps_csv *r, line row, size_t *columns)
{
    char *rest = row.text, trailing[] = {r->separator, ' ', '\t', '"', '\0'};
    for (*columns = 0; rest[strspn(rest, trailing)];)
        PS_TRY(ps_csv_read_cell(r, ps_csv_next_cell(&rest, r->separator), row.number, ++*columns));
    return PS_OK;
}

/* Its header would pass for a title, and it lists the northern row first. */
static bool is_esri_grid(const char *text)
{
    text += strspn(text, " \t\n");
    bool begins_so = !strncasecmp(text, "ncols", 5) || !strncasecmp(text, "nrows", 5);
    return begins_so && strcasestr(text, "llc");
}

/* pandas heads unnamed columns with 0, 1, 2 ..., and writes reals with a point even if they are
 * whole. Returns the rows that are such a header. Where the digits do not tell, there is none. */
static size_t count_pandas_header(const ps_csv *r, size_t rows, size_t columns,
                                  size_t plain_in_first, ps_array *array)
{
    for (size_t column = 0; column < columns; column++)
        if (r->values[column] != (double)column)
            return 0;
    if (rows < 2 || plain_in_first < columns)
        return 0;
    if (r->plain_count == columns && r->padded_count > 0)
        return 1;
    bool may_be_pandas = r->plain_count == columns || r->plain_count == r->count;
    if (may_be_pandas && columns == 1)
        array->doubt = "its first line, 0, is read as a value; if it is a header, as pandas "
                       "writes one, save with header=False, and else write it as 0.0";
    return 0;
}

ps_status ps_table_parse(ps_scope *scope, const char *name, char *text, bool gaps_allowed,
                         ps_array *array)
{
    PS_TEMPORARY(temporary, scope);
    ps_csv r = {.scope = scope, .name = name, .gaps_allowed = gaps_allowed};
    line *lines;
    size_t rows, columns = 0, plain_in_first = 0;
    if (is_esri_grid(text))
        return ps_refuse(scope,
                         "%s is an ESRI ASCII grid, which is not read; save its values as plain "
                         "text, with the southern row first and NaN for NODATA",
                         name);
    ps_text_simplify(text);
    PS_NEW(scope, r.values, strlen(text) / 2 + 1);
    PS_TRY(split_lines(&temporary, text, &lines, &rows));
    if (!rows)
        return ps_refuse(scope, "%s holds no row that starts with a number", name);
    r.separator = ps_csv_separator(lines[0].text);
    for (size_t row = 0; row < rows; row++) {
        size_t found;
        PS_TRY(read_row(&r, lines[row], &found));
        if (row && found != columns)
            return ps_refuse(scope, "%s:%d: this row has %zu values, but line %d has %zu", name,
                             lines[row].number, found, lines[0].number, columns);
        columns = found;
        plain_in_first = row ? plain_in_first : r.plain_count;
    }
    *array = (ps_array){.name = name, .rank = 2, .shape = {rows, columns}};
    size_t header = count_pandas_header(&r, rows, columns, plain_in_first, array);
    array->shape[0] -= header;
    ps_array_of_doubles(array, r.values + header * columns);
    return ps_csv_check_marks(&r);
}
