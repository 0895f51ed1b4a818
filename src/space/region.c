#include "space/region.h"

#include <math.h>
#include <string.h>

#include "space/transform.h"

typedef struct {
    ps_scope *scope;
    const ps_region *region;
    ps_evaluator **shapes[PS_MOST_PRODUCTS], **profiles[PS_MOST_PRODUCTS];
    double *scratch;
} source_builder;

static ps_line source_line(const ps_space *space, int i, int k, double t)
{
    ps_nodes nodes = ps_box_line(space, i, k);
    return (ps_line){space->grid, false, PS_Y, {i, nodes.at[PS_Y], nodes.at[PS_Z]},
                     nodes.count, .t = t};
}

void ps_region_sample_source(const ps_region *region, ps_evaluator *source, int i, double t,
                             double *column)
{
    const ps_space *space = region->space;
    bool has_gaps = space->survey->masked || region->surface.fixes_unknowns;
    for (int k = 0; k < space->nz; k++, column += space->stride) {
        ps_line line = source_line(space, i, k, t);
        ps_row scale = ps_table_row(&region->weights[PS_SOURCE_SCALE], i, k);
        ps_row weights[PS_CELLS_AROUND];
        for (int c = 0; c < PS_CELLS_AROUND && region->cell_weights[c].rows; c++)
            weights[c] = ps_table_row(&region->cell_weights[c], i, k);
        space->kernels->map(PS_MAP_MULTIPLY, column, ps_evaluate_average(source, &line, weights),
                            scale, space->stride);
        /* Outside the mask, and at a fixed node, a formula need not be finite. */
        if (has_gaps && (scale.mask || scale.values[0] == 0))
            space->kernels->choose(column, scale, ps_row_of(column), ps_zero_row, space->stride);
        ps_clear_padding(space, column);
    }
}

double ps_column_heat(const ps_region *region, int i, const double *column)
{
    const ps_space *space = region->space;
    double sum = 0;
    for (int k = 0; k < space->nz; k++, column += space->stride)
        sum += space->kernels->sum(ps_table_row(&region->weights[PS_MASSES], i, k), column,
                                   space->stride);
    return sum;
}

static ps_status fill_scale(void *context, int thread, int i, double *const *columns)
{
    const source_builder *b = context;
    const ps_space *space = b->region->space;
    (void)thread;
    for (int k = 0; k < space->nz; k++) {
        double *scale = columns[PS_SOURCE_SCALE] + (size_t)k * space->stride;
        double *mass = columns[PS_MASSES] + (size_t)k * space->stride;
        ps_node_integrals(&b->region->cells, ps_whole_term(), PS_MASK, ps_box_line(space, i, k),
                          scale);
        ps_node_integrals(&b->region->cells, ps_whole_term(), PS_CAPACITY, ps_box_line(space, i, k),
                          mass);
        for (int j = 0; j < space->ny; j++)
            scale[j] = mass[j] > 0 ? scale[j] / mass[j] : 0;
        ps_clear_fixed(&b->region->surface, ps_box_line(space, i, k), scale);
    }
    return PS_OK;
}

static ps_status fill_cell_weights(void *context, int thread, int i, double *const *columns)
{
    const source_builder *b = context;
    const ps_space *space = b->region->space;
    double *room = b->scratch + (size_t)thread * PS_CELLS_AROUND * space->stride;
    for (int k = 0; k < space->nz; k++) {
        ps_line line = source_line(space, i, k, 0);
        ps_row weights[PS_CELLS_AROUND];
        ps_cell_weights(&b->region->cells, PS_MASK, &line, room, weights);
        for (int c = 0; c < 1 << space->grid->dims; c++)
            ps_row_copy(columns[c] + (size_t)k * space->stride, weights[c], space->ny);
    }
    return PS_OK;
}

static bool source_has_edges(const ps_separated *parts)
{
    bool has_edges = parts->rest && parts->rest->is_mean;
    for (int m = 0; m < parts->count; m++)
        has_edges |= parts->space[m]->is_mean;
    return has_edges;
}

