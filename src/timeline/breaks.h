/* The times at which the data jumps or has a kink. Rounding blurs such a time, so a break is a very
 * short interval: the data is smooth up to its low end, and again from its high end. */
#ifndef PS_TIMELINE_BREAKS_H
#define PS_TIMELINE_BREAKS_H

#include "timeline/signal.h"

enum { PS_MOST_BREAKS = 2000000 };

typedef struct {
    int count;
    ps_interval *at;           /* in order, and apart */
    const ps_signal *too_many; /* that passed the limit, so that some are missing; or NULL */
} ps_breaks;

/* Also clears the curvature of a sampled signal beside its jumps. */
ps_status ps_breaks_find(ps_scope *scope, const ps_case *problem, ps_signal *signals,
                         ps_breaks *breaks);

/* The number of the first break that ends after t, or `count`. */
int ps_break_after(const ps_breaks *breaks, double t);

/* The break that holds t, or else t itself. */
ps_interval ps_break_around(const ps_breaks *breaks, double t);

#endif
