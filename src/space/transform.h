/* The basis of sines and cosines in y and z. Where coefficients vary only in x it diagonalises the
 * y and z parts of every term, so a whole run stays in it and solves only along x. */
#ifndef PS_SPACE_TRANSFORM_H
#define PS_SPACE_TRANSFORM_H

#include "space/space.h"

typedef struct ps_transform ps_transform;

ps_status ps_transform_create(ps_scope *scope, const ps_space *space, ps_transform **transform);

/* In place, and thread-safe. With a NULL transform they do nothing. */
void ps_column_to_modes(const ps_transform *transform, double *column);
void ps_column_to_nodes(const ps_transform *transform, double *column);
void ps_line_to_modes(const ps_transform *transform, int axis, double *contiguous_line);

/* A bound on the nodal values of a column of modes: the sum of their heights. */
double ps_modes_bound(const ps_transform *transform, const double *column);

/* 1 - cos(angle): a mode's eigenvalue, over the sum of a node's two links along the axis. */
double ps_mode_stiffness(const ps_transform *transform, int axis, int mode);

/* A mode's weight in the norm, where an inner node has weight 1. */
double ps_mode_weight(const ps_transform *transform, int axis, int mode);

#endif
