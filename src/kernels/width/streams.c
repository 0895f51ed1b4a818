/* Loops that run once along a line, and the table of one instruction set's kernels. */
#include <string.h>

#include "kernels/width/vector.h"

static void combine(double *out, double a, const double *x, double b, const double *y, size_t n)
{
    for (size_t j = 0; j < n; j += WIDTH)
        store(out + j, a * load(x + j) + b * load(y + j));
}

INLINE double weighted_sum(ps_row weight, const double *x, const double *y, bool of_gap, size_t n)
{
    vector sums[PS_LANES / WIDTH] = {{0}};
    for (size_t j = 0; j < n; j += PS_LANES) {
        UNROLLED
        for (size_t l = 0; l < PS_LANES; l += WIDTH) {
            vector a = load(x + j + l), b = load(y + j + l);
            if (of_gap)
                a = b = a - b;
            sums[l / WIDTH] += load_row(weight, j + l) * a * b;
        }
    }
    double total = 0;
    for (int l = 0; l < PS_LANES; l++)
        total += sums[l / WIDTH][l % WIDTH];
    return total;
}

static double dot(ps_row weight, const double *x, const double *y, size_t n)
{
    return weighted_sum(weight, x, y, false, n);
}

static double distance(ps_row weight, const double *x, const double *y, size_t n)
{
    return weighted_sum(weight, x, y, true, n);
}

/* Four sums, so that no addition waits for the one before. */
static double sum_of(ps_row weight, const double *x, size_t n)
{
    vector a = {0}, b = {0}, c = {0}, d = {0};
    size_t j = 0, width = WIDTH;
    for (; j + 4 * width <= n; j += 4 * width) {
        a += load_row(weight, j) * load(x + j);
        b += load_row(weight, j + width) * load(x + j + width);
        c += load_row(weight, j + 2 * width) * load(x + j + 2 * width);
        d += load_row(weight, j + 3 * width) * load(x + j + 3 * width);
    }
    for (; j < n; j += width)
        a += load_row(weight, j) * load(x + j);
    a = (a + b) + (c + d);
    double total = 0;
    for (int l = 0; l < WIDTH; l++)
        total += a[l];
    return total;
}

static double absolute_sum(ps_row weight, const double *x, size_t n)
{
    vector sums = {0};
    for (size_t j = 0; j < n; j += WIDTH)
        sums += load_row(weight, j) * (vector)((lane_mask)load(x + j) & INT64_MAX);
    double total = 0;
    for (int l = 0; l < WIDTH; l++)
        total += sums[l];
    return total;
}

typedef int64_t aliased_bits __attribute__((may_alias));

/* Without their signs, doubles sort as their bits do, and integers compare far sooner. */
static double largest(const double *x, size_t n)
{
    int64_t most = 0;
#pragma omp simd reduction(max : most)
    for (size_t j = 0; j < n; j++) {
        int64_t bits = *(const aliased_bits *)(x + j) & INT64_MAX;
        most = bits > most ? bits : most;
    }
    double value;
    memcpy(&value, &most, sizeof value);
    return value;
}

static void extremes(ps_row weight, const double *x, size_t n, ps_interval *seen)
{
    vector low = broadcast(seen->low), high = broadcast(seen->high);
    for (size_t j = 0; j < n; j += WIDTH) {
        vector value =
            blend((lane_mask)(load_row(weight, j) == broadcast(0)), broadcast(NAN), load(x + j));
        low = blend((lane_mask)(value < low), value, low);
        high = blend((lane_mask)(value > high), value, high);
    }
    for (int l = 0; l < WIDTH; l++) {
        seen->low = low[l] < seen->low ? low[l] : seen->low;
        seen->high = high[l] > seen->high ? high[l] : seen->high;
    }
}

static void add_scaled(double *u, double scale, ps_row a, size_t n)
{
    for (size_t j = 0; j < n; j += WIDTH)
        store(u + j, load(u + j) + scale * load_row(a, j));
}

static void add_product(double *u, ps_row a, const double *x, size_t n)
{
    for (size_t j = 0; j < n; j += WIDTH)
        store(u + j, load(u + j) + load_row(a, j) * load(x + j));
}

static void eliminate(double *u, const double *before, ps_row lower, ps_row pivot, size_t n)
{
    ptrdiff_t ahead = u - before;
    for (size_t j = 0; j < n; j += WIDTH) {
        prefetch(u + j, ahead);
        store(u + j, load_row(pivot, j) * (load(u + j) + load_row(lower, j) * load(before + j)));
    }
}

static void substitute(double *u, const double *after, ps_row upper, ps_row pivot, size_t n)
{
    for (size_t j = n; j > 0;) {
        j -= WIDTH;
        store(u + j, load(u + j) + load_row(pivot, j) * load_row(upper, j) * load(after + j));
    }
}

