/* Fields in `work` have a margin of one node, which stays 0. */
#include <math.h>
#include <stddef.h>
#include <string.h>

#include "model.h"

static const double SIDE = 0.1;
static const double EMISSION = 0.7 * 5.67e-8, TRANSFER = 25, KELVIN = 273.15;

static struct {
    double capacity, k0, k1;
} material;

enum { U, V, CELLS, LINKS, CHANGED_LINKS = LINKS + 3, FIELDS = CHANGED_LINKS + 3 };

typedef struct {
    ptrdiff_t cells, y, z; /* and the strides */
    double *fields[FIELDS];
} block;

static block block_of(int cells, double *work)
{
    block b = {cells, cells + 3, .z = (ptrdiff_t)(cells + 3) * (cells + 3)};
    for (int f = 0; f < FIELDS; f++)
        b.fields[f] = work + f * b.y * b.z + 1 + b.y + b.z;
    return b;
}

static void start(int cells, double *u)
{
    for (int n = 0; n < (cells + 1) * (cells + 1) * (cells + 1); n++)
        u[n] = 20;
}

static void start_steel(int cells, double *u)
{
    material.capacity = 7850 * 600;
    material.k0 = 54;
    material.k1 = -0.0333;
    start(cells, u);
}

static void start_concrete(int cells, double *u)
{
    material.capacity = 2400 * 1000;
    material.k0 = 1.9;
    material.k1 = -1.2e-3;
    start(cells, u);
}

static void load(const block *b, const double *u, int field)
{
    for (ptrdiff_t k = 0; k <= b->cells; k++)
        for (ptrdiff_t j = 0; j <= b->cells; j++, u += b->cells + 1)
            memcpy(b->fields[field] + k * b->z + j * b->y, u, (size_t)(b->cells + 1) * sizeof *u);
}

/* The links that a conductivity of k0 + k1 u in the cells gives, over the mass of an inner node. */
static void find_links(const block *b, int field, double k0, int first)
{
    ptrdiff_t y = b->y, z = b->z;
    double h = SIDE / (double)b->cells,
           scale = 1 / (4 * h * h * material.capacity), *restrict c = b->fields[CELLS];
    const double *u = b->fields[field];
    for (ptrdiff_t k = 0; k < b->cells; k++)
        for (ptrdiff_t j = 0; j < b->cells; j++)
            for (ptrdiff_t n = k * z + j * y, end = n + b->cells; n < end; n++)
                c[n] = scale * (k0 + material.k1 / 8 *
                                         (u[n] + u[n + 1] + u[n + y] + u[n + y + 1] + u[n + z] +
                                          u[n + z + 1] + u[n + z + y] + u[n + z + y + 1]));
    double *restrict along_x = b->fields[first], *restrict along_y = b->fields[first + 1],
                     *restrict along_z = b->fields[first + 2];
#pragma omp simd
    for (ptrdiff_t n = 0; n <= b->cells * (1 + y + z); n++) {
        along_x[n] = c[n] + c[n - y] + c[n - z] + c[n - y - z];
        along_y[n] = c[n] + c[n - 1] + c[n - z] + c[n - 1 - z];
        along_z[n] = c[n] + c[n - 1] + c[n - y] + c[n - 1 - y];
    }
}

static inline double conducted(const block *b, int first, const double *u, ptrdiff_t n)
{
    const double *x = b->fields[first], *y = b->fields[first + 1], *z = b->fields[first + 2];
    return x[n] * (u[n + 1] - u[n]) + x[n - 1] * (u[n - 1] - u[n]) + y[n] * (u[n + b->y] - u[n]) +
           y[n - b->y] * (u[n - b->y] - u[n]) + z[n] * (u[n + b->z] - u[n]) +
           z[n - b->z] * (u[n - b->z] - u[n]);
}

typedef enum { SLOPE, DIAGONAL, PRODUCT } job;

static void conduct_row(const block *b, job what, ptrdiff_t first, double *restrict out)
{
    const double *u = b->fields[U], *v = b->fields[V], *x = b->fields[LINKS],
                 *y = b->fields[LINKS + 1], *z = b->fields[LINKS + 2];
    ptrdiff_t end = first + b->cells + 1;
    for (ptrdiff_t n = first; what == SLOPE && n < end; n++)
        out[n - first] = conducted(b, LINKS, u, n);
    for (ptrdiff_t n = first; what == PRODUCT && n < end; n++)
        out[n - first] = conducted(b, LINKS, v, n) + conducted(b, CHANGED_LINKS, u, n);
    for (ptrdiff_t n = first; what == DIAGONAL && n < end; n++)
        out[n - first] = -(x[n] + x[n - 1] + y[n] + y[n - b->y] + z[n] + z[n - b->z]);
}

static double from_fire(const block *b, job what, double fire, ptrdiff_t n)
{
    double u = b->fields[U][n] + KELVIN, share = 2 * (double)b->cells / (SIDE * material.capacity);
    if (what == SLOPE)
        return share *
               (TRANSFER * (fire - u) + EMISSION * (fire * fire * fire * fire - u * u * u * u));
    return -share * (TRANSFER + 4 * EMISSION * u * u * u) * (what == PRODUCT ? b->fields[V][n] : 1);
}

/* Nodes on faces have less mass, and those on the high faces meet the fire. */
static void evaluate(const block *b, job what, double t, double *out)
{
    double fire = KELVIN + 20 + 345 * log10(8 * t / 60 + 1);
    ptrdiff_t last = b->cells;
    for (ptrdiff_t k = 0; k <= last; k++) {
        for (ptrdiff_t j = 0; j <= last; j++, out += last + 1) {
            ptrdiff_t first = k * b->z + j * b->y;
            double lightness = (j % last ? 1 : 2) * (k % last ? 1 : 2),
                   faces = (j == last) + (k == last);
            conduct_row(b, what, first, out);
            out[0] *= 2;
            out[last] *= 2;
            for (ptrdiff_t i = 0; lightness > 1 && i <= last; i++)
                out[i] = lightness * out[i] + faces * from_fire(b, what, fire, first + i);
            out[last] += from_fire(b, what, fire, first + last);
        }
    }
}

static void evaluate_at(int cells, job what, double t, const double *u, double *out, double *work)
{
    block b = block_of(cells, work);
    load(&b, u, U);
    find_links(&b, U, material.k0, LINKS);
    evaluate(&b, what, t, out);
}

static void slope(int cells, double t, const double *u, double *out, double *work)
{
    evaluate_at(cells, SLOPE, t, u, out, work);
}

static void linearise(int cells, double t, const double *u, double *diagonal, double *work)
{
    evaluate_at(cells, DIAGONAL, t, u, diagonal, work);
}

/* The last slope was taken at u, so its links are at hand. */
static void multiply(int cells, const double *u, const double *v, double *out, double *work)
{
    (void)u;
    block b = block_of(cells, work);
    load(&b, v, V);
    find_links(&b, V, 0, CHANGED_LINKS);
    evaluate(&b, PRODUCT, 0, out);
}

const model steel = {"steel", 3, 1, 1, 3600, 6, start_steel, slope, linearise, multiply};
const model concrete = {"concrete", 3, 1, 1, 3600, 6, start_concrete, slope, linearise, multiply};
