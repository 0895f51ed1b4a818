#include "nonlinear/terms.h"

typedef struct {
    const ps_region *region;
    const ps_node_terms *terms;
    double *room; /* for each thread's cell weights */
} builder;

enum { VOLUMES, MASSES, REACTIONS, FREE, TABLES };

ps_line ps_line_of(const ps_node_terms *terms, ps_site at)
{
    const ps_range *along = terms->box.along;
    return (ps_line){terms->space->grid,
                     false,
                     terms->axis,
                     {at.i, along[PS_Y].begin, along[PS_Z].begin + at.k},
                     .count = terms->lines.length};
}

static void integrate(const ps_region *region, ps_nodes nodes, double *const *tables, size_t first)
{
    static const int materials[] = {PS_MASK, PS_CAPACITY, PS_REACTION};
    for (int n = 0; n < PS_COUNT(materials); n++)
        ps_node_integrals(&region->cells, ps_whole_term(), materials[n], nodes, tables[n] + first);
    for (size_t j = first; j < first + (size_t)nodes.count; j++)
        tables[FREE][j] = tables[VOLUMES][j] > 0;
    ps_clear_fixed(&region->surface, nodes, tables[FREE] + first);
}

static ps_status fill_integrals(void *context, int thread, int i, double *const *columns)
{
    const builder *b = context;
    for (ps_site at = {i, 0, thread}; at.k < b->terms->lines.depth; at.k++) {
        ps_line line = ps_line_of(b->terms, at);
        for (int n = 0; line.axis == PS_X && n < line.count; n++)
            integrate(b->region, (ps_nodes){{i + n, 0, 0}, 1}, columns, (size_t)n);
        if (line.axis == PS_Y)
            integrate(b->region, (ps_nodes){{i, line.at[PS_Y], line.at[PS_Z]}, line.count}, columns,
                      (size_t)at.k * ps_padded(line.count));
    }
    return PS_OK;
}

static ps_status fill_cell_weights(void *context, int thread, int i, double *const *columns)
{
    const builder *b = context;
    size_t stride = ps_padded(b->terms->lines.length);
    for (ps_site at = {i, 0, thread}; at.k < b->terms->lines.depth; at.k++) {
        ps_line line = ps_line_of(b->terms, at);
        ps_row weights[PS_CELLS_AROUND];
        ps_cell_weights(&b->region->cells, PS_MASK, &line,
                        b->room + (size_t)thread * PS_CELLS_AROUND * stride, weights);
        for (int c = 0; c < 1 << line.grid->dims; c++)
            ps_row_copy(columns[c] + (size_t)at.k * stride, weights[c], line.count);
    }
    return PS_OK;
}

ps_status ps_line_evaluators(ps_scope *scope, const ps_node_terms *terms, const ps_formula *formula,
                             ps_evaluator ***evaluators)
{
    const ps_space *space = terms->space;
    PS_NEW(scope, *evaluators, space->threads);
    for (int thread = 0; thread < space->threads; thread++)
        PS_TRY(ps_evaluator_create(scope, space->kernels, formula, terms->axis,
                                   terms->lines.length + 1, &(*evaluators)[thread]));
    return PS_OK;
}

static ps_shape lines_of(ps_box box, int axis)
{
    ps_range columns = box.along[PS_X];
    if (axis == PS_X && ps_length(columns))
        return (ps_shape){{columns.begin, columns.begin + 1}, 1, ps_length(columns)};
    return (ps_shape){columns, ps_length(box.along[PS_Z]), ps_length(box.along[PS_Y])};
}

static bool any_has_edges(const ps_case *problem)
{
    bool found = false;
    for (; problem; problem = problem->next) {
        const ps_varying *v = &problem->varying;
        found |= problem->node_source->is_mean || (v->heat && v->heat->is_mean) ||
                 (v->capacity && v->capacity->is_mean);
        for (int n = 0; n < problem->unknown_count; n++)
            found |= v->source_slopes[n]->is_mean;
    }
    return found;
}

ps_status ps_node_terms_create(ps_scope *scope, const ps_region *region, ps_box box, int axis,
                               ps_node_terms *terms)
{
    PS_TEMPORARY(temporary, scope);
    const ps_space *space = region->space;
    const ps_varying *v = &space->problem->varying;
    const ps_formula *formulas[] = {space->problem->node_source,
                                    space->problem->unknown_count == 1 ? v->source_slopes[0] : NULL,
                                    v->heat, v->capacity};
    ps_shape shape = lines_of(box, axis);
    builder b = {region, .terms = terms};
    ps_table tables[TABLES];
    int threads = ps_threads_for(space, shape.columns);
    *terms = (ps_node_terms){space, box, axis, .lines = shape};
    PS_TRY(ps_tables_build(scope, threads, shape, tables, TABLES, fill_integrals, &b));
    terms->volumes = tables[VOLUMES];
    terms->masses = tables[MASSES];
    terms->reactions = tables[REACTIONS];
    terms->free = tables[FREE];
    for (int n = 0; n < PS_NODE_TERMS; n++) {
        if (!formulas[n] || (n < PS_HEAT_TERM && ps_is_number(formulas[n], 0)))
            continue;
        PS_TRY(ps_line_evaluators(scope, terms, formulas[n], &terms->evaluators[n]));
    }
    PS_NEW(&temporary, b.room, (size_t)threads * PS_CELLS_AROUND * ps_padded(shape.length));
    return ps_tables_build(scope, threads, shape, terms->cell_weights,
                           any_has_edges(space->problem) << space->grid->dims, fill_cell_weights,
                           &b);
}

ps_row ps_evaluate_at_nodes(const ps_node_terms *terms, ps_evaluator *evaluator, ps_site at,
                            double t, ps_rows u)
{
    ps_line line = ps_line_of(terms, at);
    ps_row weights[PS_CELLS_AROUND];
    line.t = t;
    line.u = u.values;
    line.part_size = u.part_size;
    for (int c = 0; c < PS_CELLS_AROUND && terms->cell_weights[c].rows; c++)
        weights[c] = ps_table_row(&terms->cell_weights[c], at.i, at.k);
    return ps_evaluate_average(evaluator, &line, weights);
}

ps_row ps_node_term(const ps_node_terms *terms, int which, ps_site at, double t, ps_rows u)
{
    if (!terms->evaluators[which])
        return ps_zero_row;
    return ps_evaluate_at_nodes(terms, terms->evaluators[which][at.thread], at, t, u);
}
