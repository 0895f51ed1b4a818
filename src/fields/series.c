#include "fields/series.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/grid.h"
#include "base/text.h"
#include "fields/csv.h"
#include "fields/dates.h"

typedef struct {
    char *text;
    int number;
    ps_date date;
} line;

typedef struct {
    ps_csv csv; /* its values are each row's argument and value in turn */
    line *lines;
    int count, first_row; /* the lines before that are the header */
    int column, columns;
    bool has_dates;
} reader;

static bool starts_with_data(const char *text)
{
    char cell[64];
    double unused;
    ps_date date;
    text += strspn(text, " \t\"'");
    ps_print(cell, sizeof cell, "%.*s", (int)strcspn(text, " \t,;|\"'"), text);
    return (*cell && ps_text_signed(cell, &unused) == strlen(cell)) || ps_parse_date(cell, &date);
}

/* A header may be written as a comment, so only the comments after it are dropped. */
static ps_status split_lines(ps_scope *scope, char *text, reader *r)
{
    PS_NEW(scope, r->lines, ps_text_line_count(text));
    r->first_row = -1;
    char *row;
    for (int number = 1; (row = ps_text_next_line(&text)); number++) {
        bool is_comment = row[strspn(row, " \t")] == '#';
        ps_join_date(row);
        if (r->first_row < 0 && starts_with_data(row))
            r->first_row = r->count;
        if (row[strspn(row, " \t\v\f,;|\"")] && !(is_comment && r->first_row >= 0))
            r->lines[r->count++] =
                (line){row + strspn(row, is_comment ? " \t#" : ""), .number = number};
    }
    return r->first_row < 0
               ? ps_refuse(scope, "%s holds no row that starts with a number or a date",
                           r->csv.name)
               : PS_OK;
}

/* A unit may follow the name, as in "wind (m/s)". */
static bool has_name(const char *cell, const char *name, bool exactly)
{
    size_t length = strlen(name);
    if (strncasecmp(cell, name, length) != 0)
        return false;
    const char *rest = cell + length + strspn(cell + length, " ");
    return !*rest || (!exactly && strchr("([/,", *rest));
}

static ps_status search_header(ps_scope *scope, reader *r, const char *name, bool exactly,
                               ps_nearest *nearest)
{
    for (int n = 0; n < r->first_row && !r->column; n++) {
        char *rest = ps_format(scope, "%s", r->lines[n].text);
        PS_NEED(rest);
        for (int column = 1; *rest; column++) {
            const char *cell = ps_csv_next_cell(&rest, r->csv.separator);
            ps_nearest_offer(nearest, cell);
            if (r->column && has_name(cell, name, exactly))
                return ps_refuse(scope, "%s:%d: two columns are named %s; give the number of one",
                                 r->csv.name, r->lines[n].number, name);
            r->column = has_name(cell, name, exactly) ? column : r->column;
        }
    }
    return PS_OK;
}

static ps_status find_column(ps_scope *scope, reader *r, const char *name)
{
    ps_nearest nearest = {.word = name};
    PS_TRY(search_header(scope, r, name, true, &nearest));
    PS_TRY(search_header(scope, r, name, false, &nearest));
    if (!r->column && strlen(name) < 6 && !name[strspn(name, "0123456789")])
        r->column = (int)strtol(name, NULL, 10);
    if (r->column == 1)
        return ps_refuse(scope, "%s: its first column is the argument; name another", r->csv.name);
    if (!r->column && !nearest.best[0])
        return ps_refuse(scope, "%s has no header, so no column '%s'; give its number, from 1",
                         r->csv.name, name);
    return r->column ? PS_OK
                     : ps_refuse(scope, "%s has no column '%s'; the nearest is '%s'", r->csv.name,
                                 name, nearest.best);
}

static ps_status read_argument(reader *r, line *row, char *cell)
{
    bool is_date = ps_parse_date(cell, &row->date);
    r->has_dates |= is_date && row == r->lines + r->first_row;
    if (!r->has_dates)
        return ps_csv_read_cell(&r->csv, cell, row->number, 1);
    r->csv.count++;
    return is_date ? PS_OK
                   : ps_refuse(r->csv.scope, "%s:%d: '%.48s' is not a date or a time", r->csv.name,
                               row->number, cell);
}

