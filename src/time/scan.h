/* The first correction of parareal, in log2 of the groups in rounds.
 *
 * For a linear problem it is the recurrence  D[n+1] = G D[n] + R[n]  for the changes D, which is a
 * prefix sum. In round k each group adds what the group 2^k before it has summed, moved over the
 * slices in between. A fitted G does that in as many solves as over one slice, with another shift.
 */
#ifndef PS_TIME_SCAN_H
#define PS_TIME_SCAN_H

#include "time/pipeline.h"

/* The same on all groups. After a restart, slices may stand at different iterations. */
static inline bool ps_scan_is_due(const ps_pipeline *p)
{
    const ps_window *window = p->window;
    return window->sweeps.scans && p->iteration == 1 && p->is_fresh &&
           window->count >= window->topology->groups;
}

/* Corrects all slices, once each has its F. They all finish, or else none does. */
ps_status ps_scan_correct(ps_pipeline *p);

#endif
