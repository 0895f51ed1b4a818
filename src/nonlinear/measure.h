/* The total and the flows of a problem that is not linear, as space/flows.h defines them. */
#ifndef PS_NONLINEAR_MEASURE_H
#define PS_NONLINEAR_MEASURE_H

#include "nonlinear/equation.h"
#include "space/flows.h"

typedef struct ps_meter ps_meter;

ps_status ps_meter_create(ps_scope *scope, const ps_states *states, const ps_snapshot *snapshot,
                          ps_meter **meter);

/* Collective over the strip axis. This rank's share of a row of flows, and of the total, for the
 * present snapshot and its state. The change of fixed values is taken between t and a time close
 * by. */
void ps_meter_read(ps_meter *meter, ps_vector state, double t, double close_by, double *row,
                   double *total);

#endif
