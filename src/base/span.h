/* A time from t0 to t1, as some of the equal parts of a longer one. Steps within it are computed
 * from the ends of the whole, so a step ends at the same double however the run is sliced. That
 * matters where data jumps exactly there. */
#ifndef PS_BASE_SPAN_H
#define PS_BASE_SPAN_H

#include "base/interval.h"

typedef struct {
    ps_interval whole;
    int parts, first, count;
} ps_span;

/* The time after `step` of `steps` equal steps. */
static inline double ps_span_time(ps_span span, int step, int steps)
{
    double passed = (double)span.first * steps + (double)span.count * step;
    double fraction = passed / ((double)span.parts * steps);
    if (fraction == 1)
        return span.whole.high;
    return span.whole.low + (span.whole.high - span.whole.low) * fraction;
}

static inline double ps_span_start(ps_span span)
{
    return ps_span_time(span, 0, 1);
}

static inline double ps_span_end(ps_span span)
{
    return ps_span_time(span, 1, 1);
}

/* The length of each of `steps` equal steps. */
static inline double ps_span_step(ps_span span, int steps)
{
    return (span.whole.high - span.whole.low) * span.count / ((double)span.parts * steps);
}

#endif