/* Other columns may hold anything. Between blanks, a gap shows only in their number. */
static ps_status read_row(reader *r, line *row)
{
    char *rest = row->text, trailing[] = {r->csv.separator, ' ', '\t', '"', '\0'};
    int column = 1;
    PS_TRY(read_argument(r, row, ps_csv_next_cell(&rest, r->csv.separator)));
    while (column < r->column || rest[strspn(rest, trailing)]) {
        char *cell = ps_csv_next_cell(&rest, r->csv.separator);
        if (++column == r->column)
            PS_TRY(ps_csv_read_cell(&r->csv, cell, row->number, (size_t)column));
    }
    if (r->columns && column != r->columns && r->csv.separator == ' ')
        return ps_refuse(r->csv.scope, "%s:%d: this row has %d values, but those before it have %d",
                         r->csv.name, row->number, column, r->columns);
    r->columns = ps_max(r->columns, column);
    return PS_OK;
}

/* Returns the first row whose date is wrong or out of order, or the end. */
static int count_seconds(const reader *r, bool month_first, double *arguments)
{
    const line *rows = r->lines + r->first_row;
    int n = 0;
    for (; n < r->count - r->first_row; n++) {
        arguments[n] = 86400 * (ps_date_days(&rows[n].date, month_first) -
                                ps_date_days(&rows->date, month_first)) +
                       (rows[n].date.seconds - rows->date.seconds);
        if (!(arguments[n] >= arguments[ps_max(n - 1, 0)]))
            break;
    }
    return n;
}

static ps_status read_dates(const reader *r, ps_curve *curve)
{
    int last = curve->count - 1, good = count_seconds(r, true, curve->arguments);
    double end = curve->arguments[last];
    int other = count_seconds(r, false, curve->arguments);
    if (good == curve->count && other == good && end != curve->arguments[last])
        return ps_refuse(
            r->csv.scope,
            "%s: its dates could begin with the day or the month; write them as 2024-02-28",
            r->csv.name);
    good = count_seconds(r, good > other, curve->arguments);
    if (good < curve->count && isnan(curve->arguments[good]))
        return ps_refuse(r->csv.scope, "%s:%d: the calendar has no such day", r->csv.name,
                         r->lines[r->first_row + good].number);
    return PS_OK;
}

static ps_status keep_rows(ps_scope *scope, const reader *r, ps_curve *curve)
{
    curve->count = r->count - r->first_row;
    PS_NEW(scope, curve->arguments, curve->count);
    PS_NEW(scope, curve->values, curve->count);
    for (size_t n = 0; n < (size_t)curve->count; n++) {
        curve->arguments[n] = r->csv.values[2 * n];
        curve->values[n] = r->csv.values[2 * n + 1];
    }
    if (r->has_dates)
        PS_TRY(read_dates(r, curve));
    for (int n = 1; n < curve->count; n++)
        if (curve->arguments[n] < curve->arguments[n - 1])
            return ps_refuse(scope,
                             "%s:%d: this row is out of order; the first column must not fall",
                             r->csv.name, r->lines[r->first_row + n].number);
    return PS_OK;
}

ps_status ps_series_parse(ps_scope *scope, const char *name, char *text, const char *column,
                          ps_curve *curve)
{
    PS_TEMPORARY(temporary, scope);
    reader r = {.csv = {.scope = scope, .name = name}, .column = column ? 0 : 2};
    ps_text_simplify(text);
    PS_TRY(split_lines(&temporary, text, &r));
    PS_NEW(&temporary, r.csv.values, 2 * (size_t)r.count);
    r.csv.separator = ps_csv_separator(r.lines[r.first_row].text);
    if (r.csv.separator == ' ' && r.first_row > 0 && strchr(r.lines[r.first_row].text, ',') &&
        strchr(r.lines[r.first_row - 1].text, ','))
        r.csv.separator = ','; /* the blanks are within a note */
    if (column)
        PS_TRY(find_column(&temporary, &r, column));
    for (int n = r.first_row; n < r.count; n++)
        PS_TRY(read_row(&r, &r.lines[n]));
    if (!column && r.columns > 2)
        return ps_refuse(scope, "%s has %d columns; name one, as in %s:NAME", name, r.columns,
                         name);
    PS_TRY(ps_csv_check_marks(&r.csv));
    return keep_rows(scope, &r, curve);
}
