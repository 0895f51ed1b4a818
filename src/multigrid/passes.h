/* The passes over the lattice that conjugate gradients are made of. Each is collective, and leaves
 * its sums in the partials. */
#ifndef PS_MULTIGRID_PASSES_H
#define PS_MULTIGRID_PASSES_H

#include "multigrid/krylov.h"

/* If the solve begins: x = the guess, r = its residual, and it finds the largest |x|. Else, unless
 * alpha is 0: x += alpha p and r -= alpha z. Then z = the cycle on r, and it finds z . r. */
void ps_pass_cycle(ps_krylov *k);

/* p = z + beta p, and then z = A p. It finds p . z and the largest |p|. */
void ps_pass_direction(ps_krylov *k);

/* Adds the products of each kept solution with a column of floats to the sums. */
void ps_add_products(const ps_krylov *k, int i, const float *column, double *sums);

/* x += alpha p. With `keep`, it finds the product of A x with each solution. */
void ps_pass_finish(ps_krylov *k, bool keep);

/* The sums over all parts and ranks, which it clears. */
ps_partial ps_collect(const ps_krylov *k, int dots, bool with_largest);

#endif
