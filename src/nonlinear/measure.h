/* The totals and the flows of a problem that is not linear or has a v, as space/flows.h and
 * space/carried.h define them. */
#ifndef PS_NONLINEAR_MEASURE_H
#define PS_NONLINEAR_MEASURE_H

#include "nonlinear/equations.h"
#include "space/flows.h"

typedef struct ps_meter ps_meter;

/* `snapshots` has that of each unknown. */
ps_status ps_meter_create(ps_scope *scope, const ps_states *states, ps_snapshot *const *snapshots,
                          ps_meter **meter);

/* Where one unknown's row of flows and its total go. */
typedef struct {
    double *row, *total;
} ps_reading;

/* Collective over the strip axis. This rank's shares, for the present snapshots and their state.
 * The change of fixed values is taken between t and a time close by. */
void ps_meter_read(ps_meter *meter, ps_vector state, double t, double close_by,
                   const ps_reading *readings);

#endif
