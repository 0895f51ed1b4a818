#include "theory/convergence.h"

#include <math.h>

static const double LOWEST_DECADE = -6, HIGHEST_DECADE = 8;

static ps_complex one_step(const ps_stepping *stepping, int terms, const ps_complex *z)
{
    ps_complex sum = 0, p = 1;
    for (int j = 0; j < terms; j++) {
        sum += z[j] / stepping->steps;
        p *= 1 - stepping->theta * z[j] / stepping->steps;
    }
    return stepping->scheme->stability(sum, p);
}

ps_complex ps_amplification(const ps_stepping *stepping, int terms, const ps_complex *z)
{
    ps_complex product = 1, square = one_step(stepping, terms, z);
    for (int left = stepping->steps; left > 0; left /= 2, square *= square)
        product *= left % 2 ? square : 1;
    return product;
}

void ps_pairing_fit(ps_pairing *pairing, int degree)
{
    ps_target target = ps_target_begin(1 / round(0.75 * degree), 0);
    if (pairing->terms == 1)
        ps_target_add_steps(&target, &pairing->fine, 1.0 / pairing->fine.steps,
                            pairing->fine.steps);
    else
        ps_target_make_exact(&target);
    ps_fit fit = ps_fit_to(target);
    pairing->polynomial = ps_fit_polynomial(&fit, degree);
}

static ps_complex coarse_amplification(const ps_pairing *pairing, const ps_complex *z)
{
    ps_complex sum = 0;
    if (!ps_is_fitted(&pairing->coarse))
        return ps_amplification(&pairing->coarse, pairing->terms, z);
    for (int j = 0; j < pairing->terms; j++)
        sum += z[j];
    return ps_polynomial_at(&pairing->polynomial, sum);
}

double ps_convergence_factor(const ps_pairing *pairing, const ps_complex *z)
{
    ps_complex fine = ps_amplification(&pairing->fine, pairing->terms, z);
    ps_complex coarse = coarse_amplification(pairing, z);
    long double gap = cabsl(fine - coarse), damping = 1 - cabsl(coarse);
    if (gap == 0)
        return 0;
    return damping > 0 && !isnan(gap) ? (double)(gap / damping) : INFINITY;
}

typedef struct {
    const ps_pairing *pairing;
    double decades[PS_MOST_TERMS], largest;
} search;

static void place(const search *s, ps_complex *z)
{
    for (int j = 0; j < s->pairing->terms; j++)
        z[j] = -powl(10, s->decades[j]);
}

static bool try_point(search *best, search candidate)
{
    ps_complex z[PS_MOST_TERMS];
    place(&candidate, z);
    candidate.largest = ps_convergence_factor(best->pairing, z);
    bool better = candidate.largest > best->largest;
    if (better)
        *best = candidate;
    return better;
}

/* K is symmetric in the terms, so the scan gives the first few one value and the rest another. */
static void scan(search *best)
{
    enum { POINTS = 57 };
    double step = (HIGHEST_DECADE - LOWEST_DECADE) / (POINTS - 1);
    for (int few = 1; few <= best->pairing->terms; few++) {
        for (int n = 0; n < POINTS * POINTS; n++) {
            search candidate = *best;
            for (int j = 0; j < best->pairing->terms; j++) {
                int index = j < few ? n / POINTS : n % POINTS;
                candidate.decades[j] = LOWEST_DECADE + step * index;
            }
            (void)try_point(best, candidate);
        }
    }
}

static bool try_neighbours(search *best, double step)
{
    bool moved = false;
    for (int n = 0; n < 2 * best->pairing->terms; n++) {
        search candidate = *best;
        double *decade = &candidate.decades[n / 2];
        *decade = fmin(fmax(*decade + (n % 2 ? step : -step), LOWEST_DECADE), HIGHEST_DECADE);
        moved |= try_point(best, candidate);
    }
    return moved;
}

double ps_largest_convergence_factor(const ps_pairing *pairing, ps_complex *z)
{
    search best = {.pairing = pairing, .largest = -1};
    scan(&best);
    for (int halvings = 2; halvings < 22; halvings++)
        for (int moves = 0; moves < 100 && try_neighbours(&best, ldexp(1, -halvings)); moves++)
            continue;
    place(&best, z);
    return best.largest;
}
