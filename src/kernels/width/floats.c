/* The loops of the multigrid's finest level, in single precision. */
#include <string.h>

#include "kernels/width/vector.h"

enum { FLOATS = 2 * WIDTH };

typedef float floats __attribute__((vector_size(4 * FLOATS), aligned(4), may_alias));
typedef int32_t float_bits __attribute__((vector_size(4 * FLOATS)));

/* gcc would load a value once for each use. */
#ifdef __x86_64__
#define IN_REGISTER(value) __asm__("" : "+v"(value))
#else
#define IN_REGISTER(value) (void)(value)
#endif

INLINE floats get(const float *from)
{
    return *(const floats *)from;
}

INLINE void put(float *to, floats value)
{
    *(floats *)to = value;
}

INLINE double total(floats lanes)
{
    double sum = 0;
    UNROLLED
    for (int l = 0; l < FLOATS; l++)
        sum += lanes[l];
    return sum;
}

/* The batch and the stencil come by value, so that no store can change them. */
INLINE void relax_some(ps_float_batch batch, int count, ps_star star, int arms, bool alone,
                       ps_runs runs)
{
    ptrdiff_t offsets[PS_FACES];
    memcpy(offsets, star.neighbours, sizeof offsets);
    for (const ps_range *run = runs.at; run < runs.at + runs.count; run++) {
        for (ptrdiff_t n = run->begin, end = run->end; n < end; n += FLOATS) {
            floats links[PS_FACES], diagonal = get(star.excess + n);
            UNROLLED
            for (int a = 0; a < arms; a++) {
                links[a] = get(star.links[a] + n);
                IN_REGISTER(links[a]);
                diagonal += links[a];
            }
            UNROLLED
            for (int m = 0; m < count; m++) {
                floats sum = get(batch.b[m] + n);
                UNROLLED
                for (int a = 0; a < arms * !alone; a++)
                    sum += links[a] * get(batch.u[m] + n + offsets[a]);
                put(batch.u[m] + n, sum * (1 / diagonal));
            }
        }
    }
}

INLINE void relax_arms(const ps_float_batch *batch, const ps_star *star, int arms, bool alone,
                       ps_runs runs)
{
    if (batch->count == 1)
        relax_some(*batch, 1, *star, arms, alone, runs);
    else if (batch->count == 2)
        relax_some(*batch, 2, *star, arms, alone, runs);
    else if (batch->count == 3)
        relax_some(*batch, 3, *star, arms, alone, runs);
    else
        relax_some(*batch, PS_FLOAT_LANES, *star, arms, alone, runs);
}

static void relax(const ps_float_batch *batch, const ps_star *star, bool alone, ps_runs runs)
{
    if (star->arms == 4 && alone)
        relax_arms(batch, star, 4, true, runs);
    else if (star->arms == 4)
        relax_arms(batch, star, 4, false, runs);
    else if (alone)
        relax_arms(batch, star, 6, true, runs);
    else
        relax_arms(batch, star, 6, false, runs);
}

/* Differences do not cancel, however small the excess is beside the links. */
INLINE void apply_some(ps_float_batch *totals, int count, ps_star star, int arms, ps_runs runs)
{
    ps_float_batch batch = *totals;
    ptrdiff_t offsets[PS_FACES];
    floats products[PS_FLOAT_LANES] = {{0}};
    memcpy(offsets, star.neighbours, sizeof offsets);
    for (const ps_range *run = runs.at; run < runs.at + runs.count; run++) {
        for (ptrdiff_t n = run->begin, end = run->end; n < end; n += FLOATS) {
            floats links[PS_FACES], excess = get(star.excess + n);
            UNROLLED
            for (int a = 0; a < arms; a++)
                links[a] = get(star.links[a] + n);
            UNROLLED
            for (int m = 0; m < count; m++) {
                floats own = get(batch.u[m] + n), sum = excess * own;
                UNROLLED
                for (int a = 0; a < arms; a++)
                    sum += links[a] * (own - get(batch.u[m] + n + offsets[a]));
                if (batch.b[0])
                    sum = batch.scale[m] * get(batch.b[m] + n) - sum;
                else
                    products[m] += own * sum;
                put(batch.out[m] + n, sum);
            }
        }
    }
    UNROLLED
    for (int m = 0; m < count; m++)
        totals->product[m] += batch.b[0] ? 0 : total(products[m]);
}

