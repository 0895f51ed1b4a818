/* The coarse levels of the multigrid, and a W-cycle on them with Gauss-Seidel sweeps.
 *
 * They are in double precision, in which the sweeps keep even a faint anchor. Parts sweep on their
 * own, and see each other's values from before the sweep. Once a level is small, or its parts are
 * thin, every rank gets all of it. Aggregates follow from the edges alone, so a new shift changes
 * only diagonals. */
#ifndef PS_MULTIGRID_LEVELS_H
#define PS_MULTIGRID_LEVELS_H

#include "kernels/kernels.h"
#include "multigrid/bottom.h"
#include "multigrid/rows.h"

typedef struct {
    ps_piece piece;
    ps_rows rows;
    float *anchors, *masses;
    /* These have an entry -1, for padding and for the finer nodes that have no coarse one. */
    int *coarse; /* each node's on the next level */
    double *b, *x, *change;
    struct {
        double *b, *x;
    } lanes[PS_FLOAT_LANES]; /* of the first level; they take turns as the two above */
} ps_level_part;

typedef struct ps_level {
    ps_team team;
    ps_level_part *parts;
    ps_field_part *fields;
    int threads;
    double nodes; /* of all ranks */
    int visits;   /* in one cycle of the level above */
    int *counts;  /* as ps_gather_graph gives them, if the next level is this one, whole; or NULL */
    ps_bottom bottom; /* of the last level, if that has links */
    struct ps_level *next;
} ps_level;

/* Collective. Makes the levels below a graph. maps[p] must have room for the nodes of part p, and
 * gets their coarse nodes, or -1. */
ps_status ps_levels_create(ps_scope *scope, const ps_team *team, const ps_graph *graphs, int dims,
                           int **maps, ps_level **first);

/* Local. Gives the first level the vectors of so many lanes. */
ps_status ps_levels_add_lanes(ps_scope *scope, const ps_level *first, int count);

/* Local. Sets their b to 0. */
void ps_levels_clear(const ps_level *first, int count);

/* Local. Multiplies the masses by `factor`. */
void ps_levels_shift(ps_level *first, double factor);

/* Collective. Approximates x from b. With `once` it is a V-cycle, which is always definite. */
void ps_levels_solve(const ps_level *first, int lane, bool once);

#endif
