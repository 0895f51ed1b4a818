/* The two linear sums over a state that its balance is made of, in either basis. */
#ifndef PS_SPACE_FUNCTIONAL_H
#define PS_SPACE_FUNCTIONAL_H

#include "space/couplings.h"

typedef struct {
    const ps_space *space;
    const ps_couplings *couplings; /* whose losses count too; or NULL */
    ps_table everywhere;           /* may have no rows */
} ps_functional;

/* The integral of capacity * u over the unknowns. */
ps_status ps_total_create(ps_scope *scope, const ps_region *region, ps_range columns,
                          ps_functional *total);

/* The rate at which a term takes from that: through fixed nodes, through transfer, by the
 * reaction and with the flow. It is the sum of W L u, in which all other links cancel. On the
 * couplings' columns. */
ps_status ps_losses_create(ps_scope *scope, const ps_region *region, ps_term term,
                           const ps_couplings *couplings, ps_functional *losses);

/* The part of some of its columns. Thread-safe. */
double ps_functional_of(const ps_functional *sum, ps_vector u, ps_range columns);

#endif
