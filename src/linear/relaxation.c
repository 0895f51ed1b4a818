#include "linear/relaxation.h"

#include <string.h>

#include "base/threads.h"

enum { BACK_ALONG_Y = 2, FORTH_ALONG_Y }; /* among the links */

ps_status ps_relaxation_create(ps_scope *scope, const ps_space *space, ps_range columns,
                               ps_relaxation *relaxation)
{
    *relaxation = (ps_relaxation){.columns = columns};
    PS_NEW(scope, relaxation->rows, (size_t)space->threads * space->stride);
    return ps_vector_create(scope, space, columns, &relaxation->pivots);
}

/* A link across a periodic seam counts only in the diagonal. */
static void factor_line(const ps_relaxation *r, ps_site at)
{
    const ps_operator *op = r->op;
    double *pivots = ps_values(op->space, r->pivots, at), carry = 0;
    ps_row back = ps_table_row(&op->links[BACK_ALONG_Y], at.i, at.k),
           forth = ps_table_row(&op->links[FORTH_ALONG_Y], at.i, at.k);
    ps_row_copy(pivots, ps_table_row(op->decay, at.i, at.k), op->space->ny);
    for (int l = 0; l < op->link_count; l++)
        if (l != BACK_ALONG_Y && l != FORTH_ALONG_Y)
            op->space->kernels->add_scaled(pivots, 1, ps_table_row(&op->links[l], at.i, at.k),
                                           op->space->stride);
    for (size_t j = 0; j < (size_t)op->space->ny; j++) {
        double excess = 1 + r->shift * (pivots[j] + ps_row_at(back, j) * (j ? carry : 1));
        pivots[j] = 1 / (excess + r->shift * ps_row_at(forth, j));
        carry = excess * pivots[j];
    }
}

static void factor_column(void *context, int index, int thread)
{
    const ps_relaxation *r = context;
    for (ps_site at = {r->columns.begin + index, 0, thread}; at.k < r->op->space->nz; at.k++)
        factor_line(r, at);
}

void ps_relaxation_update(ps_relaxation *r, const ps_operator *op, double shift)
{
    r->op = op;
    r->shift = shift;
    ps_parallel_for(ps_threads_for(op->space, r->columns), ps_length(r->columns), factor_column, r);
}

typedef struct {
    const ps_relaxation *relaxation;
    ps_vector r, x;
    int shares;
    bool backward, crosswise, at_borders;
} sweep;

static void relax_line(const sweep *s, ps_site at)
{
    const ps_relaxation *r = s->relaxation;
    const ps_space *space = r->op->space;
    const double *pivots = ps_values(space, r->pivots, at);
    double *row = r->rows + (size_t)at.thread * space->stride, *x = ps_values(space, s->x, at),
           last = 0, shift = r->shift;
    ps_row back = ps_table_row(&r->op->links[BACK_ALONG_Y], at.i, at.k),
           forth = ps_table_row(&r->op->links[FORTH_ALONG_Y], at.i, at.k);
    ps_operator_apply(r->op, shift, s->x, at, row);
    space->kernels->add_difference(row, ps_values(space, s->r, at), x, space->stride);
    for (size_t j = 0; j < (size_t)space->ny; j++)
        row[j] = last = pivots[j] * row[j] + shift * pivots[j] * ps_row_at(back, j) * last;
    last = 0;
    for (size_t j = (size_t)space->ny; j-- > 0;) {
        last = row[j] + shift * pivots[j] * ps_row_at(forth, j) * last;
        x[j] += last;
    }
}

/* The last column of a share waits until the others are done, so no thread reads what another
 * writes. */
static void relax_share(void *context, int share, int thread)
{
    const sweep *s = context;
    ps_range all = s->relaxation->columns, own = ps_share(ps_length(all), s->shares, share);
    int nz = s->relaxation->op->space->nz;
    own = s->at_borders ? (ps_range){own.end - 1, own.end} : (ps_range){own.begin, own.end - 1};
    for (int n = 0; n < ps_length(own); n++) {
        int i = all.begin + (s->backward ? own.end - 1 - n : own.begin + n);
        for (int k = 0; k < nz; k++)
            relax_line(s, (ps_site){i, s->backward != s->crosswise ? nz - 1 - k : k, thread});
    }
}

void ps_relax(const ps_relaxation *relaxation, bool crosswise, ps_vector r, ps_vector x)
{
    ps_range columns = relaxation->columns;
    int shares =
        ps_max(ps_min(ps_threads_for(relaxation->op->space, columns), ps_length(columns) / 2), 1);
    sweep s = {relaxation, r, x, shares, .crosswise = crosswise};
    if (!ps_length(columns))
        return;
    memset(ps_column(x, columns.begin - 1), 0,
           (size_t)(ps_length(columns) + 2) * x.column_size * sizeof(double));
    for (int phase = 0; phase < 3; phase++) {
        s.at_borders = phase == 1;
        s.backward = phase == 2;
        ps_parallel_for(shares, shares, relax_share, &s);
    }
}
