#include "advice/layout.h"

#include "theory/cost.h"

/* The model is rough, so time parallelism must promise this gain, and these seconds. */
static const double WORTHWHILE_GAIN = 1.25, WORTHWHILE_SECONDS = 0.05;

typedef struct {
    double seconds;
    const ps_method *method;
    int groups, window;
    bool fitted;
} option;

typedef struct {
    ps_scope *scope;
    const ps_plan *request;
    const ps_advice *advice;
    int ranks;
} search;

/* With one iteration, lanes save work on F but need G between them; and a scan saves steps of G but
 * needs more shifts. The cost model weighs both. */
static ps_status choose_sweeps(ps_scope *scope, ps_plan *plan)
{
    int sweep = plan->problem->solver.sweep;
    ps_plan trial = *plan;
    double least = INFINITY;
    for (int way = 0; way < 4; way++) {
        ps_cost cost;
        trial.would_scan = sweep == PS_AUTO ? way / 2 : sweep == PS_SCAN;
        trial.steps_on = way % 2;
        PS_TRY(ps_plan_complete(scope, &trial));
        PS_TRY(ps_cost_predict(scope, &trial, &cost));
        if (cost.total + cost.updates < least) {
            least = cost.total + cost.updates;
            plan->would_scan = trial.would_scan;
            plan->steps_on = trial.steps_on;
        }
    }
    return ps_plan_complete(scope, plan);
}

ps_status ps_advice_apply(ps_scope *scope, const ps_advice *advice, ps_plan *plan)
{
    plan->choices = advice->choices;
    plan->groups = advice->groups;
    plan->strips = advice->strips;
    if (!plan->choices.method->iterates && !plan->problem->solver.method) {
        plan->strips *= plan->groups;
        plan->groups = 1;
    }
    plan->would_scan = plan->steps_on = false;
    PS_TRY(ps_plan_complete(scope, plan));
    return plan->sweeps.skips_guess ? choose_sweeps(scope, plan) : PS_OK;
}

static void take(option chosen, int ranks, ps_advice *advice)
{
    advice->choices.method = chosen.method;
    advice->choices.window = chosen.window;
    if (chosen.fitted)
        advice->choices.coarse = advice->fitted;
    advice->groups = chosen.groups;
    advice->strips = ranks / chosen.groups;
}

static bool chooses_window(const ps_plan *request)
{
    return !request->problem->solver.method && !ps_case_sets(request->problem, "solver", "window");
}

/* An option that the plan refuses just loses. If all do, the refusal comes when one is applied. One
 * that needs too much memory gets a smaller window, or loses to all that fit. */
static ps_status weigh(const search *j, option candidate, option *best)
{
    ps_plan plan = *j->request;
    ps_advice advice = *j->advice;
    ps_cost cost;
    double bytes;
    take(candidate, j->ranks, &advice);
    ps_status status = ps_advice_apply(j->scope, &advice, &plan);
    if (status != PS_OK || (candidate.fitted && !plan.sweeps.proves))
        return status == PS_BAD_INPUT ? PS_OK : status;
    PS_TRY(ps_plan_memory(j->scope, &plan, &bytes));
    bool fits = bytes <= 0.8 * plan.memory || !plan.coarse_levels;
    if (!fits && candidate.fitted && chooses_window(j->request) && plan.group_slices > 1) {
        candidate.window = plan.groups * (plan.group_slices / 2);
        return weigh(j, candidate, best);
    }
    PS_TRY(ps_cost_predict(j->scope, &plan, &cost));
    candidate.seconds = (cost.total + cost.updates) * (fits ? 1 : 1e9);
    if (candidate.seconds < best->seconds)
        *best = candidate;
    return PS_OK;
}

/* Slices beyond a full batch for each group would only take memory. */
static ps_status weigh_fitted(const search *j, const ps_method *method, int groups, option *best)
{
    int slices = j->request->problem->slices, most = PS_LARGEST_BATCH * groups,
        windows = (slices + most - 1) / most;
    option candidate = {0, method, groups, .fitted = true};
    if (!j->advice->fitted.scheme || !method->shortens_sweeps)
        return PS_OK;
    if (windows > 1 && chooses_window(j->request))
        candidate.window = (slices + windows * groups - 1) / (windows * groups) * groups;
    return weigh(j, candidate, best);
}

