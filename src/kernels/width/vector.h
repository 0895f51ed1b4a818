/* All that depends on the vector width. The Makefile sets SET (the instruction set's name) and
 * WIDTH (doubles in a vector). */
#ifndef PS_KERNELS_WIDTH_VECTOR_H
#define PS_KERNELS_WIDTH_VECTOR_H

#include <stdint.h>

#include "kernels/kernels.h"

#define JOIN_EXPANDED(set, name) ps_##set##_##name
#define JOIN(set, name) JOIN_EXPANDED(set, name)
#define KERNEL(name) JOIN(SET, name)

/* For loops whose trip counts become constants at the call site. */
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 8")

typedef double vector __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
typedef int64_t lane_mask __attribute__((vector_size(8 * WIDTH)));

INLINE vector load(const double *from)
{
    return *(const vector *)from;
}

INLINE void store(double *to, vector value)
{
    *(vector *)to = value;
}

INLINE vector load_row(ps_row row, size_t j)
{
    return load(row.values + (j & row.mask));
}

/* Passes over cached data fetch what the sweep needs next. The address may lie outside any array.
 */
INLINE void prefetch(const double *at, ptrdiff_t ahead)
{
    uintptr_t address = (uintptr_t)at + (uintptr_t)ahead * sizeof *at;
    __builtin_prefetch((const void *)address, 0, 2); // NOLINT(performance-no-int-to-ptr)
}

INLINE vector broadcast(double value)
{
    return value - (vector){0};
}

INLINE vector blend(lane_mask take_first, vector first, vector second)
{
    return (vector)(((lane_mask)first & take_first) | ((lane_mask)second & ~take_first));
}

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (lane_mask){__VA_ARGS__})
#endif

/* Lane l of the two results when blocks of `size` lanes are swapped between two vectors. */
#define LOW(l, size) ((l) & (size) ? WIDTH + (l) - (size) : (l))
#define HIGH(l, size) ((l) & (size) ? WIDTH + (l) : ((l) + (size)) % WIDTH)
#if WIDTH == 2
#define LANES(pick, size) pick(0, size), pick(1, size)
#elif WIDTH == 4
#define LANES(pick, size) pick(0, size), pick(1, size), pick(2, size), pick(3, size)
#else
#define LANES(pick, size)                                                                          \
    pick(0, size), pick(1, size), pick(2, size), pick(3, size), pick(4, size), pick(5, size),      \
        pick(6, size), pick(7, size)
#endif

/* A shuffle's pattern must be a literal, so each block size is spelled out. */
INLINE void swap_blocks(vector *low, vector *high, int size)
{
    vector a = *low, b = *high;
    if (size == 1) {
        *low = SHUFFLE(a, b, LANES(LOW, 1));
        *high = SHUFFLE(a, b, LANES(HIGH, 1));
    } else if (size == 2) {
        *low = SHUFFLE(a, b, LANES(LOW, 2));
        *high = SHUFFLE(a, b, LANES(HIGH, 2));
    } else {
        *low = SHUFFLE(a, b, LANES(LOW, 4));
        *high = SHUFFLE(a, b, LANES(HIGH, 4));
    }
}

INLINE void transpose(vector tile[WIDTH])
{
    UNROLLED
    for (int stage = 0; stage < (WIDTH == 8 ? 3 : WIDTH / 2); stage++) {
        UNROLLED
        for (int i = 0; i < WIDTH; i++)
            if (!(i >> stage & 1))
                swap_blocks(&tile[i], &tile[i + (1 << stage)], 1 << stage);
    }
}

extern const ps_float_kernels KERNEL(floats);
void KERNEL(solve_lines)(double *const *lines, ps_line_factors factors, size_t n);
void KERNEL(solve_panels)(const ps_panel *panels, size_t count, double *x, int lanes);
void KERNEL(to_lanes)(double *x, const int *position, const double *weights, double *const *lines,
                      int lanes, size_t n);
void KERNEL(from_lanes)(const double *x, const int *position, double *const *lines, int lanes,
                        size_t n);
double KERNEL(solve_nodes)(const ps_node_systems *systems, double *const *rows, size_t n);
double KERNEL(add_rate)(double *out, double *u, double scale, ps_rate rate, ps_row weight,
                        size_t n);
double KERNEL(largest_rate)(ps_rate rate, size_t n);
void KERNEL(map)(ps_map map, double *out, ps_row a, ps_row b, size_t n);
void KERNEL(choose)(double *out, ps_row condition, ps_row a, ps_row b, size_t n);

#endif
