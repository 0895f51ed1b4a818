/* The sparse Cholesky factor of one block of nodes. CHOLMOD computes it, in a geometric
 * nested-dissection order; it is then packed into the panels that our kernel streams. */
#ifndef PS_LINEAR_FACTOR_H
#define PS_LINEAR_FACTOR_H

#include <stdint.h>

#include "linear/linear.h"

/* The nodes of a block are numbered with y fastest, then z, then x. */
typedef struct {
    ps_box block;
    unsigned rings; /* bit a: its two ends along that axis are neighbours */
    int size;
    int *position;  /* of each node in the factor */
    double *masses; /* which make a right-hand side that of the symmetric system */
    ps_panel *panels;
    size_t panel_count;
} ps_factor;

/* Orders the nodes. */
ps_status ps_factor_set_up(ps_scope *scope, ps_box block, unsigned rings, ps_factor *factor);

/* Factors the solver's matrix, into its `values`. Thread-safe, if each thread has its own
 * `storage`, which is needed only during the call. */
ps_status ps_factor_update(ps_linear *solver, ps_buffer *storage, const ps_operator *op,
                           ps_factor *factor);

#endif
