/* Points between nodes. A probe reads u by linear interpolation, and a point source is dealt to the
 * same nodes by the same weights. */
#ifndef PS_SPACE_POINTS_H
#define PS_SPACE_POINTS_H

#include "space/outline.h"

typedef struct {
    int cell[PS_AXES];
    double weights[PS_CELLS_AROUND]; /* of its corners */
} ps_interpolation;

/* As if all of the cell were in the body. */
ps_interpolation ps_interpolate(const ps_grid *grid, const double *point);

typedef enum {
    PS_OUTSIDE,
    PS_BETWEEN_WALLS, /* outside, but all the corners that count are in the body */
    PS_IN_BODY
} ps_placement;

/* Moves the weight of corners that are outside, or in another part of the body, to the others.
 * `cells` must cover both columns of corners. */
ps_placement ps_keep_to_body(const ps_cells *cells, const ps_outline *outline, const double *point,
                             ps_interpolation *interpolation);

static inline void ps_corner_node(const int *cell, int corner, int *node)
{
    for (int axis = 0; axis < PS_AXES; axis++)
        node[axis] = cell[axis] + (corner >> axis & 1);
}

#endif
