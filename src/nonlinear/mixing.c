#include "nonlinear/mixing.h"

#include <string.h>

/* Pages that stay untouched cost nothing, and most problems need few iterations. */
ps_status ps_mixer_create(ps_scope *scope, const ps_states *states, ps_mixer *m)
{
    *m = (ps_mixer){.states = states};
    for (int n = 0; n <= PS_MIXED; n++) {
        PS_TRY(ps_state_create(scope, states, &m->changes[n]));
        PS_TRY(ps_state_create(scope, states, &m->moves[n]));
    }
    return PS_OK;
}

/* Makes room for a newest entry. */
static void shift(ps_mixer *m)
{
    m->count = ps_min(m->count + 1, PS_MIXED + 1);
    for (int n = m->count - 1; n > 0; n--) {
        ps_swap(&m->changes[n], &m->changes[n - 1]);
        ps_swap(&m->moves[n], &m->moves[n - 1]);
        memcpy(&m->products[n][1], m->products[n - 1], PS_MIXED * sizeof(double));
    }
}

/* By Cholesky's factor. */
int ps_fit_changes(double (*products)[PS_MIXED + 1], int count, double *weights)
{
    double factor[PS_MIXED + 1][PS_MIXED + 1];
    int end = 1;
    for (; end < count; end++) {
        double *row = factor[end];
        for (int j = 1; j <= end; j++) {
            row[j] = products[end][j];
            for (int k = 1; k < j; k++)
                row[j] -= row[k] * factor[j][k];
            row[j] /= j < end ? factor[j][j] : 1;
        }
        if (!(row[end] > 1e-8 * products[end][end]))
            break;
        row[end] = sqrt(row[end]);
        for (int k = 1; k < end; k++)
            weights[end] -= row[k] * weights[k];
        weights[end] /= row[end];
    }
    for (int j = end - 1; j > 0; j--) {
        for (int k = j + 1; k < end; k++)
            weights[j] -= factor[k][j] * weights[k];
        weights[j] /= factor[j][j];
    }
    return end;
}

void ps_mix(ps_mixer *m, ps_vector update, const double *units)
{
    const ps_states *states = m->states;
    double sums[2][PS_MIXED + 1] = {{0}}, *weights = sums[1];
    shift(m);
    ps_copy(states, m->changes[0], update);
    if (m->count == 1) {
        memcpy(m->units, units, (size_t)update.parts * sizeof *units);
        return;
    }
    ps_combine(states, m->changes[1], 1, update, -1, m->changes[1]);
    ps_combine(states, m->moves[1], 1, m->moves[1], 1, m->changes[1]);
    for (int n = 1; n < m->count; n++) {
        sums[0][n] = ps_local_dot_in_units(states, m->units, m->changes[1], m->changes[n]);
        weights[n] = ps_local_dot_in_units(states, m->units, update, m->changes[n]);
    }
    ps_reduce(states->space->topology->strip, MPI_SUM, sums[0], sizeof sums / sizeof(double));
    for (int n = 1; n < m->count; n++)
        m->products[n][1] = sums[0][n];
    for (int n = ps_fit_changes(m->products, m->count, weights) - 1; n > 0; n--)
        ps_combine(states, update, 1, update, -weights[n], m->moves[n]);
}

void ps_mixer_note(ps_mixer *m, ps_vector made)
{
    ps_copy(m->states, m->moves[0], made);
}
