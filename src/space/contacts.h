/* Cells that touch only at a corner or along an edge exchange nothing, so they cannot share a node.
 * The node stays with one group of the cells around it, and the others are detached from it: their
 * links to it are cut, and their other corners take over its volume and area. */
#ifndef PS_SPACE_CONTACTS_H
#define PS_SPACE_CONTACTS_H

#include "base/grid.h"

/* Bit c of `inside` says that cell c around a node is in the body. Returns those that faces join to
 * the first of them. Every cell is the first at its highest corner, so none loses all its nodes. */
static inline unsigned ps_cells_with_node(unsigned inside)
{
    unsigned joined = inside & -inside;
    for (unsigned before = 0; joined != before;) {
        before = joined;
        joined |= (joined & 0x55) << 1 | (joined & 0xAA) >> 1;
        joined &= inside;
        joined |= (joined & 0x33) << 2 | (joined & 0xCC) >> 2;
        joined &= inside;
        joined |= (joined & 0x0F) << 4 | (joined & 0xF0) >> 4;
        joined &= inside;
    }
    return joined;
}

#endif
