/* The recurrence v[r] = own[r] + factor[r] v[r - 1] along strip ranks, in either direction, for
 * every line of a column at once. It takes up to log2(ranks) messages of one column each. */
#ifndef PS_LINEAR_SCAN_H
#define PS_LINEAR_SCAN_H

#include "space/space.h"

/* What crosses a seam fades, and for short waves within a few columns. Below this it is lost in the
 * rounding of what came in. */
#define PS_NEGLIGIBLE 1e-22

typedef struct {
    int from, to;
} ps_partners;

typedef struct {
    const ps_space *space;
    int ranks, direction, position;
    double *factors; /* a column for each round */
    double *incoming;
    int rounds;
    ps_partners *partners; /* in each round */
} ps_scan;

/* For the first `ranks` strip ranks, of which this is one. `direction` is 1 or -1. Local. */
ps_status ps_scan_create(ps_scope *scope, const ps_space *space, int ranks, int direction,
                         ps_scan *scan);

/* Collective over those ranks. The factor of the first round must be in `factors`. */
void ps_scan_prepare(ps_scan *scan);

/* Collective over those ranks. Leaves the previous rank's v in `incoming`, and spoils `own`. */
void ps_scan_run(const ps_scan *scan, double *own);

#endif
