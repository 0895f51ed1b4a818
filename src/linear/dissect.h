/* Geometric nested dissection (George, 1973): a box is cut across its longest axis, and the nodes
 * of the cut are eliminated after those of both halves. */
#ifndef PS_LINEAR_DISSECT_H
#define PS_LINEAR_DISSECT_H

#include "space/space.h"

/* Gives each node of a block its place in the order of elimination. Nodes are numbered with y
 * fastest, then z, then x. Along the axes with a bit in `rings`, the block's ends are neighbours.
 */
void ps_dissect(ps_box block, unsigned rings, int *position);

/* An estimate of the entries in the block's factor. */
double ps_factor_entries(ps_box block, unsigned rings);

/* A factor beyond this takes minutes to compute and gigabytes to keep. */
#define PS_MOST_FACTOR_ENTRIES 3e8

#endif
