/* Predicts a rank's peak memory from sizes alone. Small arrays are left to the fixed part. */
#include <math.h>

#include "plan/plan.h"

/* Measured: the program with MPI and HDF5 started. */
static const double FIXED_BYTES = 30e6;

typedef struct {
    const ps_plan *plan;
    int rank;
    double column; /* bytes */
    double kept, transient;
    double factors; /* of the last propagator, for one step size */
} memory_count;

static double table_bytes(const memory_count *t, unsigned varies, double count, ps_range columns)
{
    return ps_table_bytes(&t->plan->sizes, varies, count, columns);
}

/* Tables that follow the materials alone keep only their new rows. Nodes between two rows of cells
 * make more of those. */
static double material_bytes(const memory_count *t, unsigned varies, double count, ps_range columns)
{
    double least = table_bytes(t, 0, count, columns);
    return least + fmin(2 * t->plan->survey->new_rows, 1) *
                       (table_bytes(t, varies, count, columns) - least);
}

/* With equal masses, a link back along x or z is the link forward of another row. */
static double operator_tables(const ps_plan *plan)
{
    const ps_case *problem = plan->problem;
    int dims = problem->grid.dims;
    bool shares = !problem->material[PS_CAPACITY]->depends && ps_is_even(&problem->grid, PS_X);
    return shares ? dims + 1 : 2 * dims;
}

static void add_region(memory_count *t, ps_range columns)
{
    const ps_case *problem = t->plan->problem;
    const ps_separated *source = &problem->source_parts;
    unsigned masked = problem->material[PS_MASK]->depends,
             mass = masked | problem->material[PS_CAPACITY]->depends, uneven = 0;
    for (int axis = 0; axis < problem->grid.dims; axis++)
        uneven |= (unsigned)!ps_is_even(&problem->grid, axis) << axis;
    mass |= uneven;
    for (int m = 0; m < PS_MATERIALS; m++)
        if (ps_first_with_formula(problem, m) == m && !ps_is_number(problem->material[m], 0))
            t->kept += material_bytes(t, problem->material[m]->depends | masked, 1, columns);
    for (int m = 0; m < source->count; m++)
        t->kept += table_bytes(
            t, source->space[m]->depends | mass | (unsigned)t->plan->transformed << PS_Y, 1,
            columns);
    t->kept += material_bytes(t, mass, source->count || source->rest ? 3 : 1, columns) +
               material_bytes(t, masked | uneven, 2, columns);
    for (const ps_field *field = problem->fields; field; field = field->next)
        t->kept += ps_length(columns) * t->column;
}

static void add_factors(memory_count *t, const ps_recipe *recipe, const ps_split *split)
{
    t->factors = 0;
    for (int j = 0; j < split->count; j++) {
        ps_solver_task task = ps_plan_task(t->plan, recipe, &split->stages[j], t->rank);
        ps_footprint bytes = recipe->linear->memory(&task);
        t->factors += bytes.kept;
        t->transient = fmax(t->transient, bytes.transient);
    }
    t->kept += t->factors;
}

/* What an implicit step adds for each unknown, in the mean. */
static double links_and_coupling(const ps_case *problem)
{
    double vectors = 0;
    PS_EACH (unknown, problem) {
        const ps_varying *v = &unknown->varying;
        vectors += 2.0 * problem->grid.dims *
                   ((v->material[PS_D11] != NULL) + (v->material[PS_V1] != NULL) + v->limits_flow);
        for (int n = 0; problem->next && n < problem->unknown_count; n++)
            vectors += !ps_is_number(v->source_slopes[n], 0);
    }
    return vectors / problem->unknown_count;
}

/* For each member of a batch. */
static double work_vectors(const ps_plan *plan, const ps_recipe *recipe)
{
    const ps_scheme *scheme = recipe->stepping.scheme;
    if (recipe->is_implicit) /* the equation, Newton's method and the step; and the equation of the
                                flows */
        return 14 + (recipe == &plan->fine) * 6 + (recipe->control.accuracy > 0) +
               links_and_coupling(plan->problem);
    double count = scheme->work_vectors + (recipe->control.accuracy > 0) +
                   2.0 * recipe->inspects / recipe->batch;
    count += ps_is_fitted(&recipe->stepping); /* what it solves for */
    if (scheme->evaluates_whole) /* the increment, and the source at both ends of a step */
        count += plan->problem->source_parts.rest ? 3 : 1;
    return count;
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
    if (recipe->stepping.scheme->evaluates_whole || recipe->linear->is_inexact)
        t->kept += material_bytes(t, plan->survey->varies,
                                  plan->transformed ? 3 : operator_tables(plan), columns);
    if (is_fine && (plan->transformed || plan->survey->reacts)) /* the losses of each term */
        t->kept += (plan->transformed ? table_bytes : material_bytes)(
            t, plan->survey->varies | (unsigned)plan->transformed << PS_Y,
            split.count + (split.count > 1 && recipe->stepping.scheme->evaluates_whole), columns);
    double before = t->kept, vectors = elsewhere + work_vectors(plan, recipe);
    t->kept += recipe->batch * vectors * ps_length(ps_widen(columns)) * t->column;
    add_factors(t, recipe, &split);
    t->kept += (copies - 1) * (t->kept - before);
    return PS_OK;
}

static memory_count empty_count(const ps_plan *plan, int rank)
{
    const ps_grid *grid = &plan->problem->grid;
    double values = (double)ps_padded(ps_node_count(grid, PS_Y)) * ps_node_count(grid, PS_Z);
    return (memory_count){plan, rank, .column = values * sizeof(double)};
}

/* More sets only save time, so they take a modest share: two more, or what fits a small budget. */
ps_status ps_plan_keep_factors(ps_scope *scope, double spare, ps_plan *plan)
{
    static const double BUDGET = 256e6, MOST_SETS = 24;
    ps_recipe *recipes[] = {&plan->fine, &plan->reference, &plan->coarse};
    bool used[] = {!plan->problem->steady, plan->has_reference, plan->coarse_levels > 0};
    ps_range home = {0, 0};
    for (int r = 0; r < PS_COUNT(recipes); r++) {
        if (!used[r] || ps_recipe_has_one_step(recipes[r]) || recipes[r]->linear->is_inexact ||
            recipes[r]->is_implicit)
            continue;
        memory_count t = empty_count(plan, 0);
        PS_TRY(add_propagator(scope, &t, recipes[r], &home, 1));
        double bytes = fmin(fmax(BUDGET, 2 * t.factors), (spare - t.transient) / 4);
        recipes[r]->factor_sets = (int)fmin(
            1 + fmax(bytes, 0) / (plan->problem->unknown_count * t.factors + 1), MOST_SETS);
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
           records = (plan->problem->slices + 1.0) *
                     (plan->problem->probes.count + plan->problem->boundary_count + 10) *
                     sizeof(double);
    /* States are first touched after the factors are computed. */
    double unknowns = plan->problem->unknown_count;
    *bytes =
        FIXED_BYTES + unknowns * (records + t.kept) +
        fmax(t.transient, unknowns * (states + snapshots) * ps_length(ps_widen(home)) * t.column);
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
