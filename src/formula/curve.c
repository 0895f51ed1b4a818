#include "formula/curve.h"

#include "base/grid.h"

static int piece_of(const ps_curve *c, double argument)
{
    ps_range candidates = {0, c->count};
    while (ps_length(candidates)) {
        int middle = (candidates.begin + candidates.end) / 2;
        if (c->arguments[middle] <= argument)
            candidates.begin = middle + 1;
        else
            candidates.end = middle;
    }
    return candidates.begin;
}

static double slope_of(const ps_curve *c, int row)
{
    if (row == 0 || row == c->count || c->arguments[row] == c->arguments[row - 1])
        return 0;
    return (c->values[row] - c->values[row - 1]) / (c->arguments[row] - c->arguments[row - 1]);
}

/* One piece, as a line through one of its rows. */
typedef struct {
    double low, high; /* of the arguments */
    double argument, value, slope, integral;
    int number;
} piece;

static piece piece_at(const ps_curve *c, ps_curve_part part, int number)
{
    int row = ps_max(number - 1, 0);
    if (part == PS_CURVE_INTEGRAL && number < c->count && c->arguments[number] <= 0)
        row = number; /* the nearer to 0 */
    return (piece){number ? c->arguments[number - 1] : -INFINITY,
                   number < c->count ? c->arguments[number] : INFINITY,
                   c->arguments[row],
                   c->values[row],
                   slope_of(c, number),
                   part == PS_CURVE_INTEGRAL ? c->integrals[row] : 0,
                   number};
}

static inline double take_from(const piece *p, ps_curve_part part, double argument)
{
    double past = argument - p->argument;
    if (isnan(argument))
        return argument;
    if (part == PS_CURVE_VALUE)
        return p->slope == 0 ? p->value : p->value + p->slope * past;
    if (part == PS_CURVE_INTEGRAL)
        return p->integral + (p->value + p->slope * past / 2) * past;
    return part == PS_CURVE_SLOPE ? p->slope : p->number;
}

static double take(const ps_curve *c, ps_curve_part part, int number, double argument)
{
    piece p = piece_at(c, part, number);
    return take_from(&p, part, argument);
}

void ps_curve_at(const ps_curve *c, ps_curve_part part, const double *in, size_t count, double *out)
{
    piece p = {0};
    for (size_t n = 0; n < count; n++) {
        if (!(p.low <= in[n] && in[n] < p.high))
            p = piece_at(c, part, piece_of(c, in[n]));
        out[n] = take_from(&p, part, in[n]);
    }
}

static double area_before(const ps_curve *c, int row)
{
    return (c->values[row - 1] + c->values[row]) / 2 * (c->arguments[row] - c->arguments[row - 1]);
}

/* The sums run outward from 0, so that they are as accurate near it as far away. */
ps_status ps_curve_finish(ps_scope *scope, ps_curve *c)
{
    int at_zero = piece_of(c, 0), first = ps_max(at_zero - 1, 0);
    PS_NEW(scope, c->integrals, c->count);
    c->integrals[first] = -take(c, PS_CURVE_INTEGRAL, at_zero, 0);
    while (!isfinite(c->integrals[first] + c->values[first]) && first + 1 < c->count)
        first++;
    for (int row = first + 1; row < c->count; row++)
        c->integrals[row] = c->integrals[row - 1] + area_before(c, row);
    for (int row = first; row > 0; row--)
        c->integrals[row - 1] = c->integrals[row] - area_before(c, row);
    c->bounds = PS_EMPTY;
    for (int row = 0; row < c->count; row++)
        c->bounds = ps_join(c->bounds, ps_point(c->values[row]));
    return PS_OK;
}

ps_interval ps_curve_bounds(const ps_curve *c, ps_curve_part part, ps_interval argument)
{
    enum { MOST_ROWS = 4096 }; /* to look at, for one bound */
    int first = piece_of(c, argument.low), last = piece_of(c, argument.high);
    ps_interval bounds = ps_join(ps_point(take(c, part, first, argument.low)),
                                 ps_point(take(c, part, last, argument.high)));
    if (part == PS_CURVE_PIECE)
        return bounds;
    if (part == PS_CURVE_INTEGRAL || last - first > MOST_ROWS)
        return part == PS_CURVE_VALUE ? c->bounds : PS_UNBOUNDED;
    for (int row = first; row < last; row++)
        bounds =
            ps_join(bounds, ps_point(part == PS_CURVE_VALUE ? c->values[row] : slope_of(c, row)));
    return bounds;
}
