#include "fields/dates.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"

static const char DIGITS[] = "0123456789";

/* Returns its digits, or 0. */
static size_t read_number(const char **text, int *number)
{
    size_t digits = strspn(*text, DIGITS);
    *number = 0;
    for (size_t n = 0; n < digits && digits <= 4; n++)
        *number = 10 * *number + *(*text)++ - '0';
    return digits <= 4 ? digits : 0;
}

/* Returns what follows it, or NULL. */
static const char *read_day(const char *text, ps_date *date)
{
    size_t first = read_number(&text, &date->numbers[0]), last = 0;
    char mark = *text;
    for (int n = 1; n < 3; n++)
        if (!first || !mark || !strchr("-/.", mark) || *text++ != mark ||
            !(last = read_number(&text, &date->numbers[n])))
            return NULL;
    date->order = mark == '.' ? PS_DAY_FIRST : PS_DAY_OR_MONTH_FIRST;
    if (first == 4)
        date->order = PS_YEAR_FIRST;
    else if (last == 2)
        date->numbers[2] += 2000;
    return text;
}

static const char *read_zone(const char *text, ps_date *date)
{
    int hours = 0, minutes = 0, sign = (*text == '+') - (*text == '-');
    if (!sign)
        return text + (*text == 'Z');
    text++;
    if (read_number(&text, &hours) == 4) {
        minutes = hours % 100;
        hours /= 100;
    } else if (*text == ':') {
        text++;
        (void)read_number(&text, &minutes);
    }
    date->seconds -= sign * (3600.0 * hours + 60 * minutes);
    return text;
}

static const char *read_clock(const char *text, ps_date *date)
{
    int hours, minutes;
    double seconds = 0;
    if (!read_number(&text, &hours) || *text++ != ':' || !read_number(&text, &minutes) ||
        minutes > 59)
        return NULL;
    if (*text == ':')
        text += 1 + ps_text_number(text + 1, &seconds);
    text += *text == '_';
    bool is_pm = !strncasecmp(text, "pm", 2);
    if (is_pm || !strncasecmp(text, "am", 2)) {
        hours = hours % 12 + 12 * is_pm;
        text += 2;
    }
    date->seconds = 3600.0 * hours + 60 * minutes + seconds;
    return seconds < 61 ? read_zone(text, date) : NULL;
}

/* "28 Feb 2024" or "28-Feb-24" becomes "28.002.2024". */
static void number_month(char *row)
{
    static const char names[] = "janfebmaraprmayjunjulaugsepoctnovdec";
    char *mark = row + strspn(row, DIGITS);
    for (size_t month = 1; mark > row && (*mark == ' ' || *mark == '-') && month <= 12; month++)
        if (!strncasecmp(mark + 1, names + 3 * (month - 1), 3) && mark[4] == *mark &&
            ps_is_digit(mark[5]))
            memcpy(mark, (char[]){'.', '0', DIGITS[month / 10], DIGITS[month % 10], '.'}, 5);
}

void ps_join_date(char *row)
{
    ps_date date;
    row += strspn(row, " \t\"'");
    number_month(row);
    const char *end = read_day(row, &date);
    char *clock = end ? row + (end - row) : row;
    if (end && *clock == ' ' && read_clock(clock + 1, &date))
        *clock = 'T';
    end = read_clock(clock + (end && *clock == 'T'), &date);
    if (end && (!strncasecmp(end, " am", 3) || !strncasecmp(end, " pm", 3)))
        row[end - row] = '_';
}

bool ps_parse_date(const char *text, ps_date *date)
{
    *date = (ps_date){.seconds = 0};
    const char *rest = read_day(text, date);
    if (!rest)
        *date = (ps_date){{2000, 1, 1}, .order = PS_YEAR_FIRST};
    if (!rest || *rest == 'T')
        rest = read_clock(rest ? rest + 1 : text, date);
    return rest && !*rest;
}

/* Years count from March, so that a leap day ends one. */
static int days_before(int year, int month)
{
    year -= month < 3;
    return 365 * year + year / 4 - year / 100 + year / 400 + (153 * ((month + 9) % 12) + 2) / 5;
}

double ps_date_days(const ps_date *date, bool month_first)
{
    const int *n = date->numbers;
    bool swapped = date->order == PS_DAY_OR_MONTH_FIRST && month_first,
         year_first = date->order == PS_YEAR_FIRST;
    int year = n[year_first ? 0 : 2], month = n[!swapped], day = n[year_first ? 2 : swapped];
    int length = days_before(year + (month == 12), month % 12 + 1) - days_before(year, month);
    return month >= 1 && month <= 12 && day >= 1 && day <= length ? days_before(year, month) + day
                                                                  : (double)NAN;
}
