/* Stability functions, and the factor K by which a parareal iteration shrinks one mode's error.
 * z[j] is the length of a slice times the mode's eigenvalue in term j. */
#ifndef PS_THEORY_CONVERGENCE_H
#define PS_THEORY_CONVERGENCE_H

#include <complex.h>

#include "propagator/fit.h"
#include "space/split.h"

typedef struct {
    ps_stepping fine, coarse; /* scheme, theta and steps count */
    int terms;
    ps_polynomial polynomial; /* of a coarse scheme that is fitted */
} ps_pairing;

/* Fits it to the fine steps of one term, or else to the exact solution. */
void ps_pairing_fit(ps_pairing *pairing, int degree);

/* What all the steps of one slice multiply the mode by. */
ps_complex ps_amplification(const ps_stepping *stepping, int terms, const ps_complex *z);

/* K = |R_F - R_G| / (1 - |R_G|); infinite where the coarse propagator is unstable. */
double ps_convergence_factor(const ps_pairing *pairing, const ps_complex *z);

/* The largest K that a search over real z[j] from -1e8 to -1e-6 finds, and where. */
double ps_largest_convergence_factor(const ps_pairing *pairing, ps_complex *z);

#endif
