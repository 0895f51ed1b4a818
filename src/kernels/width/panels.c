/* Triangular solves with a sparse Cholesky factor. Streaming the factor is the cost, so several
 * right-hand sides ride in the lanes of each row. */
#include <string.h>

#include "kernels/width/vector.h"

/* Three vectors of four columns fill the registers of AVX2. */
enum { MOST_VECTORS = 3, PREFETCH_DOUBLES = 256 };

INLINE int triangle(int row)
{
    return row * (row + 1) / 2;
}

INLINE void forward_one(const ps_panel *panel, int width, double *x)
{
    const double *l = panel->values;
    double own[PS_PANEL_WIDTH];
    UNROLLED
    for (int c = 0; c < width; c++) {
        own[c] = x[panel->first + c];
        UNROLLED
        for (int b = 0; b < c; b++)
            own[c] -= l[triangle(c) + b] * own[b];
        x[panel->first + c] = own[c] *= l[triangle(c) + c];
    }
    l += triangle(width);
    for (int r = 0; r < panel->height; r++, l += width) {
        __builtin_prefetch(l + PREFETCH_DOUBLES);
        double sum = x[panel->rows[r]];
        UNROLLED
        for (int c = 0; c < width; c++)
            sum -= l[c] * own[c];
        x[panel->rows[r]] = sum;
    }
}

INLINE void back_one(const ps_panel *panel, int width, double *x)
{
    const double *l = panel->values;
    double own[PS_PANEL_WIDTH];
    UNROLLED
    for (int c = 0; c < width; c++)
        own[c] = x[panel->first + c];
    for (int r = panel->height - 1; r >= 0; r--) {
        const double *row = l + triangle(width) + (ptrdiff_t)r * width;
        __builtin_prefetch(row - PREFETCH_DOUBLES);
        UNROLLED
        for (int c = 0; c < width; c++)
            own[c] -= row[c] * x[panel->rows[r]];
    }
    UNROLLED
    for (int c = width - 1; c >= 0; c--) {
        x[panel->first + c] = own[c] *= l[triangle(c) + c];
        UNROLLED
        for (int b = 0; b < c; b++)
            own[b] -= l[triangle(c) + b] * own[c];
    }
}

/* Some vectors of each row of x[row][lanes]. */
typedef struct {
    double *x;
    ptrdiff_t lanes;
    int vectors;
} block;

INLINE double *at(block b, int row, int v)
{
    return b.x + row * b.lanes + (ptrdiff_t)v * WIDTH;
}

INLINE void forward_many(ps_panel panel, int width, block b)
{
    const double *l = panel.values;
    vector own[MOST_VECTORS][PS_PANEL_WIDTH];
    UNROLLED
    for (int v = 0; v < b.vectors; v++) {
        UNROLLED
        for (int c = 0; c < width; c++) {
            own[v][c] = load(at(b, panel.first + c, v));
            UNROLLED
            for (int k = 0; k < c; k++)
                own[v][c] -= l[triangle(c) + k] * own[v][k];
            store(at(b, panel.first + c, v), own[v][c] *= l[triangle(c) + c]);
        }
    }
    l += triangle(width);
    for (int r = 0; r < panel.height; r++, l += width) {
        __builtin_prefetch(l + PREFETCH_DOUBLES);
        int row = panel.rows[r];
        vector sum[MOST_VECTORS];
        UNROLLED
        for (int v = 0; v < b.vectors; v++) {
            sum[v] = load(at(b, row, v));
            UNROLLED
            for (int c = 0; c < width; c++)
                sum[v] -= l[c] * own[v][c];
        }
        UNROLLED
        for (int v = 0; v < b.vectors; v++)
            store(at(b, row, v), sum[v]);
    }
}

