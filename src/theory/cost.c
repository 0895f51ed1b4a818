#include "theory/cost.h"

#include "propagator/fit.h"

/* Measured seconds on one core, for a node of a source that does not separate. */
static const double FORMULA_NODE = 3e-9, TRANSFORM_NODE = 11e-9;

static double source_seconds(const ps_plan *plan, double columns)
{
    const ps_separated *source = &plan->problem->source_parts;
    const ps_sizes *sizes = &plan->sizes;
    double seconds = source->count * ps_pass_seconds(sizes, columns);
    if (!source->rest)
        return seconds;
    double node = FORMULA_NODE + (plan->transformed ? TRANSFORM_NODE : 0);
    return seconds + node * ps_values_in(sizes, columns) / ps_thread_gain(sizes, columns);
}

/* One sweep through the stages, without data. */
static double sweep_seconds(const ps_plan *plan, const ps_recipe *recipe, const ps_split *split)
{
    const ps_stepping *stepping = &recipe->stepping;
    double column = plan->sizes.column_bytes, seconds = 0;
    double pass = ps_pass_seconds(&plan->sizes, ps_length(split->stages[0].owned[0]));
    for (int j = 0; j < split->count; j++) {
        ps_solver_task task = ps_plan_task(plan, recipe, &split->stages[j], 0);
        seconds += recipe->linear->seconds(&task);
    }
    if (split->working_ranks > 1 && stepping->splitting == PS_DD)
        seconds +=
            2 * ps_message_seconds(stepping->overlap * plan->problem->grid.cells[PS_X] * column);
    if (stepping->scheme->evaluates_whole)
        seconds += (plan->survey->mixed ? 8 : 3) * pass +
                   (split->working_ranks > 1) * ps_message_seconds(column);
    return seconds;
}

static double update_seconds(const ps_plan *plan, const ps_recipe *recipe, const ps_split *split)
{
    enum { PASSES = 20 };
    double seconds = 0;
    for (int j = 0; j < split->count; j++) {
        ps_solver_task task = ps_plan_task(plan, recipe, &split->stages[j], 0);
        seconds +=
            recipe->linear->update_seconds
                ? recipe->linear->update_seconds(&task)
                : PASSES * ps_pass_seconds(&plan->sizes, ps_length(split->stages[j].owned[0]));
    }
    return seconds;
}

static ps_status cost_slice(ps_scope *scope, const ps_plan *plan, const ps_recipe *recipe,
                            ps_slice_cost *cost)
{
    PS_TEMPORARY(temporary, scope);
    ps_split split;
    PS_TRY(ps_recipe_split(&temporary, plan->problem, recipe, plan->strips, &split));
    double sweep = sweep_seconds(plan, recipe, &split);
    if (recipe->is_implicit) /* three iterations, and their evaluations */
        sweep =
            3 * (sweep + 20 * ps_pass_seconds(&plan->sizes, ps_length(split.stages[0].owned[0])));
    if (ps_is_explicit(&recipe->stepping))
        sweep *= ps_plan_stages(plan, &recipe->stepping);
    double source = source_seconds(plan, ps_length(split.stages[0].owned[0]));
    double sweeps = (double)recipe->stepping.scheme->sweeps * recipe->parts *
                    ps_count_steps(&recipe->rule) / plan->problem->slices *
                    plan->problem->unknown_count;
    *cost = (ps_slice_cost){sweeps * (sweep + source), sweeps * sweep,
                            update_seconds(plan, recipe, &split)};
    if (!plan->problem->is_linear) /* a change is the difference of two coarse solutions */
        cost->unforced = cost->forced * (1 + !recipe->is_fine);
    if (ps_is_fitted(&recipe->stepping))
        cost->unforced =
            ps_fit_degree(recipe->stepping.steps) *
            (sweep + 3 * ps_pass_seconds(&plan->sizes, ps_length(split.stages[0].owned[0])));
    return PS_OK;
}

/* Changes start near a tenth of the solution, and shrink by a factor that is typical of the pair.
 */
static int assumed_iterations(const ps_plan *plan)
{
    const ps_solver_keys *keys = &plan->keys;
    ps_method_pace pace = {1, 1};
    if (plan->sweeps.proves)
        return 1;
    if (plan->method->pace)
        pace = plan->method->pace(keys, plan->coarse_levels);
    double factor = pace.factor * (plan->coarse.stepping.splitting == PS_DD ? 0.3 : 0.22);
    if (plan->coarse.is_implicit && ps_is_second_order(&plan->coarse.stepping))
        factor /= 2 * plan->coarse.stepping.steps * plan->coarse.stepping.steps;
    int most = ps_min(keys->iterations, (keys->window + pace.sweeps - 1) / pace.sweeps);
    if (keys->tolerance == 0 || ps_flow_dominates(plan->survey))
        return most;
    return (int)fmin(fmax(ceil(log(keys->tolerance / 0.1) / log(factor)), 1), most);
}

ps_status ps_cost_predict(ps_scope *scope, const ps_plan *plan, ps_cost *cost)
{
    double columns = fmax((double)ps_length(plan->sizes.unknowns.along[PS_X]) / plan->strips, 1);
    double slices = plan->problem->slices;
    columns *= plan->problem->unknown_count;
    ps_slice_cost reference = {0};
    ps_window_costs c = {.keys = &plan->keys,
                         .coarse_levels = plan->coarse_levels,
                         .groups = ps_min(plan->groups, plan->keys.window),
                         .strips = plan->strips,
                         .group_slices = plan->group_slices,
                         .batch = plan->fine.batch,
                         .sweeps = plan->sweeps,
                         .iterations = assumed_iterations(plan),
                         .pass = ps_pass_seconds(&plan->sizes, columns)};
    if (c.groups > 1)
        c.send = ps_message_seconds(0) + ps_message_seconds(columns * plan->sizes.column_bytes);
    PS_TRY(cost_slice(scope, plan, &plan->fine, &c.fine));
    if (plan->has_reference)
        PS_TRY(cost_slice(scope, plan, &plan->reference, &reference));
    if (plan->coarse_levels)
        PS_TRY(cost_slice(scope, plan, &plan->coarse, &c.coarse));
    bool verifies = plan->choices.verify && plan->coarse_levels;
    double in_order = slices * (reference.forced + verifies * c.fine.forced);
    double windows = slices / plan->keys.window * plan->method->seconds(&c);
    double shifts = ps_plan_task(plan, &plan->fine, NULL, 0).shifts;
    *cost = (ps_cost){c.fine.forced, fmax(c.coarse.forced, c.coarse.unforced), in_order + windows,
                      shifts * c.fine.update + c.coarse.update, c.iterations};
    return PS_OK;
}
