/* Factoring tridiagonal systems with rows  -lower, 1 + decay + lower + upper, -upper. */
#ifndef PS_LINEAR_PIVOT_H
#define PS_LINEAR_PIVOT_H

#include "linear/linear.h"

/* Returns the inverse pivot. *carry, 0 before the first row, follows the pivot's excess over
 * `upper`. That form has no subtraction, so stiff systems lose no digits and conserve mass. */
static inline double ps_next_pivot(double *carry, double decay, double lower, double upper)
{
    double excess = 1 + decay + lower * *carry, pivot = 1 / (excess + upper);
    *carry = excess * pivot;
    return pivot;
}

/* The tables of systems that run across rows, so that each point of a row has its own. */
enum { PS_LOWER, PS_UPPER, PS_PIVOTS, PS_ROW_TABLES };

/* Writes row k of column i into those tables' columns. `carry` has an entry for each point. */
static inline void ps_factor_row(const ps_operator *op, double shift, int i, int k, double *carry,
                                 double *const *columns)
{
    size_t start = (size_t)k * op->space->stride;
    ps_row decay = ps_table_row(op->decay, i, k), links[2];
    for (int l = 0; l < 2; l++)
        links[l] = op->link_count ? ps_table_row(&op->links[l], i, k) : ps_zero_row;
    for (size_t j = 0; j < (size_t)op->space->ny; j++) {
        double lower = columns[PS_LOWER][start + j] = shift * ps_row_at(links[0], j);
        double upper = columns[PS_UPPER][start + j] = shift * ps_row_at(links[1], j);
        columns[PS_PIVOTS][start + j] =
            ps_next_pivot(&carry[j], shift * ps_row_at(decay, j), lower, upper);
    }
}

#endif
