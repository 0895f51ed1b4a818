/* The rate at which a term of the operator takes from the integral of capacity * u: through fixed
 * nodes, through transfer, and by the reaction. It is the sum of W L u, in which all other links
 * cancel. */
#ifndef PS_SPACE_LOSSES_H
#define PS_SPACE_LOSSES_H

#include "space/couplings.h"

typedef struct {
    const ps_space *space;
    const ps_couplings
        *couplings;      /* NULL in the transform basis, where `everywhere` has them too */
    ps_table everywhere; /* may have no rows */
} ps_losses;

/* On the columns of the term's couplings. */
ps_status ps_losses_create(ps_scope *scope, const ps_region *region, ps_term term,
                           const ps_couplings *couplings, ps_losses *losses);

/* In some of those columns. Thread-safe. */
double ps_loss(const ps_losses *losses, ps_vector u, ps_range columns);

#endif
