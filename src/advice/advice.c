/* The choice of schemes, splittings and steps. docs/choosing.md has the measurements behind it. */
#include "advice/advice.h"

#include <math.h>

#include "advice/roughness.h"
#include "advice/trial.h"
#include "propagator/fit.h"

/* Relative splitting errors: what `auto` accepts, and what earns the user's own choice a warning.
 */
static const double SMALL_ERROR = 1e-3, LARGE_ERROR = 0.1;
/* A ratio of coefficients between neighbouring cells that no smooth material shows. */
static const double SHARP_JUMP = 2;
static const ps_scheme *const SECOND_ORDER = &ps_hundsdorfer_verwer, *const DAMPING =
                                                                         &ps_fractional_euler;

typedef struct {
    ps_scope *scope;
    const ps_plan *plan;
    const ps_case *problem;
    ps_advice *advice;
    const char *roughness; /* what keeps split operators from nearly commuting, or NULL */
    bool rough_start;
} adviser;

#define explain(a, which, ...)                                                                     \
    ps_print((a)->advice->reasons[which], sizeof(a)->advice->reasons[0], __VA_ARGS__)

static const char *rough_structure(const ps_case *problem, const ps_survey *survey)
{
    if (survey->outruns_grid)
        return "the flow needs a limiter";
    if (!problem->is_linear && !problem->varying.only_source)
        return "a coefficient or a boundary depends on u or t";
    if (survey->jump > SHARP_JUMP)
        return "the materials jump";
    if (survey->masked)
        return "the mask has edges";
    if (ps_is_graded(&problem->grid))
        return "the grid is graded";
    if (problem->patch_count)
        return "the boundary has patches";
    if (problem->source_count)
        return "a point source is sharp";
    return problem->next ? rough_structure(problem->next, survey) : NULL;
}

static ps_status look_for_roughness(adviser *a)
{
    if (a->problem->grid.dims > 1)
        PS_TRY(ps_starts_rough(a->scope, a->plan, &a->rough_start));
    a->roughness = rough_structure(a->problem, a->plan->survey);
    if (!a->roughness && a->rough_start)
        a->roughness = "the initial state jumps";
    return PS_OK;
}

static bool unsplit_is_cheap(const adviser *a)
{
    return a->problem->grid.dims == 1 ||
           (a->plan->survey->transformable && !a->problem->solver.linear);
}

/* Fills in what the user left to `auto`. */
static ps_stepping with(ps_stepping given, const ps_scheme *scheme, int splitting)
{
    if (!given.scheme && given.theta == 0 && splitting == PS_UNSPLIT)
        given.theta = scheme->unsplit_theta;
    if (!given.scheme)
        given.scheme = scheme;
    if (given.splitting == PS_AUTO)
        given.splitting = splitting;
    if (given.theta == 0)
        given.theta = given.scheme->default_theta;
    return given;
}

static bool is_controlled(const ps_case *problem)
{
    return !problem->fine.scheme &&
           (problem->solver.accuracy > 0 || !ps_case_sets(problem, "fine", "steps"));
}

/* Most steps are far shorter than the longest, which this holds against the fastest mode. In 1D,
 * rows of one node leave nothing to the vector loops. */
static bool explicit_steps_pay(const adviser *a, int steps)
{
    enum { MOST_STAGES = 20 };
    const ps_case *problem = a->problem;
    return !problem->is_linear && problem->varying.only_source && !a->plan->survey->flows &&
           problem->grid.dims > 1 && is_controlled(problem) && problem->fine.splitting == PS_AUTO &&
           problem->fine.theta == 0 && !problem->solver.linear &&
           ps_plan_stages(a->plan, &(ps_stepping){&ps_chebyshev, .steps = steps}) <= MOST_STAGES;
}

