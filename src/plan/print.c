#include <string.h>

#include "case/idle.h"
#include "case/keys.h"
#include "plan/plan.h"
#include "propagator/fit.h"

static ps_place counts_text(const int *counts, int count)
{
    ps_place out = {""};
    for (int i = 0; i < count; i++)
        ps_print(out.text + strlen(out.text), sizeof out.text - strlen(out.text), "%s%d",
                 i ? " x " : "", counts[i]);
    return out;
}

ps_place ps_stepping_text(const ps_stepping *stepping)
{
    ps_place out;
    ps_print(out.text, sizeof out.text, "%s/%s", stepping->scheme->variant.word,
             ps_word_of("fine", "splitting", stepping->splitting).text);
    return out;
}

static void print_recipe(const ps_plan *plan, const ps_recipe *recipe, ps_log *log)
{
    const ps_stepping *stepping = &recipe->stepping;
    char theta[48] = "", strips[192] = "";
    if (stepping->theta != stepping->scheme->default_theta)
        ps_print(theta, sizeof theta, ", theta %.4g", stepping->theta);
    if (stepping->splitting == PS_DD)
        ps_print(strips, sizeof strips, ", %s strips, overlap %g",
                 counts_text(stepping->strips.along, stepping->strips.count).text,
                 stepping->overlap);
    char steps[96];
    if (ps_is_fitted(stepping))
        ps_print(steps, sizeof steps, "about %d solves a slice%s", ps_fit_degree(stepping->steps),
                 plan->sweeps.scans ? ", swept by a scan" : "");
    else if (recipe->rule.accuracy > 0)
        ps_print(steps, sizeof steps, "%d or more steps a slice, for accuracy %g", stepping->steps,
                 recipe->rule.accuracy);
    else
        ps_print(steps, sizeof steps, "%d step%s of %s%.4g a slice", stepping->steps,
                 stepping->steps > 1 ? "s" : "", plan->problem->points.count ? "up to " : "",
                 ps_recipe_step(plan->problem, recipe));
    ps_say(log, "%-7s %s%s%s, %s, %s solver", recipe->section, ps_stepping_text(stepping).text,
           theta, strips, steps, ps_is_explicit(stepping) ? "no" : recipe->linear->name);
}

static void warn_of_missed_data(const ps_plan *plan, ps_log *log)
{
    static const double LARGE_SHARE = 0.03;
    const ps_signal *missed = plan->timeline->breaks.too_many;
    double step = ps_recipe_step(plan->problem, &plan->fine);
    if (missed)
        ps_warn_of_key(log, missed->unknown, missed->section, missed->key,
                       "the data switches more than %d times, and steps end only on those; the "
                       "accuracy is not assured",
                       PS_MOST_BREAKS);
    else if (plan->choices.accuracy == 0 &&
             (missed = ps_timeline_missed(plan->timeline, plan->problem, plan->fine.stepping.steps,
                                          plan->fine.rule.timeline, LARGE_SHARE)))
        ps_warn_of_key(log, missed->unknown, missed->section, missed->key,
                       "fixed steps of %.4g are too long to follow this in time, so the time error "
                       "may be large; use more steps, or set solver.accuracy",
                       step);
}

static const char *why_idle(const ps_recipe *recipe)
{
    if (recipe->stepping.splitting == PS_DD)
        return "each needs a strip";
    return recipe->linear->needs_one_rank ? "its direct solve runs on one" : "each needs a column";
}

static ps_status warn_of_recipe(ps_scope *scope, const ps_plan *plan, const ps_recipe *recipe,
                                ps_log *log)
{
    PS_TEMPORARY(temporary, scope);
    const ps_stepping *stepping = &recipe->stepping;
    ps_split split;
    PS_TRY(ps_recipe_split(&temporary, plan->problem, recipe, plan->strips, &split));
    if (split.working_ranks < plan->strips)
        ps_warn(log, "%d of %d strip ranks are idle in the %s propagator: %s",
                plan->strips - split.working_ranks, plan->strips, recipe->section,
                why_idle(recipe));
    for (int axis = 0; stepping->splitting == PS_DD && axis < stepping->strips.count; axis++)
        if (stepping->overlap * plan->problem->grid.cells[axis] < 2)
            ps_warn(log,
                    "[%s] overlap = %g is under two cells along %c, which costs accuracy and "
                    "iterations",
                    recipe->section, stepping->overlap, 'x' + axis);
    return PS_OK;
}

