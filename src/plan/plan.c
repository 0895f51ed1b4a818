#include "plan/plan.h"

#include <float.h>
#include <string.h>

#include "linear/solvers.h"
#include "plan/catalogue.h"
#include "plan/checks.h"
#include "propagator/external.h"
#include "propagator/fit.h"

/* A small error constant does not make the error small: the next term takes over. */
static const double LEAST_ERROR_CONSTANT = 0.04;

void ps_share_records(MPI_Comm comm, ps_choices *choices)
{
    enum { METHOD = 3, RECORDS };
    ps_stepping *steppings[METHOD] = {&choices->fine, &choices->coarse, &choices->reference};
    int rows[RECORDS] = {[METHOD] =
                             ps_variant_number(&ps_all_variants, PS_METHODS, choices->method)};
    for (int n = 0; n < METHOD; n++)
        rows[n] = ps_variant_number(&ps_all_variants, PS_SCHEMES, steppings[n]->scheme);
    MPI_Bcast(rows, RECORDS, MPI_INT, 0, comm);
    for (int n = 0; n < METHOD; n++)
        steppings[n]->scheme = (const ps_scheme *)ps_scheme_row(rows[n]);
    choices->method = (const ps_method *)ps_method_row(rows[METHOD]);
}

/* Rough counts, by which a solver is chosen. */
enum { LEVELS_OF_STEPS = 4, ITERATIONS = 5, STEADY_SOLVES = 10 };
enum { NEWTON_ITERATIONS = 3, SOLVES_FOR_A_MATRIX = 20 };

ps_solver_task ps_plan_task(const ps_plan *plan, const ps_recipe *recipe, const ps_stage *stage,
                            int rank)
{
    const ps_case *problem = plan->problem;
    const ps_stepping *stepping = &recipe->stepping;
    bool is_fine = !strcmp(recipe->section, "fine");
    ps_solver_task task = {
        &plan->sizes,
        stepping->splitting,
        plan->strips,
        stage,
        rank,
        recipe->batch,
        recipe->tolerance,
        .solves = (double)problem->slices * stepping->steps * stepping->scheme->sweeps,
        .shifts = ps_max(problem->points.count, 1),
        .slices = is_fine && !plan->steps_on ? ps_min(plan->group_slices, PS_LARGEST_BATCH) : 1};
    if (is_fine && plan->choices.accuracy > 0)
        task.shifts = fmax(task.shifts, plan->keys.accuracy > 0 ? LEVELS_OF_STEPS : 1);
    if (ps_is_fitted(stepping))
        task.solves = (double)problem->slices * ps_fit_degree(stepping->steps);
    if (plan->coarse_levels)
        task.solves *= (plan->sweeps.proves ? 1.0 : ITERATIONS) / plan->groups;
    task.pace = (double)problem->slices * stepping->steps * stepping->scheme->sweeps;
    if (recipe->is_implicit) {
        task.solves *= NEWTON_ITERATIONS;
        task.shifts = task.solves / SOLVES_FOR_A_MATRIX + LEVELS_OF_STEPS;
        task.slices = 1;
        task.tolerance = 0.01;
    }
    if (problem->steady)
        task.pace = task.solves = STEADY_SOLVES;
    return task;
}

/* Errors of single solves mostly fade or cancel, but in slow modes they add up over the steps. */
static double solver_tolerance(const ps_plan *plan)
{
    static const double FINEST = 1e-13, STEADY = 1e-8;
    const ps_case *problem = plan->problem;
    double steps = fmax((double)problem->slices * plan->choices.fine.steps, 100);
    double tolerance = (plan->accuracy > 0 ? plan->accuracy : PS_DEFAULT_ACCURACY) / steps;
    if (problem->steady)
        tolerance = STEADY;
    if (plan->coarse_levels && !plan->sweeps.proves)
        tolerance = fmin(tolerance, plan->keys.tolerance / sqrt(steps));
    if (ps_case_sets(problem, "solver", "tolerance"))
        tolerance = fmin(tolerance, plan->keys.tolerance / steps);
    return fmax(tolerance, FINEST);
}

