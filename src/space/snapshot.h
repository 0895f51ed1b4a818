/* A state as users see it: nodal values, Dirichlet nodes included, and what is measured on them. */
#ifndef PS_SPACE_SNAPSHOT_H
#define PS_SPACE_SNAPSHOT_H

#include "space/states.h"

typedef struct ps_snapshot ps_snapshot;

/* The entries of a measurement. The probes follow. */
enum { PS_NORM_SQUARED, PS_ERROR_SQUARED, PS_TOTAL, PS_FIRST_PROBE };

ps_status ps_snapshot_create(ps_scope *scope, const ps_states *states, ps_snapshot **snapshot);

/* Takes the case's initial values, as given, and writes their unknowns to `state`. */
ps_status ps_snapshot_initial(ps_scope *scope, ps_snapshot *snapshot, ps_vector state);

void ps_snapshot_take(ps_snapshot *snapshot, ps_vector state, double t);

/* This rank's share of each entry; the strip ranks' shares add up. */
void ps_snapshot_measure(const ps_snapshot *snapshot, double *entries);

/* The lowest and highest value of this rank's nodes. */
ps_interval ps_snapshot_extremes(const ps_snapshot *snapshot);

/* This rank's share of what the Dirichlet nodes add to a squared norm. Spoils the snapshot. */
double ps_snapshot_fixed_squared(ps_snapshot *snapshot, double t);

/* The rank's node columns, and their values as [z][y][x], NaN outside the mask. */
ps_range ps_snapshot_columns(const ps_snapshot *snapshot);
void ps_snapshot_export(const ps_snapshot *snapshot, double *values);

#endif