INLINE void apply_arms(ps_float_batch *batch, const ps_star *star, int arms, ps_runs runs)
{
    if (batch->count == 1)
        apply_some(batch, 1, *star, arms, runs);
    else if (batch->count == 2)
        apply_some(batch, 2, *star, arms, runs);
    else if (batch->count == 3)
        apply_some(batch, 3, *star, arms, runs);
    else
        apply_some(batch, PS_FLOAT_LANES, *star, arms, runs);
}

static void apply(ps_float_batch *batch, const ps_star *star, ps_runs runs)
{
    if (star->arms == 4)
        apply_arms(batch, star, 4, runs);
    else
        apply_arms(batch, star, 6, runs);
}

static void add(float *y, float a, const float *x, ps_runs runs)
{
    for (const ps_range *run = runs.at; run < runs.at + runs.count; run++)
        for (ptrdiff_t n = run->begin, end = run->end; n < end; n += FLOATS)
            put(y + n, get(y + n) + a * get(x + n));
}

/* Without their signs, floats sort as their bits do, and NaN comes last. */
INLINE float blend_some(float *out, const float *weights, const float *const *vectors, int count,
                        ps_runs runs)
{
    const float *x[PS_BLENDED];
    float w[PS_BLENDED];
    float_bits most = {0};
    memcpy(x, vectors, (size_t)count * sizeof *x);
    memcpy(w, weights, (size_t)count * sizeof *w);
    for (const ps_range *run = runs.at; run < runs.at + runs.count; run++) {
        for (ptrdiff_t n = run->begin, end = run->end; n < end; n += FLOATS) {
            floats value = w[0] * get(x[0] + n);
            UNROLLED
            for (int v = 1; v < count; v++)
                value += w[v] * get(x[v] + n);
            float_bits size = (float_bits)value & INT32_MAX, larger = size > most;
            most = (size & larger) | (most & ~larger);
            put(out + n, value);
        }
    }
    int32_t bits = 0;
    UNROLLED
    for (int l = 0; l < FLOATS; l++)
        bits = most[l] > bits ? most[l] : bits;
    return ((floats)(float_bits){bits})[0];
}

static float blend_floats(float *out, const float *weights, const float *const *x, int count,
                          ps_runs runs)
{
    if (count == 2)
        return blend_some(out, weights, x, 2, runs);
    return blend_some(out, weights, x, PS_BLENDED, runs);
}

INLINE void some_dots(double *totals, const float *y, const float *const *x, int count,
                      ps_runs runs)
{
    enum { PER_BLOCK = PS_BLOCK / FLOATS }; /* sums of their own, so that none waits for another */
    floats sums[PS_BLENDED][PER_BLOCK] = {{{0}}};
    for (const ps_range *run = runs.at; run < runs.at + runs.count; run++) {
        for (ptrdiff_t n = run->begin, end = run->end; n < end; n += PS_BLOCK) {
            UNROLLED
            for (ptrdiff_t v = 0; v < count; v++) {
                UNROLLED
                for (ptrdiff_t s = 0; s < PER_BLOCK; s++)
                    sums[v][s] += get(y + n + s * FLOATS) * get(x[v] + n + s * FLOATS);
            }
        }
    }
    UNROLLED
    for (int v = 0; v < count; v++) {
        UNROLLED
        for (int s = 1; s < PER_BLOCK; s++)
            sums[v][0] += sums[v][s];
        totals[v] += total(sums[v][0]);
    }
}

static void dots(double *sums, const float *y, const float *const *x, int count, ps_runs runs)
{
    if (count == 1)
        some_dots(sums, y, x, 1, runs);
    else
        some_dots(sums, y, x, PS_BLENDED, runs);
}

static void deal(float *first, float *second, double scale, const double *values, size_t count)
{
#pragma omp simd
    for (size_t n = 0; n < count / 2; n++) {
        first[n] = (float)(scale * values[2 * n]);
        second[n] = (float)(scale * values[2 * n + 1]);
    }
    if (count % 2)
        first[count / 2] = (float)(scale * values[count - 1]);
}

static void join(double *values, double scale, const float *first, const float *second,
                 size_t count)
{
#pragma omp simd
    for (size_t n = 0; n < count / 2; n++) {
        values[2 * n] = scale * first[n];
        values[2 * n + 1] = scale * second[n];
    }
    if (count % 2)
        values[count - 1] = scale * first[count / 2];
}

const ps_float_kernels KERNEL(floats) = {relax, apply, add, blend_floats, dots, deal, join};
