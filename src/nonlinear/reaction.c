#include "nonlinear/reaction.h"

#include <string.h>

enum { KEPT, CHANGE, TRIAL, STEP, DIAGONAL, ROWS };

struct ps_reaction {
    ps_node_terms terms;
    ps_table scales; /* V / W at the free nodes */
    bool uses_time;
    double *rows; /* some for each thread */
};

static ps_status fill_scales(void *context, int thread, int i, double *const *columns)
{
    (void)thread;
    const ps_node_terms *t = context;
    for (int k = 0; k < t->space->nz; k++)
        for (size_t j = 0; j < (size_t)t->space->ny; j++)
            columns[0][(size_t)k * t->space->stride + j] =
                ps_row_at(ps_table_row(&t->free, i, k), j) == 0
                    ? 0
                    : ps_row_at(ps_table_row(&t->volumes, i, k), j) /
                          ps_row_at(ps_table_row(&t->masses, i, k), j);
    return PS_OK;
}

ps_status ps_reaction_create(ps_scope *scope, const ps_region *region, ps_range columns,
                             ps_reaction **reaction)
{
    const ps_space *space = region->space;
    ps_box box = space->box;
    ps_reaction *r;
    box.along[PS_X] = columns;
    PS_NEW(scope, r, 1);
    PS_NEW(scope, r->rows, (size_t)space->threads * ROWS * space->stride);
    r->uses_time = space->problem->source->depends & PS_ON_TIME;
    PS_TRY(ps_node_terms_create(scope, region, box, PS_Y, &r->terms));
    *reaction = r;
    return ps_tables_build(scope, ps_threads_for(space, columns),
                           (ps_shape){columns, space->nz, space->ny}, &r->scales, 1, fill_scales,
                           &r->terms);
}

static double *row_of(const ps_reaction *r, ps_site at, int which)
{
    return r->rows + ((size_t)at.thread * ROWS + (size_t)which) * r->terms.space->stride;
}

static void evaluate(const ps_reaction *r, int term, ps_site at, double t, const double *u,
                     double *out)
{
    const ps_space *space = r->terms.space;
    ps_row scale = ps_table_row(&r->scales, at.i, at.k);
    space->kernels->map(PS_MAP_MULTIPLY, out, ps_node_term(&r->terms, term, at, t, u), scale,
                        space->stride);
    if (scale.mask || scale.values[0] == 0) /* outside the mask a formula need not be finite */
        space->kernels->choose(out, scale, ps_row_of(out), ps_zero_row, space->stride);
    ps_clear_padding(space, out);
}

static double heat_in(const ps_reaction *r, ps_site at, const double *row)
{
    return r->terms.space->kernels->sum(ps_table_row(&r->terms.masses, at.i, at.k), row,
                                        r->terms.space->stride);
}

double ps_reaction_add(const ps_reaction *r, ps_site at, double t, double scale, const double *u,
                       double *row)
{
    double *kept = row_of(r, at, KEPT);
    evaluate(r, PS_SOURCE_TERM, at, t, u, kept);
    r->terms.space->kernels->add_scaled(row, scale, ps_row_of(kept), r->terms.space->stride);
    return scale * heat_in(r, at, kept);
}

/* Divides the residual by the derivative of the stage's equation at `trial`, which growth must not
 * take to 0. Returns how stiff the row is. */
static double divide(const ps_reaction *r, ps_site at, double t, double shift, const double *trial,
                     double *residual)
{
    const ps_space *space = r->terms.space;
    double *slope = row_of(r, at, DIAGONAL);
    evaluate(r, PS_SLOPE_TERM, at, t, trial, slope);
    double stiffness = shift * space->kernels->largest(slope, space->stride);
    for (size_t j = 0; !(stiffness < 0.75) && j < space->stride; j++)
        slope[j] = isfinite(slope[j]) ? fmin(slope[j], 0.75 / shift) : 0;
    space->kernels->combine(slope, -shift, slope, 0, slope, space->stride);
    space->kernels->add_scaled(slope, 1, ps_unit_row, space->stride);
    space->kernels->map(PS_MAP_DIVIDE, residual, ps_row_of(residual), ps_row_of(slope),
                        space->stride);
    return stiffness;
}

/* One step of Newton's method keeps the order of every scheme. More are taken where the row is
 * stiff. */
double ps_reaction_solve(const ps_reaction *r, ps_site at, double t, double shift, const double *u,
                         double *row)
{
    enum { MOST_ITERATIONS = 30 };
    const ps_space *space = r->terms.space;
    const ps_kernels *kernels = space->kernels;
    double *change = row_of(r, at, CHANGE), *trial = row_of(r, at, TRIAL),
           *step = row_of(r, at, STEP);
    size_t n = space->stride;
    memset(change, 0, n * sizeof *change);
    for (int k = 0; k < MOST_ITERATIONS; k++) {
        const double *now = k ? trial : u ? u : row;
        if (k || !u || r->uses_time) {
            evaluate(r, PS_SOURCE_TERM, at, t, now, step);
            kernels->combine(step, shift, step, u ? -shift : 0, u ? row_of(r, at, KEPT) : step, n);
            kernels->add_difference(step, u ? row : change, change, n);
            kernels->add_scaled(step, u ? 0 : -1, ps_row_of(change), n);
        } else {
            memcpy(step, row, n * sizeof *step);
        }
        double stiffness = divide(r, at, t, shift, now, step);
        kernels->accumulate(change, step, n);
        if (stiffness < 0.1 || !(kernels->largest(step, n) > 1e-3 * kernels->largest(change, n)))
            break;
        kernels->combine(trial, 1, u ? u : row, 1, change, n);
    }
    double heat = heat_in(r, at, change) - (u ? heat_in(r, at, row) : 0);
    kernels->combine(row, !u, row, 1, change, n);
    return heat;
}
