/* A polynomial in one resolvent that does to each mode what the fine steps of a slice do.
 *
 * Without data, unsplit steps multiply a mode of L by a function of its eigenvalue. In terms of
 * w = 1 / (1 + shift * eigenvalue) that function lives on [0, 1], and is so smooth that its
 * Chebyshev series gains a digit with every 2.5 terms. The idea is akin to ParaExp (Gander and
 * Guettel, 2013), and to the optimised coarse propagators of Jin, Lin and Zhou (arXiv:2311.15320).
 */
#ifndef PS_PROPAGATOR_FIT_H
#define PS_PROPAGATOR_FIT_H

#include "propagator/scheme.h"

enum { PS_FIT_SAMPLES = 129, PS_HIGHEST_DEGREE = 40 };

/* The function, at the Chebyshev-Lobatto points of w. */
typedef struct {
    double share; /* the shift, over the length of the slice */
    double top;   /* the largest w; over 1 where modes grow */
    double values[PS_FIT_SAMPLES];
} ps_target;

/* It begins as 1. `growth` is the largest rate of that, times the length of the slice. */
ps_target ps_target_begin(double share, double growth);

/* Takes `count` steps, each of this fraction of the slice. */
void ps_target_add_steps(ps_target *target, const ps_stepping *stepping, double fraction,
                         double count);

/* Makes it the exact solution's. */
void ps_target_make_exact(ps_target *target);

typedef struct {
    double share, top;
    double series[PS_HIGHEST_DEGREE + 1];
    /* For each degree from 1: the polynomial's largest error, and what the series misses at the
     * ends. */
    double errors[PS_HIGHEST_DEGREE + 1], missed[PS_HIGHEST_DEGREE + 1][2];
    bool is_of_target; /* else no polynomial came near, and it is of the exact solution */
} ps_fit;

ps_fit ps_fit_to(ps_target target);

/* The sum of coefficients[k] T_k(2 w / top - 1). */
typedef struct {
    int degree;
    double share, top, coefficients[PS_HIGHEST_DEGREE + 1];
} ps_polynomial;

/* It is exact at both ends, so it keeps constants and damps what the fine steps damp. */
ps_polynomial ps_fit_polynomial(const ps_fit *fit, int degree);

/* Its value for the length of a slice times an eigenvalue of -L. */
ps_complex ps_polynomial_at(const ps_polynomial *polynomial, ps_complex z);

/* The shift is best as that of this many implicit Euler steps in a slice; and the degree that suits
 * them. */
int ps_fit_steps(double error);
int ps_fit_degree(int steps);

#endif
