/* The inner loops. The sources in width/ are compiled once for each instruction set. */
#ifndef PS_KERNELS_KERNELS_H
#define PS_KERNELS_KERNELS_H

#include <stdbool.h>
#include <stddef.h>

#include "base/grid.h"
#include "base/interval.h"

/* Lines are padded to a multiple of the widest vector, so that no loop has a remainder. */
enum { PS_LANES = 8 };

static inline size_t ps_padded(int count)
{
    return ((size_t)count + PS_LANES - 1) / PS_LANES * PS_LANES;
}

/* Coefficients along a line: entry j is values[j & mask]. A uniform row has mask 0 and holds one
 * vector of copies, so it costs no memory traffic and needs no loop of its own. */
typedef struct {
    const double *values;
    size_t mask;
} ps_row;

static inline ps_row ps_row_of(const double *values)
{
    return (ps_row){values, ~(size_t)0};
}

static inline double ps_row_at(ps_row row, size_t j)
{
    return row.values[j & row.mask];
}

static inline bool ps_row_is(ps_row row, double value)
{
    return !row.mask && row.values[0] == value;
}

/* A stencil arm: the neighbour's distance in memory, and its weight. */
typedef struct {
    ptrdiff_t distance;
    ps_row weight;
} ps_arm;

/* The factors of PS_LANES tridiagonal systems, as [row][entry][lane], or as [row][entry] if the
 * lanes share them. */
enum { PS_PIVOT, PS_FROM_BEFORE, PS_FROM_AFTER, PS_LINE_ENTRIES };
typedef struct {
    const double *values;
    bool shared;
} ps_line_factors;

/* Up to PS_PANEL_WIDTH neighbouring columns of a Cholesky factor. `values` holds the triangle by
 * rows, with its diagonal inverted, and then the `height` rows below it that are not zero. */
enum { PS_PANEL_WIDTH = 4 };
typedef struct {
    const double *values;
    const int *rows;
    int first, height, width;
} ps_panel;

typedef enum {
    PS_MAP_ADD,
    PS_MAP_SUBTRACT,
    PS_MAP_MULTIPLY,
    PS_MAP_DIVIDE,
    PS_MAP_POWER,
    PS_MAP_EXP,
    PS_MAP_LOG,
    PS_MAP_SIN,
    PS_MAP_COS,
    PS_MAP_LESS,
    PS_MAP_LESS_EQUAL,
    PS_MAP_EQUAL,
    PS_MAP_AND,
    PS_MAP_OR,
    PS_MAP_FINITE_OR,
    PS_MAP_MIN,
    PS_MAP_MAX,
    PS_MAP_ABS,
    PS_MAP_LIMIT, /* van Albada's mean of two slopes; 0 if their signs differ */
    PS_MAP_NONE
} ps_map;

/* A small system  I - shift * scale * J  at each node of a line. Row n of J has scale n. */
typedef struct {
    int size;
    double shift;
    ps_row scales[PS_MOST_UNKNOWNS];
    unsigned used[PS_MOST_UNKNOWNS]; /* a bit for each entry of that row that is not 0 */
    const ps_row *entries;           /* those, row by row; one that is not finite counts as 0 */
} ps_node_systems;

enum { PS_MIXED_ROWS = 3 };

/* of_base base + of_own own + the sum of weight (other - base). A constant stays exactly that. */
typedef struct {
    const double *base, *own, *others[PS_MIXED_ROWS];
    double of_base, of_own, weights[PS_MIXED_ROWS];
} ps_mixture;

/* A source times a factor, on the first `count` nodes of a row. Where the factor is 0, the source
 * need not be finite. */
typedef struct {
    ps_row source, factor;
    int count;
} ps_rate;

/* Growth would take a pivot of theirs to 0. Whoever iterates makes up for what is cut off. */
#define PS_LEAST_PIVOT 0.25

/* The parts of an array of floats that a loop works on. Each begins and ends on a whole block. */
enum { PS_BLOCK = 16 };
typedef struct {
    const ps_range *at;
    int count;
} ps_runs;

/* A symmetric stencil of 4 or 6 arms. With u a node's own value,
 *     A u = excess u + sum of link (u - neighbour). */
typedef struct {
    const float *excess, *links[PS_FACES]; /* entry n of each belongs to node n */
    const ptrdiff_t *neighbours;           /* in u, from the node */
    int arms;
} ps_star;

enum { PS_BLENDED = 4, PS_FLOAT_LANES = 4 };

/* Systems with the same stencil, which is then read once for all. */
typedef struct {
    int count;
    float *u[PS_FLOAT_LANES], *out[PS_FLOAT_LANES];
    const float *b[PS_FLOAT_LANES];
    float scale[PS_FLOAT_LANES];
    double product[PS_FLOAT_LANES];
} ps_float_batch;