/* Several iterations pay only on several groups, unless the user asks for them. */
static ps_status weigh_layouts(const search *j, const ps_method *method, bool plain, option *best)
{
    bool is_given =
        j->advice->choices.method || !method->iterates || ps_is_fitted(&j->advice->choices.coarse);
    for (int groups = 1; groups <= j->ranks; groups++) {
        if (j->request->groups ? groups != j->request->groups : j->ranks % groups != 0)
            continue;
        if (plain && (groups > 1 || is_given))
            PS_TRY(
                weigh(j, (option){0, method, groups, .window = j->advice->choices.window}, best));
        PS_TRY(weigh_fitted(j, method, groups, best));
    }
    return PS_OK;
}

static void explain_method(const ps_plan *plan, int ranks, option serial, option parallel,
                           ps_advice *advice)
{
    char *reason = advice->reasons[PS_WHY_METHOD];
    size_t size = sizeof advice->reasons[0];
    const ps_method *method = advice->choices.method;
    if (!method->iterates && ps_flow_dominates(plan->survey))
        ps_print(reason, size,
                 "the flow dominates (Peclet number %.2g), so an iteration in time would converge "
                 "slowly",
                 plan->survey->peclet);
    else if (!method->iterates && (ranks == 1 || plan->groups))
        ps_print(reason, size, "with one time rank, solving slices together would not pay here");
    else if (!method->iterates)
        ps_print(reason, size, "%d ranks are too few for time parallelism to pay", ranks);
    else if (method->robust)
        ps_print(reason, size,
                 "with a split coarse propagator, parareal could diverge on this problem");
    else if (plan->groups > 1)
        ps_print(reason, size, "the fastest for %d time ranks, by the cost model", plan->groups);
    else
        ps_print(reason, size,
                 "%.1f times as fast as sequential steps on these ranks, by the cost model%s",
                 serial.seconds / parallel.seconds,
                 parallel.groups == 1 ? ": slices share their passes over memory" : "");
}

static ps_status choose_method(const search *j, ps_advice *advice, option *chosen)
{
    const ps_case *problem = j->request->problem;
    const ps_method *first = ps_iterative_method(problem, advice->needs_krylov, NULL);
    option serial = {INFINITY, &ps_serial, .groups = 1};
    option parallel = {INFINITY, first ? first : &ps_serial, .groups = j->request->groups};
    PS_TRY(weigh_layouts(j, &ps_serial, true, &serial));
    for (int robust = 0; robust < 2; robust++)
        for (const ps_method *m = NULL; (m = ps_iterative_method(problem, robust, m));)
            PS_TRY(weigh_layouts(j, m, robust == advice->needs_krylov, &parallel));
    bool pays = !ps_flow_dominates(j->request->survey) &&
                WORTHWHILE_GAIN * parallel.seconds + WORTHWHILE_SECONDS < serial.seconds;
    *chosen = j->request->groups > 1 || pays ? parallel : serial;
    advice->choices.method = chosen->method;
    explain_method(j->request, j->ranks, serial, parallel, advice);
    return PS_OK;
}

ps_status ps_advise_layout(ps_scope *scope, const ps_plan *plan, int ranks, ps_advice *advice)
{
    search j = {scope, plan, advice, ranks};
    option best = {INFINITY, advice->choices.method, ps_max(plan->groups, 1),
                   .window = advice->choices.window};
    PS_TRY(best.method ? weigh_layouts(&j, best.method, true, &best)
                       : choose_method(&j, advice, &best));
    take(best, ranks, advice);
    if (best.fitted)
        ps_print(advice->reasons[PS_WHY_COARSE], sizeof advice->reasons[0],
                 "it is right to the tolerance, so one iteration will do");
    return PS_OK;
}
