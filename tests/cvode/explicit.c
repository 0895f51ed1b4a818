/* Explicit Runge-Kutta loops for Gray-Scott, as one would tune them by hand: each stage is a single
 * vector loop over both species. "heun" is the classical method of second order, whose steps are
 * held by stability; "chebyshev" adds stages until the given steps are stable. */
#include <math.h>
#include <string.h>

#include "gray_scott.h"

/* out = weights . (v, F(v), and the others that there are) */
typedef struct {
    double *out;
    const double *v, *others[3];
    double weights[5];
} stage;

static inline __attribute__((always_inline)) void update(const stage *s, int others, ptrdiff_t at,
                                                         ptrdiff_t size, pair f)
{
    const double *w = s->weights;
    pair sum = {w[0] * s->v[at] + w[1] * f.a, w[0] * s->v[size + at] + w[1] * f.b};
    if (others > 0)
        sum = (pair){sum.a + w[2] * s->others[0][at], sum.b + w[2] * s->others[0][size + at]};
    if (others > 1)
        sum = (pair){sum.a + w[3] * s->others[1][at] + w[4] * s->others[2][at],
                     sum.b + w[3] * s->others[1][size + at] + w[4] * s->others[2][size + at]};
    s->out[at] = sum.a;
    s->out[size + at] = sum.b;
}

static inline __attribute__((always_inline)) void run(stage s, int others, ptrdiff_t n)
{
    ptrdiff_t size = n * n;
    double link = (double)size / (SIDE * SIDE);
    for (ptrdiff_t j = 0; j < n; j++) {
        const double *a = s.v + j * n;
        rows near = rows_around(n, j);
#pragma omp simd
        for (ptrdiff_t i = 1; i < n - 1; i++)
            update(&s, others, j * n + i, size,
                   slopes_at(a, a + size, link, near, i, i - 1, i + 1));
        for (ptrdiff_t i = 0; i < n; i += n - 1)
            update(&s, others, j * n + i, size,
                   slopes_at(a, a + size, link, near, i, (i + n - 1) % n, (i + 1) % n));
    }
}

static void heun(int cells, double tau, double *u, double *between)
{
    run((stage){between, u, .weights = {1, tau}}, 0, cells);
    run((stage){u, between, {u}, {0.5, tau / 2, 0.5}}, 1, cells);
}

/* Of van der Houwen and Sommeijer (1980). */
static void chebyshev(int cells, double tau, int stages, double **u, double **spares)
{
    enum { MOST = 200 };
    double w0 = 1 + 2.0 / (13 * stages * stages), t[MOST] = {1, w0}, slope[MOST] = {0, 1},
           bend[MOST] = {0}, b[MOST];
    for (int j = 2; j <= stages; j++) {
        t[j] = 2 * w0 * t[j - 1] - t[j - 2];
        slope[j] = 2 * t[j - 1] + 2 * w0 * slope[j - 1] - slope[j - 2];
        bend[j] = 4 * slope[j - 1] + 2 * w0 * bend[j - 1] - bend[j - 2];
        b[j] = bend[j] / (slope[j] * slope[j]);
    }
    b[0] = b[1] = 1 / (4 * w0 * w0);
    double w1 = slope[stages] / bend[stages], *first = spares[0], *last = first, *before = *u;
    run((stage){first, *u, .weights = {1, b[1] * w1 * tau}}, 0, cells);
    for (int j = 2; j <= stages; j++) {
        double mu = 2 * b[j] * w0 / b[j - 1], nu = -b[j] / b[j - 2], pace = mu * w1 / w0;
        double of_first = -(1 - b[j - 1] * t[j - 1]) * pace / (b[1] * w1), *out = spares[1 + j % 2];
        run((stage){out,
                    last,
                    {before, *u, first},
                    {mu, pace * tau, nu, 1 - mu - nu - of_first, of_first}},
            3, cells);
        before = last;
        last = out;
    }
    spares[1 + stages % 2] = *u;
    *u = last;
}

void step_explicitly(const char *method, int cells, double duration, int steps, double **u,
                     double **spares)
{
    double rate = 8 * DIFFUSION_A * cells * cells / (SIDE * SIDE) + 0.2;
    int is_heun = !strcmp(method, "heun"),
        count = is_heun ? (int)fmax(steps, ceil(duration * rate / 2)) : steps;
    int stages = (int)fmin(ceil(sqrt(1 + duration / count * rate / 0.653)), 199);
    for (int n = 0; n < count; n++)
        if (is_heun)
            heun(cells, duration / count, *u, spares[0]);
        else
            chebyshev(cells, duration / count, stages, u, spares);
}