double ps_fitted_error(const ps_plan *request, double accuracy)
{
    const ps_case *problem = request->problem;
    double tolerance = problem->solver.tolerance > 0 ? problem->solver.tolerance : 1e-4;
    if (accuracy > 0 && !ps_case_sets(problem, "solver", "tolerance"))
        tolerance = fmin(tolerance, accuracy / 100);
    return tolerance / (2.0 * problem->slices * sqrt(request->survey->capacity_ratio));
}

/* The basis costs a transform for every snapshot, so it is used only where it replaces a factor. */
static bool choose_transform(const ps_plan *plan)
{
    const ps_choices *choices = &plan->choices;
    const ps_stepping *used[] = {&choices->fine,
                                 plan->coarse_levels ? &choices->coarse : &choices->fine,
                                 plan->has_reference ? &choices->reference : &choices->fine};
    bool helps = false, possible = plan->survey->transformable && plan->problem->grid.dims > 1 &&
                                   !plan->problem->solver.linear;
    for (int i = 0; i < PS_COUNT(used); i++) {
        helps |= used[i]->splitting != PS_DIMENSIONAL;
        possible &= used[i]->splitting != PS_DD || used[i]->strips.count == 1;
    }
    return helps && possible;
}

static bool is_split(const ps_plan *plan, const ps_stepping *stepping)
{
    return stepping->splitting == PS_DD ||
           (stepping->splitting == PS_DIMENSIONAL && plan->problem->grid.dims > 1);
}

static ps_recipe make_recipe(const ps_plan *plan, const char *section, ps_stepping stepping)
{
    static const double STIFFNESS_BEFORE_DROPPING = 20;
    bool is_explicit = ps_is_explicit(&stepping);
    bool is_implicit = !plan->problem->is_linear && !is_split(plan, &stepping) && !is_explicit;
    if (stepping.theta == 0)
        stepping.theta = stepping.scheme->default_theta;
    if (is_implicit && stepping.scheme->implicit_theta != 0)
        stepping.theta = stepping.scheme->implicit_theta;
    ps_recipe recipe = {section,
                        stepping,
                        .tolerance = solver_tolerance(plan),
                        .rule = {plan->problem, .steps = stepping.steps},
                        .stride = 1,
                        .parts = 1,
                        .batch = 1,
                        .factor_sets = 1,
                        .most_stiffness =
                            plan->problem->fine.scheme ? INFINITY : STIFFNESS_BEFORE_DROPPING,
                        .is_implicit = is_implicit};
    if (ps_is_fitted(&stepping))
        recipe.tolerance = fmax(ps_fitted_error(plan, plan->accuracy) / 8, 1e-13);
    ps_solver_task task = ps_plan_task(plan, &recipe, NULL, 0);
    recipe.linear =
        is_explicit ? &ps_no_solver : ps_choose_solver(&task, plan->problem->solver.linear);
    return recipe;
}

/* N equal steps leave a transient with an error of up to 1.35 constant / N^2 of its size. The
 * paper's schemes take the data at the very ends of fixed steps, even where it jumps. */
static ps_step_rule fine_step_rule(const ps_plan *plan)
{
    const ps_stepping *fine = &plan->fine.stepping;
    double accuracy = plan->choices.accuracy;
    double constant = fmax(ps_estimator_of(fine).error_constant, LEAST_ERROR_CONSTANT);
    return (ps_step_rule){.problem = plan->problem,
                          .timeline =
                              accuracy > 0 || fine->scheme->one_sided ? plan->timeline : NULL,
                          .steps = fine->steps,
                          .accuracy = accuracy,
                          .fading = fmin(sqrt(accuracy / (2.5 * constant)), 0.5),
                          .longest = 0.5 / (fine->theta * plan->survey->growth_rate),
                          .stretches = ps_has_embedded_estimate(fine) && !plan->fine.is_implicit &&
                                       !ps_is_explicit(fine)};
}