static void print_method(const ps_plan *plan, ps_log *log)
{
    const ps_solver_keys *keys = &plan->keys;
    const ps_method *method = plan->method;
    char detail[128] = "", window[48] = "";
    if (method->describe)
        method->describe(keys, detail, sizeof detail);
    if (keys->window < plan->problem->slices)
        ps_print(window, sizeof window, ", %d slices at a time", keys->window);
    if (method->iterates)
        ps_say(log, "method  %s%s, tolerance %g, up to %d iterations%s", method->variant.word,
               detail, keys->tolerance, keys->iterations, window);
    else
        ps_say(log, "method  %s%s", method->variant.word, detail);
}

static void print_problem(const ps_case *problem, ps_log *log)
{
    const ps_grid *grid = &problem->grid;
    char shape[64] = "", time[96] = "steady";
    if (grid->geometry != PS_CARTESIAN)
        ps_print(shape, sizeof shape, ", %s",
                 ps_word_of("domain", "geometry", grid->geometry).text);
    if (!problem->steady)
        ps_print(time, sizeof time, "t from %g to %g in %d slices", problem->start, problem->end,
                 problem->slices);
    ps_say(log, "problem %s cells%s, %s", counts_text(grid->cells, grid->dims).text, shape, time);
    PS_EACH (unknown, problem) {
        const char *flow = unknown->varying.limits_flow ? "flows, with limited slopes"
                                                        : "flows, with central differences";
        if (ps_has_flow(unknown))
            ps_say(log, "        %s %s", unknown->name, flow);
        else if (unknown->is_named)
            ps_say(log, "        %s %s", unknown->name,
                   ps_is_mobile(unknown) ? "diffuses" : "stays in place");
    }
}

static void warn_of_idle_groups(const ps_plan *plan, ps_log *log)
{
    if (plan->groups > plan->keys.window)
        ps_warn(log, "%d of %d time ranks are idle: %s", plan->groups - plan->keys.window,
                plan->groups,
                plan->method->iterates ? "each needs a slice" : "the method uses one");
}

static void print_stepper_plan(const ps_plan *plan, ps_log *log)
{
    const ps_case *problem = plan->problem;
    ps_say(log, "problem a stepper with %d values, t from %g to %g in %d slices",
           problem->stepper->total, problem->start, problem->end, problem->slices);
    print_method(plan, log);
    ps_say(log, "steps   %d fine and %d coarse in a slice", problem->fine.steps,
           problem->coarse.steps);
    ps_say(log, "ranks   %dx%d (time x strip)", plan->groups, plan->strips);
    warn_of_idle_groups(plan, log);
}

static ps_status warn_of_choices(ps_scope *scope, const ps_plan *plan, ps_log *log)
{
    const ps_case *problem = plan->problem;
    const ps_stepping *fine = &plan->fine.stepping;
    if (plan->coarse_levels && fine->theta < fine->scheme->stalls_below_theta &&
        fine->splitting == PS_DD)
        ps_warn(log,
                "%s with theta near %g and dd does not damp stiff modes, which stalls the "
                "iteration; use scheme = hv",
                fine->scheme->variant.word, fine->scheme->least_theta);
    if (plan->groups > 1 && ps_flow_dominates(plan->survey))
        ps_warn(log,
                "the flow dominates, so the iteration in time may need one round for each slice; "
                "--ranks 1x%d will be faster",
                plan->groups * plan->strips);
    if (problem->solver.linear && plan->survey->flows)
        ps_warn_of_key(log, problem, "solver", "linear",
                       "this has no effect with a flow, which needs a solver of its own");
    warn_of_missed_data(plan, log);
    PS_TRY(warn_of_recipe(scope, plan, &plan->fine, log));
    return plan->coarse_levels ? warn_of_recipe(scope, plan, &plan->coarse, log) : PS_OK;
}

ps_status ps_plan_print(ps_scope *scope, const ps_plan *plan, ps_log *log)
{
    const ps_case *problem = plan->problem;
    if (problem->stepper) {
        print_stepper_plan(plan, log);
        return PS_OK;
    }
    double memory;
    PS_TRY(ps_plan_memory(scope, plan, &memory));
    print_problem(problem, log);
    if (problem->steady) {
        ps_say(log, "method  steady state, %s solver", plan->fine.linear->name);
    } else {
        print_method(plan, log);
        print_recipe(plan, &plan->fine, log);
    }
    if (plan->coarse_levels)
        print_recipe(plan, &plan->coarse, log);
    ps_say(log, "ranks   %dx%d (time x strip), %d thread%s each, %s kernels", plan->groups,
           plan->strips, plan->threads, plan->threads > 1 ? "s" : "", plan->kernels->name);
    ps_say(log, "memory  %s a rank", ps_bytes(memory).text);
    warn_of_idle_groups(plan, log);
    return warn_of_choices(scope, plan, log);
}