INLINE void back_many(ps_panel panel, int width, block b)
{
    const double *l = panel.values;
    vector own[MOST_VECTORS][PS_PANEL_WIDTH] = {{{0}}};
    for (int r = panel.height - 1; r >= 0; r--) {
        const double *row = l + triangle(width) + (ptrdiff_t)r * width;
        __builtin_prefetch(row - PREFETCH_DOUBLES);
        UNROLLED
        for (int c = 0; c < width; c++) {
            UNROLLED
            for (int v = 0; v < b.vectors; v++)
                own[v][c] -= row[c] * load(at(b, panel.rows[r], v));
        }
    }
    UNROLLED
    for (int v = 0; v < b.vectors; v++) {
        UNROLLED
        for (int c = width - 1; c >= 0; c--) {
            vector solved = (own[v][c] + load(at(b, panel.first + c, v))) * l[triangle(c) + c];
            store(at(b, panel.first + c, v), solved);
            UNROLLED
            for (int k = 0; k < c; k++)
                own[v][k] -= l[triangle(c) + k] * solved;
        }
    }
}

INLINE void solve_block(const ps_panel *panel, int width, bool forward, block b)
{
    if (forward)
        forward_many(*panel, width, b);
    else
        back_many(*panel, width, b);
}

INLINE void solve_lanes(const ps_panel *panel, int width, bool forward, double *x, int lanes)
{
    if (lanes == 1) {
        if (forward)
            forward_one(panel, width, x);
        else
            back_one(panel, width, x);
        return;
    }
    int left = lanes / WIDTH;
    for (; left >= MOST_VECTORS; left -= MOST_VECTORS, x += (ptrdiff_t)MOST_VECTORS * WIDTH)
        solve_block(panel, width, forward, (block){x, lanes, MOST_VECTORS});
    if (left == 2)
        solve_block(panel, width, forward, (block){x, lanes, 2});
    else if (left == 1)
        solve_block(panel, width, forward, (block){x, lanes, 1});
}

INLINE void solve_panel(const ps_panel *panel, bool forward, double *x, int lanes)
{
    if (panel->width == 4)
        solve_lanes(panel, 4, forward, x, lanes);
    else if (panel->width == 3)
        solve_lanes(panel, 3, forward, x, lanes);
    else if (panel->width == 2)
        solve_lanes(panel, 2, forward, x, lanes);
    else
        solve_lanes(panel, 1, forward, x, lanes);
}

void KERNEL(solve_panels)(const ps_panel *panels, size_t count, double *x, int lanes)
{
    for (size_t p = 0; p < count; p++)
        solve_panel(&panels[p], true, x, lanes);
    for (size_t p = count; p-- > 0;)
        solve_panel(&panels[p], false, x, lanes);
}

/* The factor's rows are scattered, so they are fetched some nodes ahead. */
INLINE void fetch_ahead(const double *x, const int *position, ptrdiff_t lanes, size_t j, size_t n)
{
    enum { AHEAD = 12 };
    if (j + AHEAD < n)
        __builtin_prefetch(x + position[j + AHEAD] * lanes);
}

void KERNEL(to_lanes)(double *x, const int *position, const double *weights, double *const *lines,
                      int lanes, size_t n)
{
    for (size_t j = 0; lanes == 1 && j < n; j++)
        x[position[j]] = weights[j] * lines[0][j];
    for (int first = 0; first + WIDTH <= lanes; first += WIDTH, x += WIDTH) {
        const double *own[WIDTH];
        memcpy(own, lines + first, sizeof own);
        for (size_t j = 0; j < n; j++) {
            vector row = {0};
            fetch_ahead(x, position, lanes, j, n);
            UNROLLED
            for (int l = 0; l < WIDTH; l++)
                row[l] = own[l][j];
            store(x + (ptrdiff_t)position[j] * lanes, weights[j] * row);
        }
    }
}

void KERNEL(from_lanes)(const double *x, const int *position, double *const *lines, int lanes,
                        size_t n)
{
    for (size_t j = 0; lanes == 1 && j < n; j++)
        lines[0][j] = x[position[j]];
    for (int first = 0; first + WIDTH <= lanes; first += WIDTH, x += WIDTH) {
        double *own[WIDTH];
        memcpy(own, lines + first, sizeof own);
        for (size_t j = 0; j < n; j++) {
            vector row = load(x + (ptrdiff_t)position[j] * lanes);
            fetch_ahead(x, position, lanes, j, n);
            UNROLLED
            for (int l = 0; l < WIDTH; l++)
                own[l][j] = row[l];
        }
    }
}
