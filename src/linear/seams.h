/* The partition method, for lines along x that cross threads or ranks.
 *
 * With y = p (r + a y_before) and x = y + p c x_after, each part first sweeps as if nothing came
 * in. Its true y differs by `inflow` times the last y of the part before. Its first x is the sum of
 * `outflow` times y, plus a multiple of the first x of the part after. Those values at the seams
 * follow from two recurrences: along the rank's parts, and along the ranks by a scan. */
#ifndef PS_LINEAR_SEAMS_H
#define PS_LINEAR_SEAMS_H

#include "linear/scan.h"

/* Each pointer is to one column. */
typedef struct {
    ps_range columns;
    double *last_y, *first_x;   /* from the forward sweep */
    double *y_before, *x_after; /* for the sweep back */
    double *inflow, *outflow;   /* as they stand after the part's last column */
    double *reflection;         /* the first x per unit of y_before */
} ps_part;

typedef struct {
    const ps_space *space;
    int count;
    ps_part *parts;
    bool spans_ranks;
    ps_scan rightward, leftward;
    double *own;
} ps_seams;

/* Local. `seams` has its space, parts and their columns. `ranks` share the lines. */
ps_status ps_seams_create(ps_scope *scope, int ranks, ps_seams *seams);

/* Collective over those ranks, once the parts' constants are known. */
void ps_seams_prepare(ps_seams *seams);

/* Collective over those ranks. Sets y_before and x_after, and clears first_x for the next solve. */
void ps_seams_settle(const ps_seams *seams);

#endif
