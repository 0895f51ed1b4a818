/* One step of factoring a tridiagonal system with row  -lower, 1 + decay + lower + upper, -upper.
 */
#ifndef PS_LINEAR_PIVOT_H
#define PS_LINEAR_PIVOT_H

/* Returns the inverse pivot. *carry, 0 before the first row, follows the pivot's excess over
 * `upper`. That form has no subtraction, so stiff systems lose no digits and conserve mass. */
static inline double ps_next_pivot(double *carry, double decay, double lower, double upper)
{
    double excess = 1 + decay + lower * *carry, pivot = 1 / (excess + upper);
    *carry = excess * pivot;
    return pivot;
}

#endif
