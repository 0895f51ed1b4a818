#include <math.h>
#include <stddef.h>

#include "model.h"

static const double EPS = 0.04;

static void start(int cells, double *u)
{
    for (int j = 0; j <= cells; j++)
        for (int i = 0; i <= cells; i++)
            *u++ = tanh((0.7 - hypot(i, j) / cells) / (M_SQRT2 * EPS));
}

/* out = the Laplacian of v with insulated faces, plus (1 - cubic u^2) v / eps^2. */
static void apply(int cells, const double *u, const double *v, double cubic, double *restrict out)
{
    ptrdiff_t n = cells + 1;
    double link = (double)cells * cells, rate = 1 / (EPS * EPS);
    for (ptrdiff_t j = 0; j < n; j++, u += n, v += n, out += n) {
        const double *below = j ? v - n : v + n, *above = j < cells ? v + n : v - n;
        for (ptrdiff_t i = 1; i < cells; i++)
            out[i] = link * (v[i - 1] + v[i + 1] + below[i] + above[i] - 4 * v[i]) +
                     rate * (1 - cubic * u[i] * u[i]) * v[i];
        for (ptrdiff_t i = 0; i < n; i += cells)
            out[i] = link * (2 * v[i ? i - 1 : 1] + below[i] + above[i] - 4 * v[i]) +
                     rate * (1 - cubic * u[i] * u[i]) * v[i];
    }
}

static void slope(int cells, double t, const double *u, double *out, double *work)
{
    (void)t, (void)work;
    apply(cells, u, u, 1, out);
}

static void linearise(int cells, double t, const double *u, double *diagonal, double *work)
{
    (void)t, (void)work;
    for (int n = 0; n < (cells + 1) * (cells + 1); n++)
        diagonal[n] = (1 - 3 * u[n] * u[n]) / (EPS * EPS) - 4.0 * cells * cells;
}

static void multiply(int cells, const double *u, const double *v, double *out, double *work)
{
    (void)work;
    apply(cells, u, v, 3, out);
}

const model allen_cahn = {"allen-cahn", 2, 1, 1, 0.16, 8, start, slope, linearise, multiply};
