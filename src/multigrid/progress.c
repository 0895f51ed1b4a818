#include "multigrid/progress.h"

#include <math.h>

enum { SLOTS = PS_KEPT_SOLUTIONS };

/* By elimination, the newest solution first. */
void ps_gram_project(const ps_gram *gram, const double *products, double rounding, double *weights)
{
    double a[SLOTS][SLOTS + 1];
    int order[SLOTS];
    for (int n = 0; n < SLOTS; n++)
        order[n] = (gram->newest + SLOTS - n) % SLOTS;
    for (int n = 0; n < SLOTS; n++) {
        for (int m = 0; m < SLOTS; m++)
            a[n][m] = gram->products[order[n]][order[m]];
        a[n][SLOTS] = products[order[n]];
    }
    for (int n = 0; n < SLOTS; n++) {
        if (!(a[n][n] > rounding * gram->products[order[n]][order[n]]))
            a[n][n] = INFINITY;
        for (int row = n + 1; row < SLOTS; row++)
            for (int m = SLOTS; m > n; m--)
                a[row][m] -= a[row][n] / a[n][n] * a[n][m];
    }
    for (int n = SLOTS - 1; n >= 0; n--) {
        for (int m = n + 1; m < SLOTS; m++)
            a[n][SLOTS] -= a[n][m] * weights[order[m]];
        weights[order[n]] = a[n][SLOTS] / a[n][n];
    }
}

int ps_gram_take_slot(ps_gram *gram)
{
    gram->newest = (gram->newest + 1) % SLOTS;
    ps_gram_keep(gram, (double[SLOTS]){0});
    return gram->newest;
}

void ps_gram_keep(ps_gram *gram, const double *products)
{
    for (int s = 0; products && s < SLOTS; s++)
        gram->products[gram->newest][s] = gram->products[s][gram->newest] = products[s];
    if (!products)
        gram->newest = (gram->newest + SLOTS - 1) % SLOTS;
}

double ps_goal_for(ps_goal goal, double size)
{
    return fmax(goal.absolute, goal.relative * size);
}

/* The sum of the updates still to come, if they fall as slowly as any did lately. */
double ps_error_after(ps_decline *p, double update)
{
    if (p->update > 0)
        p->contraction = fmin(fmax(fmax(update / p->update, 0.8 * p->contraction), 0.2), 0.95);
    p->update = update;
    return update * p->contraction / (1 - p->contraction);
}
