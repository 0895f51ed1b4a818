/* How the entries of a surface act on the unknowns in one term of a splitting.
 *
 * Each coupling gives its node the inflow  supply * data - loss * u.  Through a link to a fixed
 * node, they are the link's weights in its two directions. Through a facet they are its area, and
 * that times the transfer.
 */
#ifndef PS_SPACE_COUPLINGS_H
#define PS_SPACE_COUPLINGS_H

#include "space/region.h"

typedef struct {
    int i, k, j; /* the unknown, as space/space.h counts them */
    int entry, face;
    double supply, loss;
    double mass; /* W of the node */
} ps_coupling;

/* The part of that which every step reads. */
typedef struct {
    int j, entry;
    double weight; /* supply / W */
} ps_supply_term;

typedef struct {
    ps_range columns;
    int depth;
    ps_coupling *items;       /* by rows */
    ps_supply_term *supplies; /* the same */
    int *row_starts;
    bool *uses; /* for each group of the surface */
} ps_couplings;

/* The parts of a term that can be asked for. */
enum { PS_FROM_FACETS = 1, PS_FROM_FIXED_NODES = 2, PS_FROM_POINT_SOURCES = 4 };

ps_status ps_couplings_create(ps_scope *scope, const ps_region *region, ps_term term,
                              unsigned parts, ps_range columns, ps_couplings *couplings);

static inline ps_range ps_couplings_in_row(const ps_couplings *c, int i, int k)
{
    const int *starts =
        &c->row_starts[(size_t)(i - c->columns.begin) * (size_t)c->depth + (size_t)k];
    return (ps_range){starts[0], starts[1]};
}

static inline ps_range ps_couplings_in(const ps_couplings *c, ps_range columns)
{
    return (ps_range){c->row_starts[(size_t)(columns.begin - c->columns.begin) * (size_t)c->depth],
                      c->row_starts[(size_t)(columns.end - c->columns.begin) * (size_t)c->depth]};
}

#endif
