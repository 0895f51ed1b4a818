#include "gray_scott.h"

#include <math.h>

#include "model.h"

static void start(int cells, double *u)
{
    for (int j = 0; j < cells; j++) {
        for (int i = 0; i < cells; i++, u++) {
            double x = sin(2 * M_PI * SIDE * i / cells), y = sin(2 * M_PI * SIDE * j / cells);
            double seed = exp(-12 * x * x - 6 * y * y);
            u[0] = 1 - seed / 2;
            u[(ptrdiff_t)cells * cells] = seed / 4;
        }
    }
}

static void slope(int cells, double t, const double *u, double *out, double *work)
{
    (void)t, (void)work;
    ptrdiff_t n = cells, size = n * n;
    double link = (double)size / (SIDE * SIDE);
    for (ptrdiff_t j = 0; j < n; j++, u += n, out += n) {
        rows near = rows_around(n, j);
#pragma omp simd
        for (ptrdiff_t i = 1; i < n - 1; i++) {
            pair f = slopes_at(u, u + size, link, near, i, i - 1, i + 1);
            out[i] = f.a;
            out[size + i] = f.b;
        }
        for (ptrdiff_t i = 0; i < n; i += n - 1) {
            pair f = slopes_at(u, u + size, link, near, i, (i + n - 1) % n, (i + 1) % n);
            out[i] = f.a;
            out[size + i] = f.b;
        }
    }
}

static void linearise(int cells, double t, const double *u, double *diagonal, double *work)
{
    (void)t, (void)work;
    ptrdiff_t size = (ptrdiff_t)cells * cells;
    double link = (double)size / (SIDE * SIDE);
    for (ptrdiff_t n = 0; n < size; n++) {
        diagonal[n] = -4 * DIFFUSION_A * link - FEED - u[size + n] * u[size + n];
        diagonal[size + n] = -4 * DIFFUSION_B * link - FEED - KILL + 2 * u[n] * u[size + n];
    }
}

static inline void multiply_at(const double *u, const double *v, ptrdiff_t size, rows near,
                               ptrdiff_t i, ptrdiff_t left, ptrdiff_t right, double *out)
{
    double link = (double)size / (SIDE * SIDE), b = u[size + i],
           turnover = b * (b * v[i] + 2 * u[i] * v[size + i]);
    out[i] = DIFFUSION_A * link * differences(v, near, i, left, right) - FEED * v[i] - turnover;
    out[size + i] = DIFFUSION_B * link * differences(v + size, near, i, left, right) + turnover -
                    (FEED + KILL) * v[size + i];
}

static void multiply(int cells, const double *u, const double *v, double *out, double *work)
{
    (void)work;
    ptrdiff_t n = cells;
    for (ptrdiff_t j = 0; j < n; j++, u += n, v += n, out += n) {
        rows near = rows_around(n, j);
#pragma omp simd
        for (ptrdiff_t i = 1; i < n - 1; i++)
            multiply_at(u, v, n * n, near, i, i - 1, i + 1, out);
        for (ptrdiff_t i = 0; i < n; i += n - 1)
            multiply_at(u, v, n * n, near, i, (i + n - 1) % n, (i + 1) % n, out);
    }
}

const model gray_scott = {"gray-scott", 2, 2, 0, 200, 10, start, slope, linearise, multiply};
