#include "space/functional.h"

#include "space/links.h"
#include "space/operator.h"
#include "space/transform.h"

typedef struct {
    const ps_region *region;
    ps_term term;
    const ps_table *rates; /* of the modes; NULL for the total */
    double *ones; /* what each mode of a column adds to its sum, where an inner node adds 1 */
} weigher;

static ps_status fill_losses(void *context, int thread, int i, double *const *columns)
{
    (void)thread;
    const weigher *w = context;
    const ps_space *space = w->region->space;
    for (int k = 0; k < space->nz; k++) {
        double *row = columns[0] + (size_t)k * space->stride;
        ps_term_reaction(&w->region->cells, w->term, ps_box_line(space, i, k), row);
        ps_add_net_flows(&w->region->cells, w->term, ps_box_line(space, i, k), -1, row);
    }
    return PS_OK;
}

static ps_status fill_masses(void *context, int thread, int i, double *const *columns)
{
    (void)thread;
    const weigher *w = context;
    const ps_space *space = w->region->space;
    for (int k = 0; k < space->nz; k++)
        ps_node_integrals(&w->region->cells, ps_whole_term(), PS_CAPACITY, ps_box_line(space, i, k),
                          columns[0] + (size_t)k * space->stride);
    return PS_OK;
}

static ps_status fill_modes(void *context, int thread, int i, double *const *columns)
{
    (void)thread;
    const weigher *w = context;
    const ps_space *space = w->region->space;
    ps_nodes inner = {{i, 1, space->grid->dims > 2}, 1};
    double mass;
    ps_node_integrals(&w->region->cells, ps_whole_term(), PS_CAPACITY, inner, &mass);
    for (int k = 0; k < space->nz; k++) {
        size_t row = (size_t)k * space->stride;
        space->kernels->map(PS_MAP_MULTIPLY, columns[0] + row,
                            w->rates ? ps_table_row(w->rates, i, k) : ps_unit_row,
                            ps_row_of(w->ones + row), space->stride);
    }
    space->kernels->combine(columns[0], mass, columns[0], 0, columns[0], space->column_size);
    return PS_OK;
}

/* Modes that add only rounding are left out, which empties many rows. */
static void sum_modes(const ps_space *space, double *ones)
{
    for (size_t n = 0; n < space->column_size; n++)
        ones[n] = n % space->stride < (size_t)space->ny;
    ps_column_to_modes(space->transform, ones);
    double rounding = 1e-14 * fabs(ones[0]);
    for (int k = 0; k < space->nz; k++, ones += space->stride)
        for (int j = 0; j < space->ny; j++)
            ones[j] *= (fabs(ones[j]) > rounding) * ps_mode_weight(space->transform, PS_Y, j) *
                       ps_mode_weight(space->transform, PS_Z, k);
}

static ps_status tabulate(ps_scope *scope, weigher w, ps_range columns, ps_column_filler nodal,
                          ps_table *table)
{
    PS_TEMPORARY(temporary, scope);
    const ps_space *space = w.region->space;
    if (space->transform) {
        PS_NEW(&temporary, w.ones, space->column_size);
        sum_modes(space, w.ones);
    }
    return ps_tables_build(scope, ps_threads_for(space, columns),
                           (ps_shape){columns, space->nz, space->ny}, table, 1,
                           space->transform ? fill_modes : nodal, &w);
}

ps_status ps_total_create(ps_scope *scope, const ps_region *region, ps_range columns,
                          ps_functional *total)
{
    *total = (ps_functional){.space = region->space};
    return tabulate(scope, (weigher){.region = region}, columns, fill_masses, &total->everywhere);
}

ps_status ps_losses_create(ps_scope *scope, const ps_region *region, ps_term term,
                           const ps_couplings *couplings, ps_functional *losses)
{
    PS_TEMPORARY(temporary, scope);
    const ps_space *space = region->space;
    weigher w = {.region = region, .term = term};
    ps_operator op;
    *losses = (ps_functional){.space = space, .couplings = space->transform ? NULL : couplings};
    if (space->transform) {
        PS_TRY(ps_operator_create(&temporary, region, term, couplings->columns, &op));
        w.rates = op.decay;
    } else if (!space->survey->reacts && !region->cells.has_flow) {
        return PS_OK;
    }
    return tabulate(scope, w, couplings->columns, fill_losses, &losses->everywhere);
}

double ps_functional_of(const ps_functional *f, ps_vector u, ps_range columns)
{
    const ps_space *space = f->space;
    double sum = 0;
    for (ps_site at = {columns.begin, 0, 0}; f->everywhere.rows && at.i < columns.end; at.i++) {
        for (at.k = 0; at.k < space->nz; at.k++) {
            ps_row weights = ps_table_row(&f->everywhere, at.i, at.k);
            if (weights.values != ps_zero_row.values)
                sum += space->kernels->sum(weights, ps_values(space, u, at), space->stride);
        }
    }
    if (!f->couplings)
        return sum;
    ps_range all = ps_couplings_in(f->couplings, columns);
    for (const ps_coupling *c = f->couplings->items + all.begin; c < f->couplings->items + all.end;
         c++)
        sum += c->loss * ps_values(space, u, (ps_site){c->i, c->k, 0})[c->j];
    return sum;
}
