#include "propagator/fit.h"

#include <complex.h>
#include <float.h>
#include <math.h>

enum { LAST = PS_FIT_SAMPLES - 1 };

static double sample_point(int j)
{
    return cos(M_PI * j / LAST);
}

/* The length of the slice, times the eigenvalue of -L. */
static double sample_z(const ps_target *target, int j)
{
    double w = target->top * (1 + sample_point(j)) / 2;
    return (1 - 1 / fmax(w, 1e-30)) / target->share;
}

ps_target ps_target_begin(double share, double growth)
{
    ps_target target = {share, .top = 1 / (1 - fmin(share * growth, 0.95))};
    for (int j = 0; j <= LAST; j++)
        target.values[j] = 1;
    return target;
}

void ps_target_add_steps(ps_target *target, const ps_stepping *stepping, double fraction,
                         double count)
{
    for (int j = 0; j <= LAST; j++) {
        long double z = fraction * sample_z(target, j);
        long double step = creall(stepping->scheme->stability(z, 1 - stepping->theta * z));
        /* A high power of a step near 1 would magnify its rounding to a double. */
        double power =
            step > 0.5L ? exp(count * log1p((double)(step - 1))) : pow((double)step, count);
        target->values[j] *= power;
    }
}

void ps_target_make_exact(ps_target *target)
{
    for (int j = 0; j <= LAST; j++)
        target->values[j] = exp(sample_z(target, j));
}

/* What is left between the samples is a polynomial of low degree, which they miss by under a
 * quarter. */
static void note_error(ps_fit *fit, int degree, const double *x, const double *left)
{
    double largest = 0, mean = (left[0] + left[LAST]) / 2, slope = (left[0] - left[LAST]) / 2;
    for (int j = 0; j <= LAST; j++) {
        double error = fabs(left[j] - mean - slope * x[j]);
        largest = error <= largest ? largest : error;
    }
    fit->errors[degree] = 1.25 * largest + 16 * DBL_EPSILON;
    fit->missed[degree][0] = mean;
    fit->missed[degree][1] = slope;
}

/* The terms are orthogonal on the samples, so each is taken from what those before it leave. */
static ps_fit expand(ps_target target)
{
    ps_fit fit = {target.share, target.top, .is_of_target = true};
    double x[PS_FIT_SAMPLES], term[PS_FIT_SAMPLES], before[PS_FIT_SAMPLES], *left = target.values;
    for (int j = 0; j <= LAST; j++) {
        before[j] = x[j] = sample_point(j);
        term[j] = 1;
    }
    for (int k = 0; k <= PS_HIGHEST_DEGREE; k++) {
        double sum = -(left[0] * term[0] + left[LAST] * term[LAST]) / 2;
        for (int j = 0; j <= LAST; j++)
            sum += left[j] * term[j];
        fit.series[k] = (1 + (k > 0)) * sum / LAST;
        for (int j = 0; j <= LAST; j++) {
            double next = 2 * x[j] * term[j] - before[j];
            left[j] -= fit.series[k] * term[j];
            before[j] = term[j];
            term[j] = next;
        }
        note_error(&fit, k, x, left);
    }
    return fit;
}

/* Steps that do not damp stiff modes, as Crank-Nicolson's, swing ever faster toward w = 0. */
ps_fit ps_fit_to(ps_target target)
{
    ps_fit fit = expand(target);
    if (fit.errors[PS_HIGHEST_DEGREE] < 1e-2 * fmax(fabs(target.values[0]), 1))
        return fit;
    ps_target_make_exact(&target);
    fit = expand(target);
    fit.is_of_target = false;
    return fit;
}

ps_polynomial ps_fit_polynomial(const ps_fit *fit, int degree)
{
    ps_polynomial p = {degree, fit->share, .top = fit->top};
    for (int k = 0; k <= degree; k++)
        p.coefficients[k] = fit->series[k] + (k < 2 ? fit->missed[degree][k] : 0);
    return p;
}

ps_complex ps_polynomial_at(const ps_polynomial *p, ps_complex z)
{
    ps_complex x = 2 / (p->top * (1 - p->share * z)) - 1, last = 0, before = 0;
    for (int k = p->degree; k > 0; k--) {
        ps_complex next = p->coefficients[k] + 2 * x * last - before;
        before = last;
        last = next;
    }
    return p->coefficients[0] + x * last - before;
}

int ps_fit_steps(double error)
{
    return (int)fmin(fmax(round(-1.875 * log10(error) - 0.75), 3), 24);
}

int ps_fit_degree(int steps)
{
    return (int)fmin(fmax(ceil(steps / 0.75), 2), PS_HIGHEST_DEGREE);
}
