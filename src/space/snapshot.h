/* A state as users see it: nodal values, fixed nodes included, and what is measured on them. */
#ifndef PS_SPACE_SNAPSHOT_H
#define PS_SPACE_SNAPSHOT_H

#include "space/states.h"

typedef struct ps_snapshot ps_snapshot;

/* The entries of a measurement. The probes follow. */
enum { PS_NORM_SQUARED, PS_ERROR_SQUARED, PS_TOTAL, PS_FIRST_PROBE };

ps_status ps_snapshot_create(ps_scope *scope, const ps_states *states, ps_snapshot **snapshot);

/* The same for the states of space/list.h. */
ps_status ps_snapshot_of_list(ps_scope *scope, const ps_states *states, ps_snapshot **snapshot);

/* Takes the case's initial values, as given, and writes their unknowns to `state`. */
ps_status ps_snapshot_initial(ps_scope *scope, ps_snapshot *snapshot, ps_vector state);

/* Collective over the strip axis. */
void ps_snapshot_take(ps_snapshot *snapshot, ps_vector state, double t);

/* The rank's node columns, without the repeated one of a periodic x. */
ps_range ps_snapshot_distinct_columns(const ps_snapshot *snapshot);

/* At a node in those columns: u; and its V or W. */
double ps_snapshot_value(const ps_snapshot *snapshot, const int *node);
enum { PS_NODE_VOLUME, PS_NODE_MASS };
double ps_snapshot_weight(const ps_snapshot *snapshot, int which, const int *node);

/* This rank's share of the nodes in the body, and of the integral of its capacity. */
typedef struct {
    double nodes, capacity;
} ps_body_size;
ps_body_size ps_snapshot_body_size(const ps_snapshot *snapshot);

/* This rank's share of each entry; the strip ranks' shares add up. */
void ps_snapshot_measure(const ps_snapshot *snapshot, double *entries);

/* The lowest and highest value of this rank's nodes. */
ps_interval ps_snapshot_extremes(const ps_snapshot *snapshot);

/* This rank's share of what the fixed nodes add to a squared norm. Spoils the snapshot. */
double ps_snapshot_fixed_squared(ps_snapshot *snapshot, double t);

/* The rank's node columns, and their values as [z][y][x], NaN outside the mask. */
ps_range ps_snapshot_columns(const ps_snapshot *snapshot);
void ps_snapshot_export(const ps_snapshot *snapshot, double *values);

#endif