static ps_status choose_fine_splitting(const adviser *a, ps_stepping *fine)
{
    ps_stepping split = with(a->problem->fine, SECOND_ORDER, PS_DIMENSIONAL);
    double error = NAN;
    *fine = with(a->problem->fine, SECOND_ORDER, PS_UNSPLIT);
    if (unsplit_is_cheap(a)) {
        explain(a, PS_WHY_FINE, "unsplit steps need only tridiagonal solves here");
    } else if (a->roughness) {
        explain(a, PS_WHY_FINE, "%s, so splitting would cost accuracy", a->roughness);
    } else if (a->plan->survey->mixed && !split.scheme->takes_mixed) {
        explain(a, PS_WHY_FINE, "only hv splits a full tensor by axis");
    } else if (!a->problem->is_linear && is_controlled(a->problem)) {
        explain(a, PS_WHY_FINE,
                "the source is solved node by node, and the steps adapt to the splitting");
        *fine = split;
    } else {
        PS_TRY(ps_try_splitting(a->scope, a->plan, split, &error));
        if (isnan(error))
            explain(a, PS_WHY_FINE, "no trial could show that splitting is safe");
        else
            explain(a, PS_WHY_FINE, "splitting by axis changes a trial by %.1e%s", error,
                    error > SMALL_ERROR ? ", which is too much" : "");
    }
    if (error <= SMALL_ERROR) {
        *fine = split;
        a->advice->splitting_error = error;
    }
    return PS_OK;
}

/* With the splitting given: second order, unless a trial shows that it suffers from the splitting
 * far more than fie does. */
static ps_status choose_fine_scheme(const adviser *a, ps_stepping *fine)
{
    const ps_stepping *given = &a->problem->fine;
    double *error = &a->advice->splitting_error, other_error = NAN;
    *fine = with(*given, SECOND_ORDER, given->splitting);
    explain(a, PS_WHY_FINE, "second order in time");
    if (given->splitting == PS_UNSPLIT || given->theta != 0 ||
        (given->splitting == PS_DIMENSIONAL && a->plan->survey->mixed))
        return PS_OK;
    ps_stepping other = with(*given, DAMPING, given->splitting);
    PS_TRY(ps_try_splitting(a->scope, a->plan, *fine, error));
    if (*error > SMALL_ERROR)
        PS_TRY(ps_try_splitting(a->scope, a->plan, other, &other_error));
    if (other_error < *error / 2) {
        explain(a, PS_WHY_FINE, "splitting changes a trial by %.1e with fie, and by %.1e with hv",
                other_error, *error);
        *fine = other;
        *error = other_error;
    }
    return PS_OK;
}

static bool is_stiff(const adviser *a, const ps_stepping *fine)
{
    const ps_case *problem = a->problem;
    double step = ps_case_span_lengths(problem, 1).high / fine->steps;
    double h = fmax(ps_finest_width(&problem->grid, PS_X), ps_finest_width(&problem->grid, PS_Y));
    return step * a->plan->survey->diffusivity / (h * h) > 4.0 * fine->steps;
}

static ps_status check_splitting(const adviser *a, const ps_stepping *fine)
{
    ps_advice *advice = a->advice;
    bool one_term = fine->splitting == PS_UNSPLIT ||
                    (fine->splitting == PS_DIMENSIONAL && a->problem->grid.dims == 1);
    if (one_term || !a->problem->solver.splitting_check ||
        (!a->problem->is_linear && (is_controlled(a->problem) || !a->problem->varying.only_source)))
        return PS_OK;
    if (isnan(advice->splitting_error))
        PS_TRY(ps_try_splitting(a->scope, a->plan, *fine, &advice->splitting_error));
    const char *remedy = "use fine.splitting = none or more steps, or check with --estimate "
                         "(solver.splitting_check = off silences this)";
    if (advice->splitting_error > LARGE_ERROR)
        ps_print(advice->warning, sizeof advice->warning,
                 "the fine propagator %s is far off: splitting changes a trial on a small grid by "
                 "%.0f%%; %s",
                 ps_stepping_text(fine).text, 100 * advice->splitting_error, remedy);
    else if (a->rough_start && !fine->scheme->damps_when_split && is_stiff(a, fine))
        ps_print(advice->warning, sizeof advice->warning,
                 "the fine propagator %s may be far off: the initial state jumps, and on this grid "
                 "it damps a jump slowly; %s",
                 ps_stepping_text(fine).text, remedy);
    return PS_OK;
}

/* Split fine steps differ from any polynomial by far more than a low degree does. */
static ps_stepping fitted_coarse(const adviser *a, const ps_choices *choices)
{
    ps_stepping coarse = with(a->problem->coarse, &ps_resolvent, PS_UNSPLIT);
    bool is_split = choices->fine.splitting != PS_UNSPLIT &&
                    (a->problem->grid.dims > 1 || choices->fine.splitting == PS_DD);
    coarse.scheme = &ps_resolvent;
    coarse.theta = coarse.scheme->default_theta;
    if (!ps_case_sets(a->problem, "coarse", "steps"))
        coarse.steps = ps_fit_steps(is_split ? 1e-3 : ps_fitted_error(a->plan, choices->accuracy));
    return coarse;
}

