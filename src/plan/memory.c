/* Predicts a rank's peak memory from sizes alone. Small arrays are left to the fixed part. */
#include <math.h>

#include "linear/factor.h"
#include "plan/plan.h"

/* Measured: the program with MPI and HDF5 started, and bytes for each entry or unknown. */
static const double FIXED_BYTES = 32e6;
static const double PACKED_ENTRY = 8.9, PACKED_NODE = 24, CHOLMOD_ENTRY = 12.5, CHOLMOD_NODE = 450;
static const double HYPRE_NODE = 110, HYPRE_LINK = 19;

typedef struct {
    const ps_plan *plan;
    int rank;
    double column; /* bytes */
    double rows;   /* bytes of a column in a table, whatever its values */
    double kept, transient;
    double factors; /* of the last propagator, for one step size */
} memory_count;

/* A table costs a whole field only if its rows differ along their length and from each other. */
static double table_bytes(const memory_count *t, unsigned varies, double tables, ps_range columns)
{
    bool dense = (varies >> PS_Y & 1) && (varies & (1U << PS_X | 1U << PS_Z));
    double share = !dense ? 0 : varies >> PS_X & 1 ? 1 : 1.0 / ps_max(ps_length(columns), 1);
    return tables * ps_length(columns) * (t->rows + share * t->column);
}

static double link_count(const ps_plan *plan)
{
    int dims = plan->problem->grid.dims;
    return plan->transformed ? 2 : plan->survey->mixed ? 2 * dims * dims : 2 * dims;
}

static void add_region(memory_count *t, ps_range columns)
{
    const ps_case *problem = t->plan->problem;
    const ps_separated *source = &problem->source_parts;
    unsigned masked = problem->material[PS_MASK]->depends,
             mass = masked | problem->material[PS_CAPACITY]->depends;
    for (int m = 0; m < PS_MATERIALS; m++)
        t->kept += table_bytes(
            t, ps_is_number(problem->material[m], 0) ? 0 : problem->material[m]->depends | masked,
            1, columns);
    for (int m = 0; m < source->count; m++)
        t->kept += table_bytes(
            t, source->space[m]->depends | mass | (unsigned)t->plan->transformed << PS_Y, 1,
            columns);
    t->kept += table_bytes(t, mass, source->count || source->rest ? 2 : 1, columns) +
               table_bytes(t, masked, 2, columns);
    for (const ps_field *field = problem->fields; field; field = field->next)
        t->kept += ps_length(columns) * t->column;
}

static void add_cholesky(memory_count *t, const ps_stage *stage, int batch)
{
    ps_range columns = stage->owned[t->rank];
    int blocks = ps_stage_block_count(stage, columns), threads = ps_min(blocks, t->plan->threads);
    double largest = 0, factoring = 0;
    for (int b = 0; b < blocks; b++) {
        ps_box block = ps_stage_block(stage, columns, b);
        int count[] = {ps_length(block.along[PS_X]), ps_length(block.along[PS_Y]),
                       ps_length(block.along[PS_Z])};
        double nodes = (double)count[PS_X] * count[PS_Y] * count[PS_Z],
               entries = ps_factor_entries(count);
        entries *= t->plan->survey->mixed ? 1 : 0.9;
        t->kept += entries * PACKED_ENTRY + nodes * PACKED_NODE;
        largest = fmax(largest, nodes);
        factoring = fmax(factoring, entries * CHOLMOD_ENTRY + nodes * CHOLMOD_NODE);
    }
    t->kept += threads * largest * batch * sizeof(double);
    t->transient = fmax(t->transient, threads * factoring);
}

static void add_stage(memory_count *t, const ps_recipe *recipe, const ps_stage *stage, int j)
{
    const ps_plan *plan = t->plan;
    ps_range columns = stage->owned[t->rank];
    unsigned varies = plan->survey->varies;
    if (recipe->linear == PS_CHOLESKY) {
        add_cholesky(t, stage, recipe->batch);
    } else if (recipe->linear == PS_MULTIGRID) {
        t->kept += ps_length(columns) * t->column / sizeof(double) *
                   (HYPRE_NODE + HYPRE_LINK * link_count(plan));
    } else {
        bool modal_pivots = plan->transformed && recipe->stepping.splitting != PS_DIMENSIONAL;
        unsigned pivots = modal_pivots ? PS_ON_SPACE : varies | (unsigned)(j == 0) << PS_X;
        t->kept += table_bytes(t, varies, 2, columns) +
                   table_bytes(t, pivots, stage->sharing_ranks > 1 && t->rank > 0 ? 3 : 1, columns);
    }
}

