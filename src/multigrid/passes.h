/* The passes over the lattice that conjugate gradients are made of. Each is collective, and leaves
 * its sums in the partials. */
#ifndef PS_MULTIGRID_PASSES_H
#define PS_MULTIGRID_PASSES_H

#include "multigrid/krylov.h"

/* If the solve begins: x = the guess, r = its residual, and it finds the largest |x|. Else, unless
 * alpha is 0: x += alpha p and r -= alpha z. Then z = the cycle on r, and it finds z . r. */
void ps_pass_cycle(const ps_krylov *k, ps_lanes lanes, bool begins);

/* p = z + beta p, and then z = A p. It finds p . z and the largest |p|. */
void ps_pass_direction(const ps_krylov *k, ps_lanes lanes);

/* x += alpha p. With `keep`, it finds the product of A x with each solution. */
void ps_pass_finish(const ps_krylov *k, ps_lanes lanes, bool keep);

/* Adds the products of each kept solution with a column of floats to the sums. */
void ps_add_products(const ps_lattice *l, const ps_lane *lane, int i, const float *column,
                     double *sums);

/* The sums over all parts and ranks, which it clears. */
ps_partial ps_collect(const ps_krylov *k, const ps_lane *lane, int dots, bool with_largest);

#endif