/* Whoever names a coarse propagator, or counts iterations, gets the paper's. */
static bool leaves_coarse(const ps_case *problem)
{
    const ps_stepping *given = &problem->coarse;
    return (!given->scheme || !ps_case_sets(problem, "coarse", "scheme")) &&
           given->splitting == PS_AUTO && given->theta == 0 &&
           !ps_case_sets(problem, "coarse", "steps") &&
           !ps_case_sets(problem, "solver", "iterations");
}

static ps_stepping choose_coarse(const adviser *a, const ps_stepping *fine)
{
    /* The transform basis makes unsplit solves cheap, but boxes rule it out. */
    bool has_boxes = fine->splitting == PS_DD && fine->strips.count > 1;
    bool cheap = unsplit_is_cheap(a) && !has_boxes,
         split = !cheap && !a->roughness && a->problem->is_linear;
    const ps_stepping *given = &a->problem->coarse;
    if (!a->problem->is_linear && leaves_coarse(a->problem)) {
        explain(a, PS_WHY_COARSE, "two steps of second order need the fewest iterations here");
        return with((ps_stepping){.steps = 2}, SECOND_ORDER, PS_UNSPLIT);
    }
    if (given->splitting != PS_AUTO && !given->scheme)
        explain(a, PS_WHY_COARSE, "it damps stiff modes");
    else if (given->splitting == PS_AUTO && (split || cheap))
        explain(a, PS_WHY_COARSE,
                split ? "the problem is smooth, so the cheapest splitting converges"
                      : "unsplit steps need only tridiagonal solves here");
    else if (given->splitting == PS_AUTO)
        explain(a, PS_WHY_COARSE, "%s, so a split one could diverge",
                a->roughness ? a->roughness : "the source uses u");
    return with(*given, DAMPING, split ? PS_DIMENSIONAL : PS_UNSPLIT);
}

/* It may share the fine propagator's splitting only where that is known to be harmless. */
static ps_stepping choose_reference(const adviser *a, const ps_stepping *fine)
{
    bool split = fine->splitting == PS_DIMENSIONAL && !a->roughness && !unsplit_is_cheap(a) &&
                 !(a->advice->splitting_error > LARGE_ERROR);
    ps_stepping reference = {
        .steps = 2 * fine->steps, .strips = fine->strips, .overlap = fine->overlap};
    return with(reference, SECOND_ORDER, split ? PS_DIMENSIONAL : PS_UNSPLIT);
}

/* Steps that the user gave are a floor. Otherwise the run keeps enough of them that a few factors
 * serve it all. */
static int fewest_steps(const ps_case *problem)
{
    enum { FEWEST_IN_A_RUN = 48 };
    return problem->solver.accuracy > 0 && !ps_case_sets(problem, "fine", "steps")
               ? (FEWEST_IN_A_RUN + problem->slices - 1) / problem->slices
               : problem->fine.steps;
}

static ps_status choose_fine(const adviser *a, ps_stepping *fine)
{
    const ps_case *problem = a->problem;
    if (ps_is_explicit(&problem->fine))
        return PS_OK;
    if (explicit_steps_pay(a, fewest_steps(problem))) {
        explain(a, PS_WHY_FINE, "diffusion is slow enough for a few explicit stages a step");
        *fine = with(problem->fine, &ps_chebyshev, PS_UNSPLIT);
        return PS_OK;
    }
    if (problem->fine.splitting == PS_AUTO)
        return choose_fine_splitting(a, fine);
    return problem->fine.scheme ? PS_OK : choose_fine_scheme(a, fine);
}

static void choose_accuracy(const ps_case *problem, ps_choices *choices)
{
    bool has_steps = ps_settings_find(problem->settings, "fine", "steps");
    choices->accuracy = problem->solver.accuracy;
    if (ps_has_embedded_estimate(&choices->fine))
        choices->fine.steps = fewest_steps(problem);
    if (choices->accuracy == 0 && !has_steps && !problem->fine.scheme)
        choices->accuracy = PS_DEFAULT_ACCURACY;
}

/* Implicit Euler, in the form that solves for a correction. */
static void advise_steady(int ranks, ps_advice *advice)
{
    ps_choices *choices = &advice->choices;
    choices->method = &ps_serial;
    choices->fine = (ps_stepping){&ps_douglas_rachford, PS_UNSPLIT, .steps = 1, .theta = 1};
    choices->coarse = choices->reference = choices->fine;
    advice->groups = 1;
    advice->strips = ranks;
}

