#include "nonlinear/equation.h"

static size_t array_size(const ps_equation *e)
{
    return 3 * (size_t)PS_LANES + (size_t)(ps_length(e->columns) + 2) * (size_t)(e->nz * e->stride);
}

ps_status ps_node_array(ps_scope *scope, const ps_equation *e, double **array)
{
    PS_NEW(scope, *array, array_size(e));
    return PS_OK;
}

static ps_status fill_links(void *context, int thread, int i, double *const *columns)
{
    const ps_equation *e = context;
    for (int l = 0; l < e->link_count; l++)
        for (int k = 0; k < e->nz; k++)
            ps_line_links(e, l, (ps_site){i, k, thread}, columns[l] + (size_t)k * e->padded);
    return PS_OK;
}

/* Entries with the same formula share a table. */
static ps_status prepare_links(ps_scope *scope, ps_equation *e)
{
    ps_formula *const *formulas = e->space->problem->varying.material;
    ps_table *tables = e->frozen.cells.material;
    if (!ps_links_vary(e))
        return ps_tables_build(scope, e->threads, e->terms.lines, e->links, e->link_count,
                               fill_links, e);
    ps_range cells = ps_cells_around(e);
    PS_NEW(scope, e->mask, e->room);
    for (int n = 0; e->terms.axis == PS_X && ps_length(e->columns) && n < ps_length(cells); n++)
        e->mask[n] = ps_cell_value(&e->frozen.cells, PS_MASK, (int[]){cells.begin + n, 0, 0});
    for (int m = PS_D11; m < PS_MATERIALS; m++) {
        int same = PS_D11;
        while (formulas[same] != formulas[m])
            same++;
        if (!formulas[m] ||
            (m >= PS_D12 ? ps_is_number(formulas[m], 0) : m >= PS_D11 + e->space->grid->dims))
            continue;
        e->material_keys[m] = ps_material_key(e->space->problem, m);
        if (same < m && e->materials[same]) {
            tables[m] = tables[same];
            continue;
        }
        PS_TRY(ps_table_of_variables(scope, tables[m].shape, &tables[m]));
        PS_TRY(ps_line_evaluators(scope, &e->terms, formulas[m], &e->materials[m]));
    }
    return PS_OK;
}

static ps_status prepare_surface(ps_scope *scope, ps_equation *e)
{
    const ps_surface *surface = &e->frozen.surface;
    PS_NEW(scope, e->data, surface->entry_count);
    PS_NEW(scope, e->entry_values,
           (size_t)e->space->problem->unknown_count * ps_entries_size(surface));
    PS_NEW(scope, e->entry_slopes, surface->entry_count);
    PS_NEW(scope, e->group_slopes, surface->group_count);
    for (int g = 0; g < surface->group_count; g++) {
        const ps_group *group = &surface->groups[g];
        if (group->data->depends & PS_ON_U)
            PS_TRY(ps_group_evaluator(
                scope, e->space->kernels, surface, group,
                e->space->problem->boundaries[group->owner].node_slope[group->face],
                &e->group_slopes[g]));
    }
    return PS_OK;
}

static ps_status create_arrays(ps_scope *scope, const ps_equation *first, ps_equation *e)
{
    double **arrays[] = {&e->heat, &e->inflow, &e->capacity, &e->slope};
    for (int a = 0; a < PS_COUNT(arrays); a++)
        PS_TRY(ps_node_array(scope, e, arrays[a]));
    if (e == first)
        PS_NEW(scope, e->unknowns.values, (size_t)e->space->problem->unknown_count * array_size(e));
    e->unknowns = (ps_rows){first->unknowns.values, array_size(e)};
    e->u = ps_row_in(e->unknowns, e->space->problem->number);
    return PS_OK;
}

ps_status ps_equation_create(ps_scope *scope, const ps_region *region, ps_range columns,
                             const ps_equation *first, ps_equation *e)
{
    const ps_space *space = region->space;
    *e = (ps_equation){space,
                       *region,
                       columns,
                       .ny = ps_distinct_nodes(space->grid, PS_Y),
                       .nz = ps_distinct_nodes(space->grid, PS_Z),
                       .threads = space->grid->dims > 1 ? ps_threads_for(space, columns) : 1,
                       .data_time = NAN};
    int axis = space->grid->dims > 1 ? PS_Y : PS_X;
    PS_TRY(ps_node_terms_create(scope, region, (ps_box){{columns, {0, e->ny}, {0, e->nz}}}, axis,
                                &e->terms));
    e->padded = ps_padded(e->terms.lines.length);
    e->room = e->padded + PS_LANES;
    e->stride = axis == PS_X ? 1 : (ptrdiff_t)e->room;
    e->origin = PS_LANES + (axis == PS_Y ? e->nz * e->stride : 0);
    e->link_count = ps_term_links(space, ps_whole_term(), e->offsets);
    PS_TRY(create_arrays(scope, first, e));
    PS_NEW(scope, e->scratch, (size_t)e->threads * PS_SCRATCH_ROWS * e->room);
    PS_NEW(scope, e->column_supplies, ps_length(columns));
    PS_NEW(scope, e->faults, e->threads);
    PS_TRY(prepare_links(scope, e));
    return prepare_surface(scope, e);
}