static void accumulate(double *u, const double *x, size_t n)
{
    for (size_t j = n; j > 0;) {
        j -= WIDTH;
        store(u + j, load(u + j) + load(x + j));
    }
}

static void add_difference(double *u, const double *x, const double *y, size_t n)
{
    for (size_t j = 0; j < n; j += WIDTH)
        store(u + j, load(u + j) + (load(x + j) - load(y + j)));
}

static void mix(double *out, const ps_mixture *mixture, size_t n)
{
    ps_mixture m = *mixture;
    for (size_t j = 0; j < n; j += WIDTH) {
        vector base = load(m.base + j), sum = m.of_own * load(m.own + j);
        UNROLLED
        for (int k = 0; k < PS_MIXED_ROWS; k++)
            sum += m.weights[k] * (load(m.others[k] + j) - base);
        store(out + j, m.of_base * base + sum);
    }
}

enum { ARMS_AT_ONCE = 6 };

/* Differences, not a diagonal entry, so that a constant field gives exactly zero. Without `varying`
 * the weights stay in registers. */
INLINE void apply_masked(double *out, const double *u, double scale, ps_row decay,
                         const ps_arm *arms, int count, bool first, bool varying, size_t n)
{
    const double *neighbours[ARMS_AT_ONCE];
    ps_row weights[ARMS_AT_ONCE];
    vector uniform[ARMS_AT_ONCE];
    UNROLLED
    for (int a = 0; a < count; a++) {
        neighbours[a] = u + arms[a].distance;
        weights[a] = arms[a].weight;
        uniform[a] = load_row(weights[a], 0);
    }
    for (size_t j = 0; j < n; j += WIDTH) {
        vector centre = load(u + j), sum = {0};
        if (first)
            sum = -load_row(decay, j) * centre;
        UNROLLED
        for (int a = 0; a < count; a++)
            sum += (varying ? load_row(weights[a], j) : uniform[a]) *
                   (load(neighbours[a] + j) - centre);
        sum *= scale;
        if (!first)
            sum += load(out + j);
        store(out + j, sum);
    }
}

INLINE void apply_arms(double *out, const double *u, double scale, ps_row decay, const ps_arm *arms,
                       int count, bool first, size_t n)
{
    size_t varying = 0;
    for (int a = 0; a < count; a++)
        varying |= arms[a].weight.mask;
    if (varying)
        apply_masked(out, u, scale, decay, arms, count, first, true, n);
    else
        apply_masked(out, u, scale, decay, arms, count, first, false, n);
}

static void apply(double *out, const double *u, double scale, ps_row decay, const ps_arm *arms,
                  int arm_count, size_t n)
{
    int done = ps_min(arm_count / 2 * 2, ARMS_AT_ONCE);
    if (done == 6)
        apply_arms(out, u, scale, decay, arms, 6, true, n);
    else if (done == 4)
        apply_arms(out, u, scale, decay, arms, 4, true, n);
    else if (done == 2)
        apply_arms(out, u, scale, decay, arms, 2, true, n);
    else
        apply_arms(out, u, scale, decay, arms, 0, true, n);
    for (; done + 4 <= arm_count; done += 4)
        apply_arms(out, u, scale, decay, arms + done, 4, false, n);
    for (; done + 2 <= arm_count; done += 2)
        apply_arms(out, u, scale, decay, arms + done, 2, false, n);
    if (done < arm_count)
        apply_arms(out, u, scale, decay, arms + done, 1, false, n);
}

#define QUOTE_EXPANDED(name) #name
#define QUOTE(name) QUOTE_EXPANDED(name)

const ps_kernels KERNEL(kernels) = {
    .name = QUOTE(SET),
    .width = WIDTH,
    .combine = combine,
    .dot = dot,
    .distance = distance,
    .sum = sum_of,
    .absolute_sum = absolute_sum,
    .largest = largest,
    .extremes = extremes,
    .add_scaled = add_scaled,
    .accumulate = accumulate,
    .add_difference = add_difference,
    .add_product = add_product,
    .apply = apply,
    .eliminate = eliminate,
    .substitute = substitute,
    .solve_lines = KERNEL(solve_lines),
    .solve_panels = KERNEL(solve_panels),
    .to_lanes = KERNEL(to_lanes),
    .from_lanes = KERNEL(from_lanes),
    .solve_nodes = KERNEL(solve_nodes),
    .add_rate = KERNEL(add_rate),
    .largest_rate = KERNEL(largest_rate),
    .mix = mix,
    .map = KERNEL(map),
    .choose = KERNEL(choose),
    .floats = &KERNEL(floats),
};
