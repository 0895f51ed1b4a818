/* Dates and times, as loggers and spreadsheets write them. A T stands between the two. */
#ifndef PS_FIELDS_DATES_H
#define PS_FIELDS_DATES_H

#include "base/scope.h"

typedef struct {
    int numbers[3]; /* of the date, as written */
    enum { PS_YEAR_FIRST, PS_DAY_FIRST, PS_DAY_OR_MONTH_FIRST } order;
    double seconds; /* into that day, in UTC if it names a zone */
} ps_date;

/* Replaces the blanks within a date and time that begins a row. */
void ps_join_date(char *row);

/* False unless all of the text is a date, a time, or both. */
bool ps_parse_date(const char *text, ps_date *date);

/* Days from a fixed one; NaN if the calendar has no such day. */
double ps_date_days(const ps_date *date, bool month_first);

#endif