static ps_status fill_shapes(void *context, int thread, int i, double *const *columns)
{
    const source_builder *b = context;
    const ps_space *space = b->region->space;
    const ps_case *problem = space->problem;
    for (int m = 0; m < problem->source_parts.count; m++) {
        ps_region_sample_source(b->region, b->shapes[m][thread], i, 0, columns[m]);
        ps_line start = source_line(space, i, 0, 0);
        double *profile = &b->region->source_profiles[m][i - b->region->columns.begin];
        *profile = ps_evaluate(b->profiles[m][thread], &start).values[0];
        for (size_t n = 0; n < space->column_size; n++) {
            if (isfinite(*profile * columns[m][n]))
                continue;
            ps_line line = source_line(space, i, (int)(n / space->stride), 0);
            const char *key = ps_case_sets(problem, "equation", "source") ? "source" : "exact";
            return ps_refuse_key(
                b->scope, problem, "equation", key, "the source is not finite at %s%s",
                ps_place_on(&line, (int)(n % space->stride)).text, ps_gap_hint(problem).text);
        }
        b->region->source_totals[m][i - b->region->columns.begin] =
            *profile * ps_column_heat(b->region, i, columns[m]);
        ps_column_to_modes(space->transform, columns[m]);
    }
    return PS_OK;
}

static ps_status prepare_product(ps_scope *scope, source_builder *b, ps_region *region, int m,
                                 int threads)
{
    const ps_space *space = region->space;
    const ps_separated *parts = &space->problem->source_parts;
    PS_NEW(scope, region->source_profiles[m], ps_length(region->columns));
    PS_NEW(scope, region->source_totals[m], ps_length(region->columns));
    PS_TRY(ps_evaluators_create(b->scope, space->kernels, parts->along_x[m], space->ny, threads,
                                &b->profiles[m]));
    PS_TRY(ps_evaluators_create(b->scope, space->kernels, parts->space[m], space->ny, threads,
                                &b->shapes[m]));
    return ps_evaluator_create(scope, space->kernels, parts->time[m], PS_Y, 1,
                               &region->amplitudes[m]);
}

static ps_status prepare_source(ps_scope *scope, ps_region *region)
{
    PS_TEMPORARY(temporary, scope);
    const ps_space *space = region->space;
    const ps_separated *parts = &space->problem->source_parts;
    if (!parts->count && !parts->rest)
        return PS_OK;
    source_builder b = {.scope = &temporary, .region = region};
    ps_shape shape = {region->columns, space->nz, space->ny};
    int threads = ps_threads_for(space, region->columns);
    PS_NEW(&temporary, b.scratch, (size_t)threads * PS_CELLS_AROUND * space->stride);
    for (int m = 0; m < parts->count; m++)
        PS_TRY(prepare_product(scope, &b, region, m, threads));
    if (parts->rest)
        PS_TRY(ps_evaluators_create(scope, space->kernels, parts->rest, space->ny, threads,
                                    &region->source_rest));
    PS_TRY(ps_tables_build(scope, threads, shape, region->weights, PS_COUNT(region->weights),
                           fill_scale, &b));
    /* Only a source that does not separate needs the weights again. */
    bool lasting = parts->rest && parts->rest->is_mean;
    PS_TRY(ps_tables_build(lasting ? scope : &temporary, threads, shape, region->cell_weights,
                           source_has_edges(parts) << space->grid->dims, fill_cell_weights, &b));
    PS_TRY(ps_tables_build(scope, threads, shape, region->source_shapes, parts->count, fill_shapes,
                           &b));
    if (!lasting)
        memset(region->cell_weights, 0, sizeof region->cell_weights);
    return PS_OK;
}

ps_status ps_region_get(ps_scope *scope, ps_space *space, ps_range columns, ps_region **region)
{
    for (*region = space->regions; *region; *region = (*region)->next)
        if (ps_covers((*region)->columns, columns) && ps_covers(columns, (*region)->columns))
            return PS_OK;
    ps_region *fresh;
    PS_NEW(scope, fresh, 1);
    *fresh = (ps_region){.space = space, .columns = columns, .next = space->regions};
    /* One column more, for the fixed nodes that links lead to; and one for the contacts of
     * their cells. */
    PS_TRY(ps_case_load_fields(scope, space->problem, ps_widen(ps_widen(columns))));
    PS_TRY(ps_cells_create(scope, space, ps_widen(columns), &fresh->cells));
    PS_TRY(ps_surface_create(scope, &fresh->cells, ps_widen(columns), &fresh->surface));
    PS_TRY(prepare_source(scope, fresh));
    *region = space->regions = fresh;
    return PS_OK;
}
