/* Tridiagonal solves along z, vectorised along y. They also serve a term without links, which is
 * what the transform basis makes of those along y and z. */
#include <string.h>

#include "linear/directions.h"
#include "linear/pivot.h"

typedef struct {
    ps_linear base;
    ps_table tables[PS_ROW_TABLES];
    const ps_operator *op; /* while factoring */
    double *carries;
} layer_solver;

static void solve_column(const layer_solver *s, double *u, int i)
{
    const ps_space *space = s->base.system.space;
    const ps_table *t = s->tables;
    size_t stride = space->stride;
    for (int k = 0; k < space->nz; k++, u += stride)
        space->kernels->eliminate(u, k ? u - stride : u,
                                  k ? ps_table_row(&t[PS_LOWER], i, k) : ps_zero_row,
                                  ps_table_row(&t[PS_PIVOTS], i, k), stride);
    u -= stride;
    for (int k = space->nz - 2; k >= 0; k--, u -= stride)
        if (!ps_row_is(ps_table_row(&t[PS_UPPER], i, k), 0))
            space->kernels->substitute(u - stride, u, ps_table_row(&t[PS_UPPER], i, k),
                                       ps_table_row(&t[PS_PIVOTS], i, k), stride);
}

static void solve_bundle(const ps_linear *solver, ps_vector u, ps_range bundle, int thread)
{
    (void)thread;
    for (int i = bundle.begin; i < bundle.end; i++)
        solve_column((const layer_solver *)solver, ps_column(u, i), i);
}

static ps_status fill_factors(void *context, int thread, int i, double *const *columns)
{
    const layer_solver *s = context;
    const ps_space *space = s->base.system.space;
    double *carry =
        memset(s->carries + (size_t)thread * space->stride, 0, space->stride * sizeof *carry);
    for (int k = 0; k < space->nz; k++)
        ps_factor_row(s->op, s->base.shift, i, k, carry, columns);
    return PS_OK;
}

static ps_status update(ps_linear *solver, const ps_operator *op)
{
    layer_solver *s = (layer_solver *)solver;
    s->op = op;
    return ps_tables_build(&solver->values, ps_threads_for(op->space, solver->system.columns),
                           op->decay->shape, s->tables, PS_ROW_TABLES, fill_factors, s);
}

ps_status ps_layers_set_up(ps_scope *scope, const ps_system *system, ps_linear **solver)
{
    layer_solver *s;
    PS_NEW(scope, s, 1);
    s->base = (ps_linear){*system, .update = update, .solve_bundle = solve_bundle};
    PS_NEW(scope, s->carries, (size_t)system->space->threads * system->space->stride);
    *solver = &s->base;
    return PS_OK;
}
