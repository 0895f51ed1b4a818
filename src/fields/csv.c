#include "fields/csv.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/grid.h"
#include "base/text.h"

static const char BLANKS[] = " \t\v\f";

bool ps_marks_missing_value(const char *cell, size_t length)
{
    static const char *const marks[] = {"nan", "na",       "n/a",     "#n/a",    "null",  "none",
                                        "inf", "infinity", "#div/0!", "#value!", "#ref!", "#num!"};
    for (int i = 0; i < PS_COUNT(marks); i++)
        if (length == strlen(marks[i]) && !strncasecmp(cell, marks[i], length))
            return true;
    return false;
}

/* "1,5 2,5" is two numbers, but "1, 5" and "1.5,2.5" are split at the comma. */
static bool blanks_separate(const char *text)
{
    for (const char *at = text + strspn(text, BLANKS); *at; at++)
        if (*at == ' ' && !strchr(", ", at[-1]) && !strchr(",", at[strspn(at, " ")]))
            return true;
    return false;
}

char ps_csv_separator(const char *row)
{
    const char *found = strpbrk(row, ";|");
    bool has_comma = strchr(row, ','), has_tab = strchr(row, '\t');
    if (found)
        return *found;
    if (has_tab && !strstr(row, has_comma ? ",\t" : " "))
        return '\t';
    if (has_comma && !blanks_separate(row))
        return ',';
    return ' ';
}

char *ps_csv_next_cell(char **rest, char separator)
{
    char *cell = *rest, *at;
    if (separator == ' ')
        cell += strspn(cell, BLANKS);
    bool quoted = false;
    for (at = cell; *at && (quoted || !(separator == ' ' ? ps_is_space(*at) : *at == separator));
         at++)
        quoted ^= *at == '"';
    *rest = *at ? at + 1 : at;
    *at = '\0';
    cell = ps_text_trim(cell);
    size_t length = strlen(cell);
    if (length >= 2 && strchr("\"'", cell[0]) && cell[length - 1] == cell[0]) {
        cell[length - 1] = '\0';
        cell = ps_text_trim(cell + 1);
    }
    return cell;
}

static void note_decimal_mark(ps_csv *r, char *digits, int line_number)
{
    char *comma = strchr(digits, ',');
    if (strchr(digits, '.') && !r->point_line)
        r->point_line = line_number;
    if (!comma)
        return;
    r->comma_line = r->comma_line ? r->comma_line : line_number;
    if (strspn(comma + 1, "0123456789") == 3 && !comma[4] && comma > digits &&
        comma - digits <= 3 && digits[0] != '0')
        r->grouped_line = r->grouped_line ? r->grouped_line : line_number;
    else
        r->comma_is_decimal = true;
    *comma = '.';
}

ps_status ps_csv_read_cell(ps_csv *r, char *cell, int line_number, size_t column)
{
    char shown[48];
    ps_print(shown, sizeof shown, "%s", cell);
    char *digits = cell + (*cell == '-' || *cell == '+');
    note_decimal_mark(r, digits, line_number);
    double value = 0;
    size_t length = ps_text_number(digits, &value);
    if (!*cell)
        return ps_refuse(r->scope, "%s:%d: value %zu is missing", r->name, line_number, column);
    if (r->gaps_allowed && ps_marks_missing_value(digits, strlen(digits))) {
        r->values[r->count++] = NAN;
        return PS_OK;
    }
    if (!length || digits[length] || !isfinite(value))
        return ps_refuse(r->scope, "%s:%d: value %zu, '%s', is not a finite number", r->name,
                         line_number, column, shown);
    bool plain = !digits[strspn(digits, "0123456789")];
    r->plain_count += plain;
    r->padded_count += !plain && value == floor(value);
    r->values[r->count++] = *cell == '-' ? -value : value;
    return PS_OK;
}

ps_status ps_csv_check_marks(const ps_csv *r)
{
    if (r->comma_line && r->point_line)
        return ps_refuse(r->scope,
                         "%s: numbers have commas on line %d and points on line %d; use one "
                         "decimal mark and no thousands marks",
                         r->name, r->comma_line, r->point_line);
    if (r->grouped_line && !r->comma_is_decimal && r->separator != ';')
        return ps_refuse(r->scope,
                         "%s:%d: a comma before three digits could mark decimals or thousands; use "
                         "decimal points and no thousands marks",
                         r->name, r->grouped_line);
    return PS_OK;
}
