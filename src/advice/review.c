#include "advice/review.h"

#include "advice/advice.h"
#include "formula/enclose.h"

/* The estimates of the steps themselves are near the true error, not above it, and error control
 * aims at the accuracy itself. So a little more is no reason to run again. */
static const double SLACK = 1.5;

/* Relative errors of fixed steps that earn a warning. The second is for a much cruder estimate. */
static const double LARGE_ERROR = 0.01, LARGE_LAG = 0.03;

bool ps_misses_accuracy(const ps_results *results, const ps_plan *plan)
{
    return plan->accuracy > 0 &&
           (ps_results_relative(results, plan, PS_REFERENCE_GAP) > plan->accuracy ||
            ps_results_relative_error(results, plan) > SLACK * plan->accuracy);
}

static bool splitting_is_too_coarse(const ps_results *results, const ps_plan *plan)
{
    if (!plan->may_drop_splitting)
        return false;
    if (plan->accuracy > 0 && plan->fine.estimates)
        return ps_misses_accuracy(results, plan) || results->cut_short;
    double goal = plan->accuracy > 0 ? plan->accuracy : PS_DEFAULT_ACCURACY;
    return ps_results_relative(results, plan, PS_SPLIT_ERROR) > SLACK * goal || results->cut_short;
}

/* It aims at 0.7 of the goal, so that a third run is rare. */
static void add_steps(const ps_results *results, const ps_plan *plan, ps_choices *choices)
{
    double excess = ps_results_relative_error(results, plan) / (0.7 * plan->accuracy);
    double ratio = pow(excess, ps_is_second_order(&choices->fine) ? 0.5 : 1);
    double taken =
        fmax(results->maxima[PS_STEPS_TAKEN] / plan->problem->slices, choices->fine.steps);
    choices->fine.steps = (int)fmin(ceil(taken * fmin(ratio, 1000)), PS_MOST_STEPS / 2.0);
    choices->reference.steps = 2 * choices->fine.steps;
}

bool ps_review_accuracy(const ps_results *results, const ps_plan *plan, ps_log *log,
                        ps_choices *choices)
{
    double error = ps_results_relative_error(results, plan);
    bool knew_range = false;
    if (plan->may_drop_explicit && results->cut_short) {
        ps_advise_implicit(plan, log, choices);
        return true;
    }
    if (splitting_is_too_coarse(results, plan)) {
        ps_say(log, "splitting leaves a relative error of %.1e; starting again without it", error);
        ps_advise_unsplit(plan->problem, choices);
        return true;
    }
    if (!ps_misses_accuracy(results, plan))
        return false;
    ps_say(log, "the relative time error is %.2e; starting again with more steps", error);
    PS_EACH (own, results) {
        knew_range |= choices->variations[own->problem->number] > 0;
        choices->variations[own->problem->number] = ps_width(ps_results_range(own, PS_WHOLE_RANGE));
    }
    bool misjudged_range = ps_results_relative(results, plan, PS_STEP_ERROR) == error &&
                           !knew_range && plan->fine.control.accuracy > 0;
    if (!misjudged_range)
        add_steps(results, plan, choices);
    return true;
}

/* A scheme of first order lags by about half a step. */
static double relative_lag(const ps_results *results, const ps_plan *plan)
{
    double change = 0;
    for (int boundary = 1; boundary < results->boundaries; boundary++) {
        const double *now = ps_measured(results, boundary), *before = now - results->width;
        change = fmax(change, fabs(sqrt(now[PS_NORM_SQUARED]) - sqrt(before[PS_NORM_SQUARED])));
        for (size_t probe = PS_FIRST_PROBE; probe < results->width; probe++)
            change = fmax(change, fabs(now[probe] - before[probe]));
    }
    ps_interval range = ps_results_range(results, PS_WHOLE_RANGE);
    double lag = change / (2 * plan->fine.stepping.steps) - ps_rounding_error(range);
    return fmax(lag > 0 ? lag / ps_width(range) : 0,
                results->next ? relative_lag(results->next, plan) : 0);
}

