/* Tridiagonal solves along the contiguous axis. Square tiles are transposed in registers, so that
 * each lane follows its own line; they stay transposed in memory between the two sweeps. */
#include "kernels/width/vector.h"

enum { TILES = PS_LANES / WIDTH };

INLINE vector factor(const double *values, bool shared, size_t row, int entry, size_t tile)
{
    size_t at = row * PS_LINE_ENTRIES + (size_t)entry;
    return shared ? broadcast(values[at]) : load(values + at * PS_LANES + tile * WIDTH);
}

INLINE void load_tile(vector tile[WIDTH], double *const *lines, size_t j)
{
    UNROLLED
    for (int r = 0; r < WIDTH; r++)
        tile[r] = load(lines[r] + j);
}

INLINE void store_tile(double *const *lines, size_t j, const vector tile[WIDTH])
{
    UNROLLED
    for (int r = 0; r < WIDTH; r++)
        store(lines[r] + j, tile[r]);
}

/* The next group of lines lies just below this one. Each sweep fetches half of it. */
INLINE void prefetch_below(const double *first_line, size_t progress, size_t tile)
{
    if (tile > 0)
        return;
    UNROLLED
    for (size_t line = 0; line < WIDTH / 2; line++)
        prefetch(first_line, -(ptrdiff_t)((progress + line + 1) * PS_LANES));
}

/* first += a carry;  second += b first.  Written so that the next carry waits for one operation,
 * not two: the chain of carries is what limits the speed. */
INLINE vector two_rows(vector *first, vector *second, vector a, vector b, vector carry)
{
    vector partial = *second + b * *first;
    *first += a * carry;
    return *second = partial + (a * b) * carry;
}

INLINE void sweep_forward(double *const *lines, const double *values, bool shared, size_t n)
{
    vector carry[TILES] = {{0}}, tile[WIDTH];
    for (size_t j = 0; j < n; j += WIDTH) {
        UNROLLED
        for (size_t t = 0; t < TILES; t++) {
            load_tile(tile, lines + t * WIDTH, j);
            prefetch_below(lines[0], j / 2, t);
            transpose(tile);
            UNROLLED
            for (size_t r = 0; r < WIDTH; r += 2) {
                tile[r] *= factor(values, shared, j + r, PS_PIVOT, t);
                tile[r + 1] *= factor(values, shared, j + r + 1, PS_PIVOT, t);
                carry[t] = two_rows(&tile[r], &tile[r + 1],
                                    factor(values, shared, j + r, PS_FROM_BEFORE, t),
                                    factor(values, shared, j + r + 1, PS_FROM_BEFORE, t), carry[t]);
            }
            store_tile(lines + t * WIDTH, j, tile);
        }
    }
}

INLINE void sweep_back(double *const *lines, const double *values, bool shared, size_t n)
{
    vector carry[TILES] = {{0}}, tile[WIDTH];
    for (size_t j = n; j > 0;) {
        j -= WIDTH;
        UNROLLED
        for (size_t t = 0; t < TILES; t++) {
            load_tile(tile, lines + t * WIDTH, j);
            prefetch_below(lines[0], n - (j + WIDTH) / 2, t);
            UNROLLED
            for (int r = WIDTH - 1; r >= 0; r -= 2)
                carry[t] = two_rows(
                    &tile[r], &tile[r - 1], factor(values, shared, j + (size_t)r, PS_FROM_AFTER, t),
                    factor(values, shared, j + (size_t)r - 1, PS_FROM_AFTER, t), carry[t]);
            transpose(tile);
            store_tile(lines + t * WIDTH, j, tile);
        }
    }
}

void KERNEL(solve_lines)(double *const *lines, ps_line_factors factors, size_t n)
{
    double *held[PS_LANES]; /* a local copy, which the stores cannot alias */
    for (int l = 0; l < PS_LANES; l++)
        held[l] = lines[l];
    if (factors.shared) {
        sweep_forward(held, factors.values, true, n);
        sweep_back(held, factors.values, true, n);
    } else {
        sweep_forward(held, factors.values, false, n);
        sweep_back(held, factors.values, false, n);
    }
}
