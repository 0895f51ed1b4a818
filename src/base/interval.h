/* Closed intervals of real numbers. */
#ifndef PS_BASE_INTERVAL_H
#define PS_BASE_INTERVAL_H

#include <math.h>
#include <stdbool.h>

typedef struct {
    double low, high;
} ps_interval;

#define PS_EMPTY ((ps_interval){INFINITY, -INFINITY})
#define PS_UNBOUNDED ((ps_interval){-INFINITY, INFINITY})

static inline ps_interval ps_point(double value)
{
    return (ps_interval){value, value};
}

/* The smallest interval that holds both. It ignores NaN. */
static inline ps_interval ps_join(ps_interval a, ps_interval b)
{
    return (ps_interval){fmin(a.low, b.low), fmax(a.high, b.high)};
}

static inline double ps_width(ps_interval a)
{
    return a.high > a.low ? a.high - a.low : 0;
}

/* The largest absolute value in it. */
static inline double ps_magnitude(ps_interval a)
{
    return a.low <= a.high ? fmax(fabs(a.low), fabs(a.high)) : 0;
}

static inline bool ps_holds(ps_interval a, double value)
{
    return a.low <= value && value <= a.high;
}

#endif