static void warn_of_fixed_steps(const ps_results *results, const ps_plan *plan, ps_log *log)
{
    double error = ps_results_relative_error(results, plan);
    bool is_large = error > LARGE_ERROR;
    if (!plan->has_reference && !ps_is_second_order(&plan->fine.stepping)) {
        error = relative_lag(results, plan);
        is_large = error > LARGE_LAG;
    }
    if (is_large)
        ps_warn(log,
                "with these fixed steps the time error is estimated at %.2g%% of the range of u; "
                "use more steps%s, or set solver.accuracy",
                100 * error, plan->fine.inspects ? " or fine.splitting = none" : "");
}

/* Widens the bounds by what a formula can impose on u. A supply can push u without bound. */
static ps_status admit(ps_scope *scope, const ps_case *problem, const ps_formula *formula,
                       bool is_supply, ps_interval *bounds)
{
    ps_interval variables[PS_VARIABLES], values;
    ps_case_ranges(problem, variables);
    PS_TRY(ps_bounds_of(scope, formula, variables, &values));
    if (is_supply)
        values = (ps_interval){values.low < 0 ? -INFINITY : INFINITY,
                               values.high > 0 ? INFINITY : -INFINITY};
    *bounds = ps_join(*bounds, values);
    return PS_OK;
}

/* The maximum principle: u stays between its initial and boundary values, on each side to which
 * nothing pushes it. */
static ps_status bounds_of_solution(ps_scope *scope, const ps_results *results, const ps_plan *plan,
                                    ps_interval *bounds)
{
    const ps_case *problem = plan->problem;
    *bounds = problem->steady ? PS_EMPTY : ps_results_range(results, PS_INITIAL_RANGE);
    if (plan->survey->reacts)
        *bounds = ps_join(*bounds, ps_point(0));
    if (plan->survey->growth_rate > 0)
        *bounds = (ps_interval){bounds->low < 0 ? -INFINITY : 0, bounds->high > 0 ? INFINITY : 0};
    PS_TRY(admit(scope, problem, problem->source, true, bounds));
    for (int n = 0; n < problem->source_count; n++)
        PS_TRY(admit(scope, problem, problem->sources[n].rate, true, bounds));
    for (const ps_boundary *face = problem->boundaries;
         face < problem->boundaries + problem->boundary_count; face++) {
        PS_TRY(admit(scope, problem, face->flux, true, bounds));
        if (face->kind->fixes_value || !ps_is_number(face->transfer, 0))
            PS_TRY(admit(scope, problem, face->kind->fixes_value ? face->value : face->ambient,
                         false, bounds));
    }
    return PS_OK;
}

/* The stencil of a full tensor has links of the wrong sign, so it does not keep that principle. */
static ps_status warn_of_undershoot(ps_scope *scope, const ps_results *results, const ps_plan *plan,
                                    ps_log *log)
{
    ps_interval bounds, reached = ps_results_range(results, PS_SNAPSHOT_RANGE);
    PS_TRY(bounds_of_solution(scope, results, plan, &bounds));
    double below = bounds.low - reached.low, above = reached.high - bounds.high;
    double harmless = PS_DEFAULT_ACCURACY * ps_width(reached) + 1e-9 * ps_magnitude(reached);
    if (fmax(below, above) > harmless && isfinite(fmax(below, above)))
        ps_warn(log,
                "u reaches %.4g, though its data keeps it %s %.4g: with anisotropy that is oblique "
                "to the grid the stencil can undershoot. Refine the grid, or align it with the "
                "axes of D",
                below > above ? reached.low : reached.high, below > above ? "above" : "below",
                below > above ? bounds.low : bounds.high);
    return PS_OK;
}

ps_status ps_review_warnings(ps_scope *scope, const ps_results *results, const ps_plan *plan,
                             ps_log *log)
{
    if (plan->problem->stepper)
        return PS_OK;
    if (results->solves.fell_back)
        ps_warn(log,
                "the multigrid stalled, so CHOLMOD or hypre solved instead. The answer stands; "
                "solver.linear = direct or multigrid would save the attempt");
    if (plan->accuracy == 0 && !plan->problem->steady)
        warn_of_fixed_steps(results, plan, log);
    return plan->survey->mixed && plan->problem->is_linear
               ? warn_of_undershoot(scope, results, plan, log)
               : PS_OK;
}
