/* Debian compiles SUNDIALS without optimisation, so its vector operations take most of a run. An
 * expert would have these instead. Clones inherit them. */
#include <math.h>

#include "vectors.h"

/* z = the expression, of x[n] and y[n]. */
#define MAP(first, second, result, expression)                                                     \
    const double *x = NV_DATA_S(first), *y = NV_DATA_S(second);                                    \
    double *z = NV_DATA_S(result);                                                                 \
    sunindextype count = NV_LENGTH_S(result);                                                      \
    (void)x, (void)y;                                                                              \
    _Pragma("omp simd") for (sunindextype n = 0; n < count; n++) z[n] = (expression)

static void linear_sum(realtype c, N_Vector a, realtype d, N_Vector b, N_Vector out)
{
    MAP(a, b, out, c * x[n] + d * y[n]);
}

static void constant(realtype c, N_Vector out)
{
    MAP(out, out, out, c);
}

static void product(N_Vector a, N_Vector b, N_Vector out)
{
    MAP(a, b, out, x[n] * y[n]);
}

static void quotient(N_Vector a, N_Vector b, N_Vector out)
{
    MAP(a, b, out, x[n] / y[n]);
}

static void scale(realtype c, N_Vector a, N_Vector out)
{
    MAP(a, a, out, c * x[n]);
}

static void absolute(N_Vector a, N_Vector out)
{
    MAP(a, a, out, fabs(x[n]));
}

static void inverse(N_Vector a, N_Vector out)
{
    MAP(a, a, out, 1 / x[n]);
}

static void add_constant(N_Vector a, realtype c, N_Vector out)
{
    MAP(a, a, out, x[n] + c);
}

static realtype dot(N_Vector a, N_Vector b)
{
    const double *x = NV_DATA_S(a), *y = NV_DATA_S(b);
    double sum = 0;
    for (sunindextype n = 0; n < NV_LENGTH_S(a); n++)
        sum += x[n] * y[n];
    return sum;
}

static realtype weighted_norm(N_Vector a, N_Vector weights)
{
    const double *x = NV_DATA_S(a), *w = NV_DATA_S(weights);
    double sum = 0;
    for (sunindextype n = 0; n < NV_LENGTH_S(a); n++)
        sum += x[n] * w[n] * x[n] * w[n];
    return sqrt(sum / (double)NV_LENGTH_S(a));
}

void speed_up(N_Vector v)
{
    v->ops->nvlinearsum = linear_sum;
    v->ops->nvconst = constant;
    v->ops->nvprod = product;
    v->ops->nvdiv = quotient;
    v->ops->nvscale = scale;
    v->ops->nvabs = absolute;
    v->ops->nvinv = inverse;
    v->ops->nvaddconst = add_constant;
    v->ops->nvdotprod = dot;
    v->ops->nvwrmsnorm = weighted_norm;
}
