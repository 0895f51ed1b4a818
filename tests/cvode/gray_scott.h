/* run/cases/gray-scott.ini, for the peers. Row j of b follows all rows of a. */
#ifndef GRAY_SCOTT_H
#define GRAY_SCOTT_H

#include <stddef.h>

static const double SIDE = 2.5, DIFFUSION_A = 8e-5, DIFFUSION_B = 4e-5, FEED = 0.024, KILL = 0.06;

/* Where a node's neighbours lie, from its row's start. */
typedef struct {
    ptrdiff_t below, above;
} rows;

static inline rows rows_around(ptrdiff_t cells, ptrdiff_t j)
{
    return (rows){j ? -cells : (cells - 1) * cells, j + 1 < cells ? cells : (1 - cells) * cells};
}

static inline double differences(const double *v, rows near, ptrdiff_t i, ptrdiff_t left,
                                 ptrdiff_t right)
{
    return v[left] + v[right] + v[near.below + i] + v[near.above + i] - 4 * v[i];
}

typedef struct {
    double a, b;
} pair;

/* `a` and `b` are rows, and `link` is 1 / h^2. */
static inline pair slopes_at(const double *a, const double *b, double link, rows near, ptrdiff_t i,
                             ptrdiff_t left, ptrdiff_t right)
{
    double turnover = a[i] * b[i] * b[i];
    return (pair){DIFFUSION_A * link * differences(a, near, i, left, right) + FEED * (1 - a[i]) -
                      turnover,
                  DIFFUSION_B * link * differences(b, near, i, left, right) + turnover -
                      (FEED + KILL) * b[i]};
}

/* Steps the model explicitly to the end of one slice, in as few steps as are stable, or this many.
 */
void step_explicitly(const char *method, int cells, double duration, int steps, double **u,
                     double **spares);

#endif