ps_status ps_advise(ps_scope *scope, const ps_plan *plan, int ranks, ps_advice *advice)
{
    const ps_case *problem = plan->problem;
    adviser a = {.scope = scope, .plan = plan, .problem = problem, .advice = advice};
    *advice = (ps_advice){.choices = plan->choices, .splitting_error = NAN};
    ps_choices *choices = &advice->choices;
    if (problem->steady) {
        advise_steady(ranks, advice);
        return PS_OK;
    }
    PS_TRY(look_for_roughness(&a));
    choices->fine = with(problem->fine, SECOND_ORDER, PS_UNSPLIT);
    PS_TRY(choose_fine(&a, &choices->fine));
    choices->coarse = choose_coarse(&a, &choices->fine);
    PS_TRY(check_splitting(&a, &choices->fine));
    choose_accuracy(problem, choices);
    choices->reference = choose_reference(&a, &choices->fine);
    if (ps_is_fitted(&problem->coarse)) {
        choices->coarse = fitted_coarse(&a, choices);
        advice->reasons[PS_WHY_COARSE][0] = '\0';
    } else if (problem->is_linear && !plan->survey->flows && leaves_coarse(problem)) {
        advice->fitted = fitted_coarse(&a, choices);
    }
    choices->method = problem->solver.method;
    advice->needs_krylov =
        problem->is_linear && a.roughness && choices->coarse.splitting != PS_UNSPLIT;
    return ps_advise_layout(scope, plan, ranks, advice);
}

void ps_advise_unsplit(const ps_case *problem, ps_choices *choices)
{
    int steps = choices->fine.steps;
    choices->fine = with(problem->fine, SECOND_ORDER, PS_UNSPLIT);
    choices->fine.steps = steps;
    choices->reference.splitting = PS_UNSPLIT;
    choices->reference.theta = SECOND_ORDER->unsplit_theta;
    if (problem->coarse.splitting == PS_AUTO)
        choices->coarse.splitting = PS_UNSPLIT;
}

void ps_advise_implicit(const ps_plan *plan, ps_log *log, ps_choices *choices)
{
    const ps_case *problem = plan->problem;
    int steps = choices->fine.steps;
    ps_say(log, "explicit steps do not suit this reaction; starting again with implicit ones");
    choices->fine = with(problem->fine, SECOND_ORDER,
                         rough_structure(problem, plan->survey) ? PS_UNSPLIT : PS_DIMENSIONAL);
    choices->fine.steps = steps;
}

bool ps_advise_after_failure(const ps_plan *plan, ps_log *log, ps_choices *choices)
{
    const ps_case *problem = plan->problem;
    if (plan->may_drop_explicit) {
        ps_advise_implicit(plan, log, choices);
        return true;
    }
    if (problem->is_linear ||
        !((plan->coarse_levels && !problem->solver.method) || plan->may_drop_splitting))
        return false;
    if (plan->may_drop_splitting)
        ps_advise_unsplit(problem, choices);
    if (!problem->solver.method)
        choices->method = &ps_serial;
    ps_say(log, "the run broke down; starting again with sequential, unsplit steps");
    return true;
}

bool ps_advise_fallback(const ps_case *problem, ps_choices *choices, const char **remedy)
{
    bool split = choices->coarse.splitting != PS_UNSPLIT, krylov = choices->method->robust;
    bool counts_iterations =
        problem->solver.tolerance == 0; /* then each one is the user's choice */
    if (split && !counts_iterations && problem->coarse.splitting == PS_AUTO) {
        choices->coarse.splitting = PS_UNSPLIT;
        *remedy = "starting again with an unsplit coarse propagator";
        return true;
    }
    if (!counts_iterations && !problem->solver.method) {
        const ps_method *robust = krylov ? NULL : ps_iterative_method(problem, true, NULL);
        choices->method = robust ? robust : &ps_serial;
        *remedy = robust ? "starting again with gmres"
                         : "starting again with sequential steps, and all ranks on the strip axis";
        return true;
    }
    static const char *const remedies[2][2] = {
        {"set solver.method = gmres, or fine.splitting = none",
         "set fine.splitting = none, or raise solver.restart"},
        {"set coarse.splitting = none, or solver.method = gmres",
         "set coarse.splitting = none, or raise solver.restart"}};
    *remedy = problem->is_linear ? remedies[split][krylov]
                                 : "raise coarse.steps, with coarse.scheme = hv";
    return false;
}
