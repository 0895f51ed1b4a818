/* A function of one argument, from a table: linear between its rows, and constant beyond them.
 * Where two rows have the same argument it jumps, and the later one holds. */
#ifndef PS_FORMULA_CURVE_H
#define PS_FORMULA_CURVE_H

#include "base/interval.h"
#include "base/scope.h"

typedef struct {
    int count;
    double *arguments, *values; /* the first do not fall */
    double *integrals;          /* up to each row, from the argument 0 */
    ps_interval bounds;
} ps_curve;

/* What a formula takes of a curve. The piece is the number of rows up to the argument. */
typedef enum { PS_CURVE_VALUE, PS_CURVE_SLOPE, PS_CURVE_PIECE, PS_CURVE_INTEGRAL } ps_curve_part;

/* Completes one that has its rows. A value that is NaN makes all beyond it NaN, as seen from 0. */
ps_status ps_curve_finish(ps_scope *scope, ps_curve *curve);

/* `out` may be `in`. It is quickest where neighbouring arguments are close. */
void ps_curve_at(const ps_curve *curve, ps_curve_part part, const double *in, size_t count,
                 double *out);

ps_interval ps_curve_bounds(const ps_curve *curve, ps_curve_part part, ps_interval argument);

#endif
