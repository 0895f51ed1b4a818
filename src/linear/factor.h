/* The sparse Cholesky factor of one block of nodes. CHOLMOD computes it, in a geometric
 * nested-dissection order; it is then packed into the panels that our kernel streams. */
#ifndef PS_LINEAR_FACTOR_H
#define PS_LINEAR_FACTOR_H

#include <stdint.h>

#include "linear/linear.h"

/* The nodes of a block are numbered with y fastest, then z, then x. */
typedef struct {
    ps_box block;
    int size;
    int *position;  /* of each node in the factor */
    double *masses; /* which make a right-hand side that of the symmetric system */
    ps_panel *panels;
    size_t panel_count;
} ps_factor;

/* Thread-safe, if each thread has its own `storage`, which is needed only during the call. */
ps_status ps_factor_create(ps_scope *scope, ps_buffer *storage, const ps_system *system,
                           const ps_operator *op, ps_box block, ps_factor *factor);

/* Gives each node of a block of this size its place in the order of elimination. */
void ps_dissect(const int count[PS_AXES], int *position);

/* An estimate of the entries in the factor of a block of this size. */
double ps_factor_entries(const int count[PS_AXES]);

#endif
