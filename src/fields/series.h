/* A measured series: one column of a CSV file against its first, which holds numbers or dates. */
#ifndef PS_FIELDS_SERIES_H
#define PS_FIELDS_SERIES_H

#include "formula/curve.h"

/* Overwrites `text`. `column` is a name from the header or a number from 1; NULL if there are just
 * two. The curve gets its rows. */
ps_status ps_series_parse(ps_scope *scope, const char *name, char *text, const char *column,
                          ps_curve *curve);

#endif
