#include "advice/layout.h"

#include "theory/cost.h"

/* The iteration count is only a guess, so time parallelism must promise this gain. */
static const double WORTHWHILE_GAIN = 1.3;

typedef struct {
    double seconds;
    const ps_method *method;
    int groups;
} option;

ps_status ps_advice_apply(ps_scope *scope, const ps_advice *advice, ps_plan *plan)
{
    plan->choices = advice->choices;
    plan->groups = advice->groups;
    plan->strips = advice->strips;
    if (!plan->choices.method->iterates && !plan->problem->solver.method) {
        plan->strips *= plan->groups;
        plan->groups = 1;
    }
    return ps_plan_complete(scope, plan);
}

/* An option that the plan refuses just loses. If all do, the refusal comes when one is applied. */
static ps_status weigh(ps_scope *scope, ps_plan plan, ps_advice advice, int ranks, option candidate,
                       option *best)
{
    ps_cost cost;
    advice.choices.method = candidate.method;
    advice.groups = candidate.groups;
    advice.strips = ranks / candidate.groups;
    ps_status status = ps_advice_apply(scope, &advice, &plan);
    if (status != PS_OK)
        return status == PS_BAD_INPUT ? PS_OK : status;
    PS_TRY(ps_cost_predict(scope, &plan, &cost));
    candidate.seconds = cost.total;
    if (candidate.seconds < best->seconds)
        *best = candidate;
    return PS_OK;
}

static ps_status weigh_layouts(ps_scope *scope, const ps_plan *plan, const ps_advice *advice,
                               int ranks, const ps_method *method, int fewest_groups, option *best)
{
    for (int groups = fewest_groups; groups <= ranks; groups++)
        if (plan->groups ? groups == plan->groups : ranks % groups == 0)
            PS_TRY(weigh(scope, *plan, *advice, ranks, (option){0, method, groups}, best));
    return PS_OK;
}

static void explain_method(const ps_plan *plan, int ranks, option serial, option parallel,
                           ps_advice *advice)
{
    char *reason = advice->reasons[PS_WHY_METHOD];
    size_t size = sizeof advice->reasons[0];
    const ps_method *method = advice->choices.method;
    if (!method->iterates)
        ps_print(reason, size,
                 ranks == 1 || plan->groups ? "with one time rank, iterating only adds work"
                                            : "%d ranks are too few for time parallelism to pay",
                 ranks);
    else if (method->robust)
        ps_print(reason, size,
                 "with a split coarse propagator, parareal could diverge on this problem");
    else if (plan->groups)
        ps_print(reason, size, "the fastest for %d time ranks, by the cost model", plan->groups);
    else
        ps_print(reason, size,
                 "%.1f times as fast as sequential steps on these ranks, by the cost model",
                 serial.seconds / parallel.seconds);
}

static ps_status choose_method(ps_scope *scope, const ps_plan *plan, int ranks, ps_advice *advice)
{
    const ps_method *method = ps_iterative_method(plan->problem, advice->needs_krylov, NULL);
    option serial = {INFINITY, &ps_serial, 1};
    option parallel = {INFINITY, method ? method : &ps_serial, plan->groups};
    PS_TRY(weigh_layouts(scope, plan, advice, ranks, &ps_serial, 1, &serial));
    for (; method; method = ps_iterative_method(plan->problem, advice->needs_krylov, method))
        PS_TRY(weigh_layouts(scope, plan, advice, ranks, method, 2, &parallel));
    option chosen =
        plan->groups > 1 || WORTHWHILE_GAIN * parallel.seconds < serial.seconds ? parallel : serial;
    advice->choices.method = chosen.method;
    advice->groups = chosen.groups;
    explain_method(plan, ranks, serial, parallel, advice);
    return PS_OK;
}

ps_status ps_advise_layout(ps_scope *scope, const ps_plan *plan, int ranks, ps_advice *advice)
{
    if (!advice->choices.method) {
        PS_TRY(choose_method(scope, plan, ranks, advice));
    } else {
        option best = {INFINITY, advice->choices.method, ps_max(plan->groups, 1)};
        PS_TRY(weigh_layouts(scope, plan, advice, ranks, best.method, 1, &best));
        advice->groups = best.groups;
    }
    advice->strips = ranks / advice->groups;
    return PS_OK;
}