/* The embedded difference is a multiple of tau^2 u'', and the error over a whole run about
 * tau^2 u'' / 10. A splitting's own error enters the difference in full. Growth adds errors up, and
 * so does a flow, for each width of its own that it moves a front. */
static ps_control fine_control(const ps_plan *plan)
{
    enum { ALL_DEMANDS = 1 << 16, LEVELS_BEFORE_DROPPING = 3, LEVELS_BEFORE_NEWTON = 10 };
    const ps_stepping *fine = &plan->fine.stepping;
    ps_estimator estimator = ps_estimator_of(fine);
    double growth =
        fmin(plan->survey->growth_rate * (plan->problem->end - plan->problem->start), 50);
    double weight = 1;
    if (!is_split(plan, fine) && estimator.difference > 0)
        weight = 2.5 * fmax(estimator.error_constant, LEAST_ERROR_CONSTANT) / estimator.difference;
    int patience = plan->problem->is_linear ? LEVELS_BEFORE_DROPPING : LEVELS_BEFORE_NEWTON;
    bool adapts = plan->choices.accuracy > 0 && ps_has_embedded_estimate(fine);
    ps_control control = {
        .accuracy = adapts ? plan->choices.accuracy : 0,
        .weight = weight * (1 + growth / 5) * (1 + sqrt(plan->survey->peclet) / 10),
        .stiff_damping = fmax(estimator.stiff_damping + 0.03, 0.25),
        .demand_room = adapts ? ps_min(ps_max(ALL_DEMANDS / plan->keys.window, 48), 4096) : 0,
        .most_extra_levels =
            plan->may_drop_splitting || plan->may_drop_explicit ? patience : DBL_MAX_EXP,
        .guessed_starts = plan->coarse_levels > 0,
        .grows = growth > 0,
        .unknown_count = plan->problem->unknown_count};
    PS_EACH (unknown, plan->problem) {
        control.grows |= (unknown->source->depends & PS_ON_U) != 0;
        control.scales[unknown->number].variation = plan->choices.variations[unknown->number];
    }
    return control;
}

static void complete_fine(ps_plan *plan)
{
    const ps_case *problem = plan->problem;
    ps_recipe *fine = &plan->fine;
    bool split = is_split(plan, &fine->stepping), inspects = fine->stepping.scheme->residual;
    plan->may_drop_splitting = split && problem->fine.splitting == PS_AUTO && plan->timeline;
    plan->may_drop_explicit = ps_is_explicit(&fine->stepping) && !problem->fine.scheme;
    bool checks = plan->choices.accuracy > 0 || problem->solver.splitting_check;
    plan->watches_splitting =
        plan->may_drop_splitting || (split && inspects && checks && plan->timeline);
    fine->is_fine = true;
    fine->rule = fine_step_rule(plan);
    fine->control = fine_control(plan);
    fine->estimates =
        ps_has_embedded_estimate(&fine->stepping) && (!split || plan->choices.accuracy > 0);
    fine->inspects = plan->watches_splitting && inspects;
    if (fine->linear->lanes && !plan->steps_on && !fine->is_implicit && !problem->next)
        fine->batch = ps_min(plan->group_slices, fine->linear->lanes);
    ps_stepping second_order = fine->stepping;
    second_order.scheme = &ps_hundsdorfer_verwer;
    second_order.theta = 0;
    plan->inspector = make_recipe(plan, "fine", second_order);
    plan->inspector.rule.timeline = plan->timeline;
    plan->inspector.control.weight = 1;
    plan->inspector.inspects = plan->watches_splitting && !inspects;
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
        recipe.stride *= plan->keys.coarsening;
    return recipe;
}

double ps_plan_stages(const ps_plan *plan, const ps_stepping *stepping)
{
    double step = ps_case_span_lengths(plan->problem, 1).high / stepping->steps;
    return stepping->scheme->stages(step * ps_fastest_rate(&plan->problem->grid, plan->survey));
}

