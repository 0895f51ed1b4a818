/* The inflow through the facets of each owner, from the scheme's own fluxes.
 *
 * Where a condition gives the inflow, that is the flow. At a fixed node it is whatever keeps the
 * node at its value: the residual of the equation that the node would have had, W du/dt + K u + C u
 * - V source - all other inflow there, which its owners share by area. So flows, sources and losses
 * account for the whole body. Each term belongs to one node, and is counted by the rank that has
 * it. */
#ifndef PS_SPACE_FLOWS_H
#define PS_SPACE_FLOWS_H

#include "space/snapshot.h"

typedef struct ps_flows ps_flows;

/* A row has these, and then a flow for each of the case's boundaries. */
enum {
    PS_FIXED_TOTAL,  /* the fixed nodes' part of the integral of capacity * u */
    PS_FIXED_SUPPLY, /* from sources, to those nodes */
    PS_FIRST_FLOW
};

ps_status ps_flows_create(ps_scope *scope, const ps_region *region, const ps_snapshot *snapshot,
                          ps_flows **flows);

/* This rank's share of a row, for the present snapshot with the data at time t. The change of fixed
 * values is taken between t and a time close by; with t itself there is none. */
void ps_flows_measure(ps_flows *flows, double t, double close_by, double *row);

/* This rank's share of what the reaction takes from the present snapshot, per time. */
double ps_flows_reaction(const ps_flows *flows);

/* Widens each owner's interval to hold the snapshot's values at this rank's nodes on its facets. */
ps_status ps_flows_extremes(ps_scope *scope, const ps_flows *flows, ps_interval *extremes);

#endif
