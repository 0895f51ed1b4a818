/* The arithmetic of formulas on whole lines, through glibc's vector maths where there is one. */
#include <math.h>

#include "kernels/width/vector.h"

#if defined(PS_HAVE_MVEC) && defined(__AVX512F__)
#define MVEC(signature) __asm__("_ZGVeN8" signature)
#elif defined(PS_HAVE_MVEC) && defined(__AVX2__)
#define MVEC(signature) __asm__("_ZGVdN4" signature)
#endif

#ifdef MVEC
vector vector_exp(vector a) MVEC("v_exp");
vector vector_log(vector a) MVEC("v_log");
vector vector_sin(vector a) MVEC("v_sin");
vector vector_cos(vector a) MVEC("v_cos");
vector vector_pow(vector a, vector b) MVEC("vv_pow");
#define CALL(function, a) vector_##function(a)
#else
INLINE vector each_lane(double (*function)(double), vector a)
{
    for (int l = 0; l < WIDTH; l++)
        a[l] = function(a[l]);
    return a;
}

INLINE vector vector_pow(vector a, vector b)
{
    for (int l = 0; l < WIDTH; l++)
        a[l] = pow(a[l], b[l]);
    return a;
}
#define CALL(function, a) each_lane(function, a)
#endif

/* The tails of a narrow Gaussian underflow, which the library would handle lane by lane. */
INLINE vector exp_or_zero(vector a)
{
    lane_mask keep = ~(lane_mask)(a < broadcast(-707));
    return (vector)((lane_mask)CALL(exp, (vector)((lane_mask)a & keep)) & keep);
}

INLINE lane_mask is_number(vector a)
{
    return (lane_mask)(a <= broadcast(INFINITY));
}

INLINE lane_mask is_zero(vector a)
{
    return (lane_mask)(a == broadcast(0));
}

/* 1 or 0; but a test of a NaN is NaN, as in ps_operate. */
INLINE vector verdict(lane_mask holds, vector a, vector b)
{
    return blend(is_number(a) & is_number(b), blend(holds, broadcast(1), broadcast(0)),
                 broadcast(NAN));
}

INLINE vector map_vector(ps_map map, vector a, vector b)
{
    switch (map) {
    case PS_MAP_ADD:
        return a + b;
    case PS_MAP_SUBTRACT:
        return a - b;
    case PS_MAP_MULTIPLY:
        return a * b;
    case PS_MAP_DIVIDE:
        return a / b;
    case PS_MAP_POWER:
        return vector_pow(a, b);
    case PS_MAP_EXP:
        return exp_or_zero(a);
    case PS_MAP_LOG:
        return CALL(log, a);
    case PS_MAP_SIN:
        return CALL(sin, a);
    case PS_MAP_LESS:
        return verdict((lane_mask)(a < b), a, b);
    case PS_MAP_LESS_EQUAL:
        return verdict((lane_mask)(a <= b), a, b);
    case PS_MAP_EQUAL:
        return verdict((lane_mask)(a == b), a, b);
    case PS_MAP_AND:
        return blend(is_zero(a), broadcast(0), verdict(~is_zero(b), a, b));
    case PS_MAP_OR:
        return blend(is_number(a) & ~is_zero(a), broadcast(1), verdict(~is_zero(b), a, b));
    case PS_MAP_FINITE_OR:
        return blend(is_number(a * 0), a, b);
    case PS_MAP_MIN:
        return blend((lane_mask)(a < b) | ~is_number(a), a, b);
    case PS_MAP_MAX:
        return blend((lane_mask)(a > b) | ~is_number(a), a, b);
    case PS_MAP_ABS:
        return (vector)((lane_mask)a & INT64_MAX);
    case PS_MAP_LIMIT:
        return blend((lane_mask)(a * b > broadcast(0)), a * b / (a * a + b * b) * (a + b),
                     broadcast(0));
    default:
        return CALL(cos, a);
    }
}

INLINE void map_line(ps_map map, double *out, ps_row a, ps_row b, size_t n)
{
    for (size_t j = 0; j < n; j += WIDTH)
        store(out + j, map_vector(map, load_row(a, j), load_row(b, j)));
}

/* The cheapest would spend half their time on the masks of their rows. */
INLINE void map_cheaply(ps_map map, double *out, ps_row a, ps_row b, size_t n)
{
    vector first = load(a.values), second = load(b.values);
    if (a.mask && b.mask) {
        UNROLLED
        for (size_t j = 0; j < n; j += WIDTH)
            store(out + j, map_vector(map, load(a.values + j), load(b.values + j)));
    } else if (a.mask) {
        UNROLLED
        for (size_t j = 0; j < n; j += WIDTH)
            store(out + j, map_vector(map, load(a.values + j), second));
    } else if (b.mask) {
        UNROLLED
        for (size_t j = 0; j < n; j += WIDTH)
            store(out + j, map_vector(map, first, load(b.values + j)));
    } else {
        map_line(map, out, a, b, n);
    }
}

/* The cheap operations get a loop each, without the switch inside. */
void KERNEL(map)(ps_map map, double *out, ps_row a, ps_row b, size_t n)
{
    if (map == PS_MAP_ADD)
        map_cheaply(PS_MAP_ADD, out, a, b, n);
    else if (map == PS_MAP_SUBTRACT)
        map_cheaply(PS_MAP_SUBTRACT, out, a, b, n);
    else if (map == PS_MAP_MULTIPLY)
        map_cheaply(PS_MAP_MULTIPLY, out, a, b, n);
    else if (map == PS_MAP_DIVIDE)
        map_line(PS_MAP_DIVIDE, out, a, b, n);
    else if (map == PS_MAP_LIMIT)
        map_line(PS_MAP_LIMIT, out, a, b, n);
    else if (map == PS_MAP_EXP)
        map_line(PS_MAP_EXP, out, a, b, n);
    else
        map_line(map, out, a, b, n);
}

void KERNEL(choose)(double *out, ps_row condition, ps_row a, ps_row b, size_t n)
{
    for (size_t j = 0; j < n; j += WIDTH) {
        vector test = load_row(condition, j);
        vector chosen = blend(is_zero(test), load_row(b, j), load_row(a, j));
        store(out + j, blend(is_number(test), chosen, test));
    }
}
