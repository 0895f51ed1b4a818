/* A term as a stencil on the unknowns, divided by W:
 *     (L u)(n) = decay(n) u(n) + sum over links of weight(n) (u(n) - u(neighbour)).
 * Links to fixed nodes count as decay; their values come in as forcing. */
#ifndef PS_SPACE_OPERATOR_H
#define PS_SPACE_OPERATOR_H

#include "space/region.h"

typedef struct ps_operator {
    const ps_space *space;
    int link_count;
    ps_offset offsets[PS_MOST_LINKS];
    const ps_table *decay, *links;
} ps_operator;

ps_status ps_operator_create(ps_scope *scope, const ps_region *region, ps_term term,
                             ps_range columns, ps_operator *op);

/* The unsplit operator on all of a region. It is built once, and lives as long as `scope`. */
ps_status ps_whole_operator(ps_scope *scope, ps_region *region, const ps_operator **op);

/* Gershgorin's bound on the eigenvalues, from these columns. */
double ps_operator_bound(const ps_operator *op, ps_range columns);

/* out = -scale L u on one row. `u` must hold the columns on either side. */
void ps_operator_apply(const ps_operator *op, double scale, ps_vector u, ps_site at, double *out);

#endif