/* A level pays only if it still has a few points. Those below the first move only changes. */
static void add_mgrit_levels(ps_plan *plan)
{
    while (plan->problem->is_linear && plan->coarse_levels + 1 < plan->keys.levels &&
           ps_plan_coarse_level(plan, plan->coarse_levels - 1).stride <=
               plan->keys.window / 2 / plan->keys.coarsening) {
        ps_recipe next = ps_plan_coarse_level(plan, plan->coarse_levels);
        if (ps_outruns_growth(plan, &next))
            break;
        plan->coarse_levels++;
    }
    plan->keys.levels = plan->coarse_levels + 1;
}

/* A scan needs slices that are all alike, and shifts as long as the run. */
static ps_sweeps allowed_sweeps(const ps_plan *plan)
{
    const ps_case *problem = plan->problem;
    const ps_choices *choices = &plan->choices;
    const ps_stepping *fine = &choices->fine;
    ps_sweeps sweeps = {.proves = plan->method->shortens_sweeps && ps_is_fitted(&choices->coarse) &&
                                  problem->is_linear && !is_split(plan, fine) &&
                                  plan->keys.tolerance > 0 && plan->keys.iterations > 0};
    sweeps.skips_guess = sweeps.proves && choices->accuracy == 0;
    sweeps.scans = sweeps.skips_guess && plan->would_scan && plan->groups > 1 &&
                   plan->groups <= plan->keys.window && !problem->points.count &&
                   plan->survey->growth_rate == 0;
    return sweeps;
}

static void settle_method(ps_plan *plan)
{
    const ps_choices *choices = &plan->choices;
    ps_solver_keys *keys = &plan->keys;
    *keys = plan->problem->solver;
    keys->method = choices->method;
    plan->accuracy = fmax(choices->accuracy, keys->accuracy);
    if (keys->accuracy > 0)
        keys->tolerance = fmin(keys->tolerance, keys->accuracy / 10);
    plan->departure_factor = 0;
    if (!ps_case_sets(plan->problem, "solver", "tolerance"))
        plan->departure_factor =
            (plan->accuracy > 0 ? plan->accuracy : PS_DEFAULT_ACCURACY) / 100 / keys->tolerance;
    plan->method = choices->method;
    plan->coarse_levels = plan->method->iterates;
    if (!plan->method->iterates) {
        keys->window = 1;
        keys->iterations = 0;
    }
    if (plan->method->iterates && choices->window)
        keys->window = ps_min(keys->window, choices->window);
    plan->group_slices = (keys->window + plan->groups - 1) / plan->groups;
}

static void make_recipes(ps_plan *plan)
{
    const ps_choices *choices = &plan->choices;
    bool controlled = choices->accuracy > 0 && ps_has_embedded_estimate(&choices->fine);
    plan->has_reference =
        (choices->estimate || (plan->accuracy > 0 && !controlled)) && !plan->problem->steady;
    plan->sweeps = allowed_sweeps(plan);
    plan->transformed = choose_transform(plan);
    plan->sizes = ps_sizes_of(plan->problem, plan->survey, plan->threads, plan->transformed);
    plan->fine = make_recipe(plan, "fine", choices->fine);
    plan->coarse = make_recipe(plan, "coarse", choices->coarse);
    plan->reference = make_recipe(plan, "fine", choices->reference);
    complete_fine(plan);
    complete_reference(plan);
}

ps_status ps_plan_complete(ps_scope *scope, ps_plan *plan)
{
    settle_method(plan);
    if (plan->problem->stepper) {
        plan->fine = plan->reference = ps_external_recipe(plan->problem, true);
        plan->coarse = ps_external_recipe(plan->problem, false);
    } else {
        make_recipes(plan);
    }
    if (plan->method->multilevel)
        add_mgrit_levels(plan);
    return plan->problem->stepper ? PS_OK : ps_plan_check(scope, plan);
}
