#include "plan/plan.h"

#include <float.h>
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

/* With theta = 1/2 the first-order stage is of second order too, and shows nothing. */
bool ps_has_embedded_estimate(const ps_stepping *stepping)
{
    return stepping->scheme == PS_HV && fabs(stepping->theta - 0.5) > 0.1;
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
                                 plan->has_reference ? &choices->reference : &choices->fine};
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
    return (ps_recipe){section,
                       stepping,
                       choose_solver(plan, &stepping),
                       {plan->problem, .steps = stepping.steps, .span = 1},
                       .parts = 1,
                       .batch = 1,
                       .factor_sets = 1};
}

static bool is_split(const ps_plan *plan, const ps_stepping *stepping)
{
    return stepping->splitting == PS_DD ||
           (stepping->splitting == PS_DIMENSIONAL && plan->problem->grid.dims > 1);
}

/* The z^3 term of hv's error; that of the damping theta at the least. */
static double error_constant(double theta)
{
    return fmax(fabs(theta - theta * theta - 1.0 / 6), 0.04);
}

/* N equal steps leave a transient with an error of up to 1.35 error_constant / N^2 of its size. The
 * paper's schemes take the data at the very ends of fixed steps, even where it jumps. */
static ps_step_rule fine_step_rule(const ps_plan *plan)
{
    const ps_stepping *fine = &plan->fine.stepping;
    double accuracy = plan->choices.accuracy;
    double constant = error_constant(fine->scheme == PS_HV ? fine->theta : 0.25);
    return (ps_step_rule){.problem = plan->problem,
                          .timeline = accuracy > 0 || fine->scheme == PS_HV ? plan->timeline : NULL,
                          .steps = fine->steps,
                          .span = 1,
                          .accuracy = accuracy,
                          .fading = fmin(sqrt(accuracy / (2.5 * constant)), 0.5),
                          .longest = 0.5 / (fine->theta * plan->survey->growth_rate),
                          .stretches = ps_has_embedded_estimate(fine)};
}

/* The embedded difference is (1/2 - theta) tau^2 u'', and the error over a whole run about
 * tau^2 u'' / 10. A splitting's own error enters the difference in full. Growth adds errors up. */
static ps_control fine_control(const ps_plan *plan)
{
    enum { ALL_DEMANDS = 1 << 16, LEVELS_BEFORE_DROPPING = 3 };
    const ps_stepping *fine = &plan->fine.stepping;
    double theta = fine->theta, stiff = fabs(1 - 2 / theta + 0.5 / (theta * theta));
    double growth =
        fmin(plan->survey->growth_rate * (plan->problem->end - plan->problem->start), 50);
    double weight = is_split(plan, fine) ? 1 : 2.5 * error_constant(theta) / fabs(theta - 0.5);
    bool adapts = plan->choices.accuracy > 0 && ps_has_embedded_estimate(fine);
    return (ps_control){
        .accuracy = adapts ? plan->choices.accuracy : 0,
        .weight = weight * (1 + growth / 5),
        .stiff_damping = fmax(stiff + 0.03, 0.25),
        .demand_room = adapts ? ps_min(ps_max(ALL_DEMANDS / plan->keys.window, 48), 4096) : 0,
        .most_extra_levels = plan->may_drop_splitting ? LEVELS_BEFORE_DROPPING : DBL_MAX_EXP,
        .guessed_starts = plan->coarse_levels > 0,
        .grows = growth > 0,
        .variation = plan->choices.variation};
}

static void complete_fine(ps_plan *plan)
{
    const ps_case *problem = plan->problem;
    ps_recipe *fine = &plan->fine;
    bool split = is_split(plan, &fine->stepping), is_hv = fine->stepping.scheme == PS_HV;
    plan->may_drop_splitting = split && problem->fine.splitting == PS_AUTO && plan->timeline;
    bool checks = plan->choices.accuracy > 0 || problem->solver.splitting_check;
    plan->watches_splitting =
        plan->may_drop_splitting || (split && is_hv && checks && plan->timeline);
    fine->is_fine = true;
    fine->rule = fine_step_rule(plan);
    fine->control = fine_control(plan);
    fine->estimates =
        ps_has_embedded_estimate(&fine->stepping) && (!split || plan->choices.accuracy > 0);
    fine->inspects = plan->watches_splitting && is_hv;
    if (fine->linear == PS_CHOLESKY)
        fine->batch = ps_min(plan->group_slices, PS_LARGEST_BATCH);
    ps_stepping second_order = fine->stepping;
    second_order.scheme = PS_HV;
    second_order.theta = 0;
    plan->inspector = make_recipe(plan, "fine", second_order);
    plan->inspector.rule.timeline = plan->timeline;
    plan->inspector.control.weight = 1;
    plan->inspector.inspects = plan->watches_splitting && !is_hv;
}

/* It halves each step of an adaptive run. Beside fixed steps it has its own. */
static void complete_reference(ps_plan *plan)
{
    plan->reference.rule.timeline = plan->timeline;
    if (plan->choices.accuracy == 0)
        return;
    plan->reference.rule = plan->fine.rule;
    plan->reference.parts = 2;
}

ps_recipe ps_plan_coarse_level(const ps_plan *plan, int level)
{
    ps_recipe recipe = plan->coarse;
    while (level-- > 0)
        recipe.rule.span *= plan->keys.coarsening;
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
           ps_plan_coarse_level(plan, plan->coarse_levels - 1).rule.span <=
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
    /* Adaptive steps keep under that limit themselves, unless the growth could overflow. */
    double growth = plan->survey->growth_rate * (plan->problem->end - plan->problem->start);
    if (outruns_growth(plan, recipe) && (recipe->rule.accuracy == 0 || growth > log(DBL_MAX)))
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
    double steps = ps_count_steps(&plan->fine.rule);
    if (plan->choices.accuracy > 0 && steps > fmax(1e10, 2.0 * fine->steps * problem->slices))
        return ps_refuse_key(scope, problem, "time", "end",
                             "the data varies so fast that about %.0e steps would be needed to "
                             "follow it; shorten the run, or average the data",
                             steps);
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
    plan->accuracy = fmax(choices->accuracy, keys->accuracy);
    if (keys->accuracy > 0)
        keys->tolerance = fmin(keys->tolerance, keys->accuracy / 10);
    plan->departure_factor = 0;
    if (!ps_settings_find(plan->problem->settings, "solver", "tolerance"))
        plan->departure_factor =
            (plan->accuracy > 0 ? plan->accuracy : PS_DEFAULT_ACCURACY) / 100 / keys->tolerance;
    bool controlled = choices->accuracy > 0 && ps_has_embedded_estimate(&choices->fine);
    plan->has_reference = choices->estimate || (plan->accuracy > 0 && !controlled);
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
    plan->reference = make_recipe(plan, "fine", choices->reference);
    complete_fine(plan);
    complete_reference(plan);
    if (choices->method == PS_MGRIT)
        add_mgrit_levels(plan);
    return check_plan(scope, plan);
}