typedef struct {
    /* u solves A u = b, given its neighbours; or with `alone`, as if they were 0 */
    void (*relax)(const ps_float_batch *batch, const ps_star *star, bool alone, ps_runs runs);
    /* out = scale b - A u; without b, A u, and product += u . out */
    void (*apply)(ps_float_batch *batch, const ps_star *star, ps_runs runs);
    /* y += a x */
    void (*add)(float *y, float a, const float *x, ps_runs runs);
    /* out = the weighted sum of 2 or PS_BLENDED vectors; returns the largest |out| */
    float (*blend)(float *out, const float *weights, const float *const *x, int count,
                   ps_runs runs);
    /* Adds y . x for 1 or PS_BLENDED vectors x to the sums. */
    void (*dots)(double *sums, const float *y, const float *const *x, int count, ps_runs runs);
    /* Deals `count` values, times `scale`, to two arrays in turn; and joins them again. */
    void (*deal)(float *first, float *second, double scale, const double *values, size_t count);
    void (*join)(double *values, double scale, const float *first, const float *second,
                 size_t count);
} ps_float_kernels;

/* Every `n` is a multiple of PS_LANES. */
typedef struct {
    const char *name;
    int width; /* doubles in a vector */

    /* out = a x + b y */
    void (*combine)(double *out, double a, const double *x, double b, const double *y, size_t n);
    /* sum of weight x y */
    double (*dot)(ps_row weight, const double *x, const double *y, size_t n);
    /* sum of weight (x - y)^2 */
    double (*distance)(ps_row weight, const double *x, const double *y, size_t n);
    /* sum of weight x */
    double (*sum)(ps_row weight, const double *x, size_t n);
    /* sum of weight |x| */
    double (*absolute_sum)(ps_row weight, const double *x, size_t n);
    /* The largest |x|; NaN if there is one. */
    double (*largest)(const double *x, size_t n);
    /* Widens `seen` to hold every x whose weight is not 0. It passes over NaN. */
    void (*extremes)(ps_row weight, const double *x, size_t n, ps_interval *seen);
    /* u += scale a */
    void (*add_scaled)(double *u, double scale, ps_row a, size_t n);
    /* u += x, from the end backward, as the sweep that calls it goes */
    void (*accumulate)(double *u, const double *x, size_t n);
    /* u += x - y */
    void (*add_difference)(double *u, const double *x, const double *y, size_t n);
    /* u += a x */
    void (*add_product)(double *u, ps_row a, const double *x, size_t n);
    /* out = scale (sum of weight (neighbour - u), minus decay u) */
    void (*apply)(double *out, const double *u, double scale, ps_row decay, const ps_arm *arms,
                  int arm_count, size_t n);
    /* u = pivot (u + lower before) */
    void (*eliminate)(double *u, const double *before, ps_row lower, ps_row pivot, size_t n);
    /* u += pivot upper after, from the end backward */
    void (*substitute)(double *u, const double *after, ps_row upper, ps_row pivot, size_t n);
    /* Solves along PS_LANES contiguous lines at once. */
    void (*solve_lines)(double *const *lines, ps_line_factors factors, size_t n);
    /* Solves L L' x = x for x[row][lanes], where `lanes` is 1 or a multiple of `width`. */
    void (*solve_panels)(const ps_panel *panels, size_t count, double *x, int lanes);
    /* Between entry j of `lanes` lines and row position[j] of x[row][lanes]. Inward, it is
     * weighted. */
    void (*to_lanes)(double *x, const int *position, const double *weights, double *const *lines,
                     int lanes, size_t n);
    void (*from_lanes)(const double *x, const int *position, double *const *lines, int lanes,
                       size_t n);
    /* Solves in place, for a row of each unknown. Returns the largest |shift * scale * J| on a
     * diagonal. */
    double (*solve_nodes)(const ps_node_systems *systems, double *const *rows, size_t n);
    /* out = rate, and u += scale rate if there is a u. Returns the sum of weight * rate. */
    double (*add_rate)(double *out, double *u, double scale, ps_rate rate, ps_row weight, size_t n);
    /* The largest |rate| that is finite. */
    double (*largest_rate)(ps_rate rate, size_t n);
    /* out may be any of its rows */
    void (*mix)(double *out, const ps_mixture *mixture, size_t n);

    /* out = map(a, b); out may be a or b */
    void (*map)(ps_map map, double *out, ps_row a, ps_row b, size_t n);
    /* out = if(condition, a, b); out may be any of them */
    void (*choose)(double *out, ps_row condition, ps_row a, ps_row b, size_t n);

    const ps_float_kernels *floats;
} ps_kernels;

typedef enum { PS_SIMD_AUTO, PS_SIMD_PORTABLE, PS_SIMD_AVX2, PS_SIMD_AVX512 } ps_simd;

/* NULL if this processor lacks the instruction set. */
const ps_kernels *ps_kernels_for(ps_simd wanted);

#endif
