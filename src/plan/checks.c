#include "plan/checks.h"

#include <float.h>

bool ps_outruns_growth(const ps_plan *plan, const ps_recipe *recipe)
{
    return recipe->stepping.theta * ps_recipe_step(plan->problem, recipe) *
               plan->survey->growth_rate >
           0.9;
}

static ps_status check_nonlinear(ps_scope *scope, const ps_plan *plan, const ps_recipe *recipe)
{
    const ps_case *problem = plan->problem;
    const ps_scheme *scheme = recipe->stepping.scheme;
    double theta = (recipe == &plan->fine ? &problem->fine : &problem->coarse)->theta;
    if (!scheme->implicit_step)
        return ps_refuse_key(scope, problem, recipe->section, "scheme",
                             "%s needs a linear problem, whose coefficients do not depend on t",
                             scheme->variant.word);
    if (!recipe->is_implicit && plan->survey->outruns_grid)
        return ps_refuse_key(
            scope, problem, recipe->section, "splitting",
            "the flow outruns diffusion within a cell, and the limiter that keeps u within its "
            "bounds cannot be split; use none, or cells under 2 D / |v|");
    if (!recipe->is_implicit && !problem->varying.only_source)
        return ps_refuse_key(scope, problem, recipe->section, "splitting",
                             "of the terms that use u or t, only the source and the reaction can "
                             "be split off; use none");
    if (recipe->is_implicit && theta != 0 && fabs(theta - recipe->stepping.theta) > 1e-3 &&
        !problem->steady)
        return ps_refuse_key(scope, problem, recipe->section, "theta",
                             "on a problem that is not linear, unsplit %s has theta = %.4f",
                             scheme->variant.word, scheme->implicit_theta);
    return PS_OK;
}

static ps_status check_symmetry(ps_scope *scope, const ps_plan *plan, const ps_recipe *recipe)
{
    const ps_case *problem = plan->problem;
    if (ps_is_fitted(&recipe->stepping) && (plan->survey->flows || problem->next))
        return ps_refuse_key(
            scope, problem, recipe->section, "scheme",
            "%s is fitted to modes that only decay, and %s can also oscillate; use fie or hv",
            recipe->stepping.scheme->variant.word,
            problem->next ? "those of several unknowns" : "those of a flow");
    if (recipe->stepping.splitting == PS_DD && plan->survey->flows)
        return ps_refuse_key(scope, problem, recipe->section, "splitting",
                             "a subdomain's share of a flow would pile u up in the overlaps; use "
                             "dimensional or none");
    return PS_OK;
}

static ps_status check_explicit(ps_scope *scope, const ps_plan *plan, const ps_recipe *recipe)
{
    const ps_case *problem = plan->problem;
    const char *word = recipe->stepping.scheme->variant.word;
    if (problem->is_linear || !problem->varying.only_source)
        return ps_refuse_key(
            scope, problem, recipe->section, "scheme",
            "%s is for a source that is not linear in u, or couples unknowns, with "
            "no other term that uses u and no coefficient that uses t; use hv",
            word);
    if (plan->survey->flows)
        return ps_refuse_key(scope, problem, recipe->section, "scheme",
                             "%s is not stable for the modes of a flow, which oscillate; use hv",
                             word);
    return PS_OK;
}

static ps_status check_recipe(ps_scope *scope, const ps_plan *plan, const ps_recipe *recipe)
{
    PS_TEMPORARY(temporary, scope);
    ps_split split;
    PS_TRY(check_symmetry(scope, plan, recipe));
    if (ps_is_explicit(&recipe->stepping))
        PS_TRY(check_explicit(scope, plan, recipe));
    else if (!plan->problem->is_linear)
        PS_TRY(check_nonlinear(scope, plan, recipe));
    /* Adaptive steps keep under that limit themselves, unless the growth could overflow. */
    double growth = plan->survey->growth_rate * (plan->problem->end - plan->problem->start);
    if (ps_outruns_growth(plan, recipe) && (recipe->rule.accuracy == 0 || growth > log(DBL_MAX)))
        return ps_refuse_key(
            scope, plan->problem, recipe->section, "steps",
            "a step of %g is too long for growth at the rate %g; keep it under %.3g",
            ps_recipe_step(plan->problem, recipe), plan->survey->growth_rate,
            0.9 / (recipe->stepping.theta * plan->survey->growth_rate));
    return ps_recipe_split(&temporary, plan->problem, recipe, plan->strips, &split);
}

ps_status ps_plan_check(ps_scope *scope, const ps_plan *plan)
{
    const ps_case *problem = plan->problem;
    const ps_stepping *fine = &plan->fine.stepping;
    const char *method = plan->method->variant.word;
    if (!plan->method->iterates && plan->groups > 1)
        return ps_refuse_key(scope, problem, "solver", "method",
                             "%s needs one time rank; use --ranks 1x%d", method,
                             plan->groups * plan->strips);
    if (problem->solver.linear && problem->solver.linear->missing)
        return ps_refuse_key(scope, problem, "solver", "linear", "this build has no %s",
                             problem->solver.linear->missing);
    if (plan->survey->mixed && fine->splitting == PS_DIMENSIONAL && !fine->scheme->takes_mixed)
        return ps_refuse_key(scope, problem, "fine", "splitting",
                             "with %s this cannot take the mixed derivatives of a full tensor; use "
                             "scheme = hv, or splitting = dd or none",
                             fine->scheme->variant.word);
    double steps = ps_count_steps(&plan->fine.rule);
    if (plan->choices.accuracy > 0 && steps > fmax(1e10, 2.0 * fine->steps * problem->slices))
        return ps_refuse_key(scope, problem, "time", "end",
                             "the data varies so fast that about %.0e steps would be needed to "
                             "follow it; shorten the run, or average the data",
                             steps);
    PS_TRY(check_recipe(scope, plan, &plan->fine));
    return plan->coarse_levels ? check_recipe(scope, plan, &plan->coarse) : PS_OK;
}
