/* Gauss's elimination of a small system in each lane. The matrices lie near the identity, or have
 * the signs of an M-matrix, so no rows are exchanged. */

#include "kernels/width/vector.h"

enum { MOST = PS_MOST_UNKNOWNS, LARGEST_UNROLLED = 3 };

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

/* Of a small system all entries count, so that its loops unroll and it stays in registers. */
INLINE bool counts(const pattern *p, int size, int r, int c)
{
    return size <= LARGEST_UNROLLED || p->filled[r] >> c & 1;
}

INLINE vector load_entry(const pattern *p, int r, int c, vector scale, size_t j)
{
    vector entry = scale * load_row(p->entries[r][c], j);
    return (vector)((lane_mask)entry & (lane_mask)(entry * 0 == broadcast(0)));
}

/* Leaves the upper triangle of row r in `a`, with its pivot inverted. */
INLINE void eliminate_row(const pattern *p, int size, int r, vector a[MOST][MOST], vector *x)
{
    UNROLLED
    for (int k = 0; k < r; k++) {
        if (!counts(p, size, r, k))
            continue;
        vector factor = a[r][k] * a[k][k];
        x[r] -= factor * x[k];
        UNROLLED
        for (int c = k + 1; c < size; c++)
            if (counts(p, size, k, c))
                a[r][c] -= factor * a[k][c];
    }
    a[r][r] = 1 / larger(1 + a[r][r], broadcast(PS_LEAST_PIVOT));
}

INLINE vector solve_line(const ps_node_systems *s, const pattern *p, int size, double *const *rows,
                         size_t n)
{
    vector stiffness = {0}, shift = broadcast(-s->shift);
    for (size_t j = 0; j < n; j += WIDTH) {
        vector a[MOST][MOST], x[MOST];
        UNROLLED
        for (int r = 0; r < size; r++) {
            vector scale = shift * load_row(s->scales[r], j);
            UNROLLED
            for (int c = 0; c < size; c++)
                a[r][c] = counts(p, size, r, c) ? load_entry(p, r, c, scale, j) : broadcast(0);
            x[r] = load(rows[r] + j);
            stiffness = larger(stiffness, (vector)((lane_mask)a[r][r] & INT64_MAX));
            eliminate_row(p, size, r, a, x);
        }
        UNROLLED
        for (int r = size - 1; r >= 0; r--) {
            UNROLLED
            for (int c = r + 1; c < size; c++)
                if (counts(p, size, r, c))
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
    double largest = 0;
    find_pattern(systems, &p);
    if (systems->size == 1)
        stiffness = solve_line(systems, &p, 1, rows, n);
    else if (systems->size == 2)
        stiffness = solve_line(systems, &p, 2, rows, n);
    else if (systems->size == 3)
        stiffness = solve_line(systems, &p, 3, rows, n);
    else
        stiffness = solve_line(systems, &p, systems->size, rows, n);
    for (int l = 0; l < WIDTH; l++)
        largest = stiffness[l] > largest ? stiffness[l] : largest;
    return largest;
}
