#include "time/anderson.h"

#include <math.h>

#include "nonlinear/mixing.h"

enum { RESULT, CORRECTION };

static ps_vector kept_at(ps_vector *const *kept, int iteration, int which, int n)
{
    return kept[2 * iteration + which][n];
}

/* Each unknown counts by its size in the slice. */
static void add_products(const ps_window *window, ps_vector *const *kept, int count, int n,
                         double (*products)[PS_MIXED + 1])
{
    double units[PS_MOST_UNKNOWNS];
    ps_window_sizes(window, kept_at(kept, count - 1, RESULT, n), units);
    for (int u = 0; u < window->problem->unknown_count; u++)
        units[u] = units[u] > 1e-150 ? units[u] : INFINITY;
    for (int a = 0; a < count; a++)
        for (int b = 0; b <= a; b++)
            products[a][b] += ps_local_dot_in_units(window->states, units,
                                                    kept_at(kept, count - 1 - a, CORRECTION, n),
                                                    kept_at(kept, count - 1 - b, CORRECTION, n));
}

ps_status ps_anderson_mix(ps_window *window, int iteration, ps_vector *const *kept, int count,
                          ps_vector *next)
{
    double products[PS_MIXED + 1][PS_MIXED + 1] = {{0}}, weights[PS_MIXED + 1] = {0};
    int first = ps_max(iteration - window->own.begin, 0);
    for (int n = first; n < ps_length(window->own); n++)
        add_products(window, kept, count, n, products);
    PS_TRY(ps_window_gather(window));
    ps_reduce(window->topology->world, MPI_SUM, products[0], sizeof products / sizeof(double));
    for (int a = 1; a < count; a++) { /* now of their differences from the newest */
        weights[a] = products[0][0] - products[a][0];
        for (int b = 1; b <= a; b++)
            products[a][b] += weights[a] - products[b][0];
    }
    int used = ps_fit_changes(products, count, weights);
    for (int n = 0; n < ps_length(window->own); n++) {
        ps_vector newest = kept_at(kept, count - 1, RESULT, n);
        ps_copy(window->states, next[n], newest);
        for (int a = 1; n >= first && a < used; a++) {
            ps_combine(window->states, window->incoming, 1, newest, -1,
                       kept_at(kept, count - 1 - a, RESULT, n));
            ps_combine(window->states, next[n], 1, next[n], -weights[a], window->incoming);
        }
    }
    return PS_OK;
}
