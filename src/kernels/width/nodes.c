/* Reactions, with a node in each lane: their rates, and Gauss's elimination of their small systems.
 * The matrices lie near the identity, or have the signs of an M-matrix, so no rows are exchanged.
 */

#include <string.h>

#include "kernels/width/vector.h"

enum { MOST = PS_MOST_UNKNOWNS };

typedef struct {
    ps_row entries[MOST][MOST];
    unsigned filled[MOST]; /* the entries that the elimination touches */
} pattern;

static void find_pattern(const ps_node_systems *s, pattern *p)
{
    static const double zeros[PS_LANES] = {0};
    const ps_row *next = s->entries;
    for (int r = 0; r < s->size; r++) {
        p->filled[r] = s->used[r] | 1U << r;
        for (int c = 0; c < s->size; c++)
            p->entries[r][c] = s->used[r] >> c & 1 ? *next++ : (ps_row){zeros, 0};
        for (int c = 0; c < r; c++)
            if (p->filled[r] >> c & 1)
                p->filled[r] |= p->filled[c] >> c << c;
    }
}

INLINE vector larger(vector a, vector b)
{
    return blend((lane_mask)(a > b), a, b);
}

/* The first column from c on in which row r has an entry; else one past any system. In a dense one
 * all entries count, so that its loops unroll and it stays in registers. */
INLINE int next_entry(const pattern *p, bool is_dense, int r, int c)
{
    return is_dense ? c : c + __builtin_ctz(p->filled[r] >> c | 1U << MOST);
}

INLINE vector load_entry(const pattern *p, int r, int c, vector scale, size_t j)
{
    vector entry = scale * load_row(p->entries[r][c], j);
    return (vector)((lane_mask)entry & (lane_mask)(entry * 0 == broadcast(0)));
}

/* Leaves the upper triangle of row r in `a`, with its pivot inverted. */
INLINE void eliminate_row(const pattern *p, int size, bool is_dense, int r, vector a[MOST][MOST],
                          vector *x)
{
    UNROLLED
    for (int k = next_entry(p, is_dense, r, 0); k < r; k = next_entry(p, is_dense, r, k + 1)) {
        vector factor = a[r][k] * a[k][k];
        x[r] -= factor * x[k];
        UNROLLED
        for (int c = next_entry(p, is_dense, k, k + 1); c < size;
             c = next_entry(p, is_dense, k, c + 1))
            a[r][c] -= factor * a[k][c];
    }
    a[r][r] = 1 / larger(1 + a[r][r], broadcast(PS_LEAST_PIVOT));
}

INLINE vector solve_line(const ps_node_systems *s, const pattern *p, int size, bool is_dense,
                         double *const *rows, size_t n)
{
    vector stiffness = {0}, shift = broadcast(-s->shift);
    for (size_t j = 0; j < n; j += WIDTH) {
        vector a[MOST][MOST], x[MOST];
        UNROLLED
        for (int r = 0; r < size; r++) {
            vector scale = shift * load_row(s->scales[r], j);
            UNROLLED
            for (int c = next_entry(p, is_dense, r, 0); c < size;
                 c = next_entry(p, is_dense, r, c + 1))
                a[r][c] = load_entry(p, r, c, scale, j);
            x[r] = load(rows[r] + j);
            stiffness = larger(stiffness, (vector)((lane_mask)a[r][r] & INT64_MAX));
            eliminate_row(p, size, is_dense, r, a, x);
        }
        UNROLLED
        for (int r = size - 1; r >= 0; r--) {
            UNROLLED
            for (int c = next_entry(p, is_dense, r, r + 1); c < size;
                 c = next_entry(p, is_dense, r, c + 1))
                x[r] -= a[r][c] * x[c];
            x[r] *= a[r][r];
            store(rows[r] + j, x[r]);
        }
    }
    return stiffness;
}

double KERNEL(solve_nodes)(const ps_node_systems *systems, double *const *rows, size_t n)
{
    pattern p;
    vector stiffness;
    memset(p.filled, 0, sizeof p.filled);
    double largest = 0;
    find_pattern(systems, &p);
    if (systems->size == 1)
        stiffness = solve_line(systems, &p, 1, true, rows, n);
    else if (systems->size == 2)
        stiffness = solve_line(systems, &p, 2, true, rows, n);
    else if (systems->size == 3)
        stiffness = solve_line(systems, &p, 3, true, rows, n);
    else
        stiffness = solve_line(systems, &p, systems->size, false, rows, n);
    for (int l = 0; l < WIDTH; l++)
        largest = stiffness[l] > largest ? stiffness[l] : largest;
    return largest;
}

/* Only the last PS_LANES values of a row can be padding. */
INLINE vector rate_at(ps_rate rate, size_t j, bool is_padded)
{
    static const double places[PS_LANES] = {0, 1, 2, 3, 4, 5, 6, 7};
    vector factor = load_row(rate.factor, j);
    lane_mask counts = (lane_mask)(factor != broadcast(0));
    if (is_padded)
        counts &= (lane_mask)(load(places) < broadcast(rate.count - (double)j));
    return (vector)((lane_mask)(factor * load_row(rate.source, j)) & counts);
}

/* The rows of a uniform body need no masks, and its weight leaves the loop. */
INLINE vector add_uniform_rate(double *out, double *u, double scale, ps_rate rate, size_t n)
{
    vector sums[PS_LANES / WIDTH] = {{0}}, factor = load(rate.factor.values);
    for (size_t j = 0; j < n; j += PS_LANES) {
        UNROLLED
        for (size_t l = 0; l < PS_LANES; l += WIDTH) {
            vector value = factor * load(rate.source.values + j + l);
            store(out + j + l, value);
            store(u + j + l, load(u + j + l) + scale * value);
            sums[l / WIDTH] += value;
        }
    }
    for (int part = 1; part < PS_LANES / WIDTH; part++)
        sums[0] += sums[part];
    return sums[0];
}

double KERNEL(add_rate)(double *out, double *u, double scale, ps_rate rate, ps_row weight, size_t n)
{
    bool is_uniform =
        u && rate.source.mask && !rate.factor.mask && !weight.mask && *rate.factor.values != 0;
    size_t j = is_uniform ? n - PS_LANES : 0;
    vector sum = {0};
    double total = 0;
    if (is_uniform)
        sum = *weight.values * add_uniform_rate(out, u, scale, rate, j);
    for (; j < n; j += WIDTH) {
        vector value = j + PS_LANES < n ? rate_at(rate, j, false) : rate_at(rate, j, true);
        store(out + j, value);
        if (u)
            store(u + j, load(u + j) + scale * value);
        sum += load_row(weight, j) * value;
    }
    for (int l = 0; l < WIDTH; l++)
        total += sum[l];
    return total;
}

double KERNEL(largest_rate)(ps_rate rate, size_t n)
{
    vector most[PS_LANES / WIDTH] = {{0}};
    double largest = 0;
    for (size_t j = 0; j < n; j += PS_LANES) {
        UNROLLED
        for (size_t l = 0; l < PS_LANES; l += WIDTH) {
            vector value =
                j + PS_LANES < n ? rate_at(rate, j + l, false) : rate_at(rate, j + l, true);
            /* The product makes infinity NaN, which is never the larger. */
            most[l / WIDTH] =
                larger((vector)((lane_mask)value & INT64_MAX) + 0 * value, most[l / WIDTH]);
        }
    }
    for (int l = 0; l < PS_LANES; l++)
        largest = most[l / WIDTH][l % WIDTH] > largest ? most[l / WIDTH][l % WIDTH] : largest;
    return largest;
}