static ps_status add_propagator(ps_scope *scope, memory_count *t, const ps_recipe *recipe,
                                ps_range *home, double copies)
{
    PS_TEMPORARY(temporary, scope);
    const ps_plan *plan = t->plan;
    ps_split split;
    PS_TRY(ps_recipe_split(&temporary, plan->problem, recipe, plan->strips, &split));
    ps_range columns = ps_split_hull(&split, t->rank);
    bool is_fine = recipe == &plan->fine, elsewhere = !is_fine && !ps_covers(*home, columns);
    if (is_fine)
        *home = columns;
    if (elsewhere || !ps_covers(columns, *home) || is_fine)
        add_region(t, columns);
    int scheme = recipe->stepping.scheme;
    if (scheme != PS_FIE)
        t->kept += table_bytes(t, plan->survey->varies,
                               plan->transformed ? 3 : 2 * plan->problem->grid.dims, columns);
    double before = t->kept,
           vectors = elsewhere + (scheme != PS_FIE) + (scheme == PS_HV) +
                     (recipe->control.accuracy > 0) + 2.0 * recipe->inspects / recipe->batch +
                     (plan->problem->source_parts.rest && scheme != PS_FIE ? 2 : 0);
    t->kept += recipe->batch * vectors * ps_length(ps_widen(columns)) * t->column;
    double without_factors = t->kept;
    for (int j = 0; j < split.count; j++)
        add_stage(t, recipe, &split.stages[j], j);
    t->factors = t->kept - without_factors;
    t->kept += (copies - 1) * (t->kept - before);
    return PS_OK;
}

static memory_count empty_count(const ps_plan *plan, int rank)
{
    const ps_grid *grid = &plan->problem->grid;
    double depth = ps_node_count(grid, PS_Z);
    return (memory_count){plan, rank,
                          (double)ps_padded(ps_node_count(grid, PS_Y)) * depth * sizeof(double),
                          .rows = depth * sizeof(ps_row)};
}

/* More sets only save time, so they take a modest share: two more, or what fits a small budget. */
ps_status ps_plan_keep_factors(ps_scope *scope, double spare, ps_plan *plan)
{
    static const double BUDGET = 256e6, MOST_SETS = 24;
    ps_recipe *recipes[] = {&plan->fine, &plan->reference};
    ps_range home = {0, 0};
    for (int r = 0; plan->choices.accuracy > 0 && r < 1 + plan->has_reference; r++) {
        memory_count t = empty_count(plan, 0);
        PS_TRY(add_propagator(scope, &t, recipes[r], &home, 1));
        double bytes = fmin(fmax(BUDGET, 2 * t.factors), (spare - t.transient) / 4);
        recipes[r]->factor_sets = (int)fmin(1 + fmax(bytes, 0) / (t.factors + 1), MOST_SETS);
    }
    return PS_OK;
}

static ps_status rank_memory(ps_scope *scope, const ps_plan *plan, int rank, double *bytes)
{
    memory_count t = empty_count(plan, rank);
    ps_range home = {0, 0};
    PS_TRY(add_propagator(scope, &t, &plan->fine, &home, 1));
    if (plan->coarse_levels)
        PS_TRY(add_propagator(scope, &t, &plan->coarse, &home, plan->coarse_levels));
    if (plan->inspector.inspects)
        PS_TRY(add_propagator(scope, &t, &plan->inspector, &home, 1));
    if (plan->has_reference)
        PS_TRY(add_propagator(scope, &t, &plan->reference, &home, 1));
    ps_method_needs needs = plan->method->needs(&plan->keys, plan->fine.batch);
    double sequential = (plan->choices.verify && plan->coarse_levels) + plan->has_reference;
    double states = (1 + sequential) * (plan->group_slices + 1) +
                    needs.vectors_per_slice * plan->group_slices + needs.extra_vectors +
                    2 * (plan->groups > 1);
    double snapshots = plan->problem->every ? 2 : 1,
           records =
               (plan->problem->slices + 1.0) * (plan->problem->probes.count + 8) * sizeof(double);
    /* States are first touched after the factors are computed. */
    *bytes = FIXED_BYTES + records + t.kept +
             fmax(t.transient, (states + snapshots) * ps_length(ps_widen(home)) * t.column);
    return PS_OK;
}

/* Strip ranks differ at the ends, and where strips do not divide evenly, in favour of the first. */
ps_status ps_plan_memory(ps_scope *scope, const ps_plan *plan, double *bytes)
{
    int samples[] = {0, ps_min(1, plan->strips - 1), plan->strips - 1};
    *bytes = 0;
    for (int s = 0; s < PS_COUNT(samples); s++) {
        double own;
        PS_TRY(rank_memory(scope, plan, samples[s], &own));
        *bytes = fmax(*bytes, own);
    }
    return PS_OK;
}
