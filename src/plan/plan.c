#include "plan/plan.h"

#include <math.h>

#include "linear/factor.h"

/* A factor beyond this takes minutes to compute and gigabytes to keep. */
static const double MOST_DIRECT_ENTRIES = 3e8;
/* Cost for each unknown of a multigrid solve, in entries of a factor that cost the same. */
static const double MULTIGRID_ENTRIES = 600;

double ps_default_theta(int scheme)
{
    return scheme == PS_HV ? 0.5 + sqrt(3) / 6 : 1;
}

bool ps_is_second_order(const ps_stepping *stepping)
{
    return stepping->scheme == PS_HV || (stepping->scheme == PS_DR && stepping->theta == 0.5);
}

static bool direct_is_faster(const ps_plan *plan)
{
    ps_box box = ps_unknowns(plan->problem);
    int count[] = {ps_length(box.along[PS_X]), ps_length(box.along[PS_Y]),
                   ps_length(box.along[PS_Z])};
    double entries = ps_factor_entries(count),
           nodes = (double)count[PS_X] * count[PS_Y] * count[PS_Z];
    /* Ranks with few unknowns spend a multigrid cycle on messages. */
    double useful_ranks = fmin(plan->strips, fmax(nodes / 20000, 1));
    return entries <= MOST_DIRECT_ENTRIES && entries / nodes <= MULTIGRID_ENTRIES / useful_ranks;
}

static ps_linear_kind choose_solver(const ps_plan *plan, const ps_stepping *stepping)
{
    int preference = plan->problem->solver.linear;
    bool line = plan->problem->grid.dims == 1, unsplit = stepping->splitting == PS_UNSPLIT;
    if (plan->transformed)
        return PS_TRANSFORM;
    if (stepping->splitting == PS_DIMENSIONAL || (line && preference != PS_PREFER_DIRECT))
        return PS_TRIDIAGONAL;
    if (!unsplit || preference == PS_PREFER_DIRECT || !ps_have_multigrid)
        return PS_CHOLESKY;
    return preference == PS_PREFER_MULTIGRID || !direct_is_faster(plan) ? PS_MULTIGRID
                                                                        : PS_CHOLESKY;
}

/* The basis costs a transform for every snapshot, so it is used only where it replaces a factor. */
static bool choose_transform(const ps_plan *plan)
{
    const ps_choices *choices = &plan->choices;
    const ps_stepping *used[] = {&choices->fine,
                                 plan->coarse_levels ? &choices->coarse : &choices->fine,
                                 choices->estimate ? &choices->yardstick : &choices->fine};
    bool helps = false, possible = plan->survey->transformable && plan->problem->grid.dims > 1 &&
                                   plan->problem->solver.linear == PS_AUTO;
    for (int i = 0; i < PS_COUNT(used); i++) {
        helps |= used[i]->splitting != PS_DIMENSIONAL;
        possible &= used[i]->splitting != PS_DD || used[i]->strips.count == 1;
    }
    return helps && possible;
}

static ps_recipe make_recipe(const ps_plan *plan, const char *section, ps_stepping stepping)
{
    stepping.theta = stepping.theta != 0 ? stepping.theta : ps_default_theta(stepping.scheme);
    return (ps_recipe){section, stepping, choose_solver(plan, &stepping), 1, 1};
}

ps_recipe ps_plan_coarse_level(const ps_plan *plan, int level)
{
    ps_recipe recipe = plan->coarse;
    while (level-- > 0)
        recipe.span *= plan->keys.coarsening;
    return recipe;
}

static bool outruns_growth(const ps_plan *plan, const ps_recipe *recipe)
{
    return recipe->stepping.theta * ps_recipe_step(plan->problem, recipe) *
               plan->survey->growth_rate >
           0.9;
}

/* A level pays only if it still has a few points. */
static void add_mgrit_levels(ps_plan *plan)
{
    while (plan->coarse_levels + 1 < plan->keys.levels &&
           ps_plan_coarse_level(plan, plan->coarse_levels - 1).span <=
               plan->keys.window / 2 / plan->keys.coarsening) {
        ps_recipe next = ps_plan_coarse_level(plan, plan->coarse_levels);
        if (outruns_growth(plan, &next))
            break;
        plan->coarse_levels++;
    }
    plan->keys.levels = plan->coarse_levels + 1;
}

static ps_status check_recipe(ps_scope *scope, const ps_plan *plan, const ps_recipe *recipe)
{
    PS_TEMPORARY(temporary, scope);
    ps_split split;
    if (outruns_growth(plan, recipe))
        return ps_refuse_key(
            scope, plan->problem, recipe->section, "steps",
            "a step of %g is too long for growth at the rate %g; keep it under %.3g",
            ps_recipe_step(plan->problem, recipe), plan->survey->growth_rate,
            0.9 / (recipe->stepping.theta * plan->survey->growth_rate));
    return ps_recipe_split(&temporary, plan->problem, recipe, plan->strips, &split);
}

static ps_status check_plan(ps_scope *scope, const ps_plan *plan)
{
    const ps_case *problem = plan->problem;
    const ps_stepping *fine = &plan->fine.stepping;
    if (plan->choices.method == PS_SERIAL && plan->groups > 1)
        return ps_refuse_key(scope, problem, "solver", "method",
                             "serial needs one time rank; use --ranks 1x%d",
                             plan->groups * plan->strips);
    if (problem->solver.linear == PS_PREFER_MULTIGRID && !ps_have_multigrid)
        return ps_refuse_key(scope, problem, "solver", "linear", "this build has no hypre");
    if (plan->survey->mixed && fine->splitting == PS_DIMENSIONAL && fine->scheme != PS_HV)
        return ps_refuse_key(scope, problem, "fine", "splitting",
                             "with fie or dr this cannot take the mixed derivatives of a full "
                             "tensor; use scheme = hv, or splitting = dd or none");
    PS_TRY(check_recipe(scope, plan, &plan->fine));
    return plan->coarse_levels ? check_recipe(scope, plan, &plan->coarse) : PS_OK;
}

ps_status ps_plan_complete(ps_scope *scope, ps_plan *plan)
{
    static const ps_method *const methods[] = {[PS_PARAREAL] = &ps_parareal,
                                               [PS_SERIAL] = &ps_serial,
                                               [PS_MGRIT] = &ps_mgrit,
                                               [PS_GMRES] = &ps_gmres};
    const ps_choices *choices = &plan->choices;
    ps_solver_keys *keys = &plan->keys;
    *keys = plan->problem->solver;
    keys->method = choices->method;
    if (keys->accuracy > 0)
        keys->tolerance = fmin(keys->tolerance, keys->accuracy / 10);
    plan->method = methods[choices->method];
    plan->coarse_levels = choices->method != PS_SERIAL;
    if (choices->method == PS_SERIAL) {
        keys->window = 1;
        keys->iterations = 0;
    }
    plan->group_slices = (keys->window + plan->groups - 1) / plan->groups;
    plan->transformed = choose_transform(plan);
    plan->fine = make_recipe(plan, "fine", choices->fine);
    plan->coarse = make_recipe(plan, "coarse", choices->coarse);
    plan->yardstick = make_recipe(plan, "fine", choices->yardstick);
    if (plan->fine.linear == PS_CHOLESKY)
        plan->fine.batch = ps_min(plan->group_slices, PS_LARGEST_BATCH);
    if (choices->method == PS_MGRIT)
        add_mgrit_levels(plan);
    return check_plan(scope, plan);
}
