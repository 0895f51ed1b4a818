/* A dry run: everything that can be known of a case without stepping. */
#include "api/solver.h"
#include "case/keys.h"
#include "output/solution.h"
#include "theory/cost.h"

/* Setting up the cheapest plan samples the initial state, the source and the faces on the real
 * grid, and places the probes. */
static ps_status dry_run(ps_session *session)
{
    static const double MOST_BYTES = 2e9;
    MPI_Comm comm = session->solver->comm;
    ps_stepping cheapest = {.scheme = &ps_hundsdorfer_verwer,
                            .splitting = session->problem.is_linear ? PS_DIMENSIONAL : PS_UNSPLIT,
                            .steps = PS_MOST_STEPS};
    ps_advice advice = {.choices = {&ps_serial, cheapest, cheapest, cheapest, .verify = false},
                        .groups = 1,
                        .strips = ps_size(comm)};
    ps_plan plan = session->request;
    ps_clock clock = ps_clock_start();
    double bytes = 0;
    PS_TRY(ps_agree(session->scope, comm, ps_advice_apply(session->scope, &advice, &plan)));
    PS_TRY(ps_agree(session->scope, comm, ps_plan_memory(session->scope, &plan, &bytes)));
    if (bytes > MOST_BYTES || ps_session_fits(session, bytes) != PS_OK) {
        ps_say(&session->log,
               "the grid is large, so the initial state and the source were not sampled");
        return PS_OK;
    }
    return ps_job_dry_run(session->scope, &plan,
                          &(ps_job_options){.comm = comm, .log = &session->log, .clock = &clock});
}

static ps_status write_preview(const ps_session *session, const ps_preview *preview)
{
    MPI_Comm comm = session->solver->comm;
    PS_TRY(ps_session_fits(session, 4.0 * (double)ps_snapshot_bytes(&session->problem)));
    return ps_agree(
        session->scope, comm,
        ps_rank(comm) == 0 ? ps_preview_write(session->scope, &session->request, preview) : PS_OK);
}

static ps_status sequential_seconds(const ps_session *session, double *seconds)
{
    ps_advice advice = {.choices = session->plan.choices, .groups = 1, .strips = 1};
    ps_plan plan = session->request;
    ps_cost cost;
    advice.choices.method = &ps_serial;
    plan.threads = 1;
    PS_TRY(ps_advice_apply(session->scope, &advice, &plan));
    PS_TRY(ps_cost_predict(session->scope, &plan, &cost));
    *seconds = cost.total;
    return PS_OK;
}

static ps_status print_prediction(ps_session *session, bool recommend)
{
    const ps_plan *plan = &session->plan;
    ps_log *log = &session->log;
    ps_cost cost;
    double sequential;
    ps_say(log, "output  %s in solution.h5",
           ps_bytes((double)ps_snapshot_bytes(plan->problem) *
                    ps_snapshots_up_to(plan->problem, plan->problem->slices))
               .text);
    if (plan->problem->steady) /* its time is that of the set-up, which the model leaves out */
        return PS_OK;
    PS_TRY(ps_cost_predict(session->scope, plan, &cost));
    PS_TRY(sequential_seconds(session, &sequential));
    ps_say(log,
           "time    about %s without set-up and output; speed-up %.3g over sequential steps on one "
           "core",
           ps_duration(cost.total).text, sequential / cost.total);
    if (plan->choices.accuracy > 0)
        ps_say(log, "        with the fewest steps; the accuracy may need many more");
    if (plan->coarse_levels)
        ps_say(log, "        assuming %d iterations, and a slice in %s (fine) and %s (coarse)",
               cost.iterations, ps_duration(cost.fine).text, ps_duration(cost.coarse).text);
    if (recommend)
        ps_say(log, "best    --ranks %dx%d solver.method=%s", plan->groups, plan->strips,
               plan->method->variant.word);
    return PS_OK;
}

static void print_fields(const ps_field *field, ps_log *log)
{
    char text[400], gaps[48] = "";
    if (!field)
        return;
    print_fields(field->next, log);
    ps_view_describe(&field->view, text, sizeof text);
    if (field->gaps)
        ps_print(gaps, sizeof gaps, ", and %.0f missing", (double)field->gaps);
    ps_say(log, "field   %s: %s; values from %g to %g%s", field->external.name, text,
           field->external.bounds.low, field->external.bounds.high, gaps);
}

ps_status ps_check(parasplit *solver, int cores, const ps_preview *preview, unsigned flags)
{
    ps_session session = {.solver = solver, .only_checks = true};
    PS_TEMPORARY(scope, &solver->lifetime);
    session.scope = &scope;
    PS_TRY(ps_session_read(&session, flags));
    int ranks = cores ? cores : ps_size(solver->comm);
    if (solver->groups)
        ranks = solver->groups * solver->strips;
    /* This computer's cores say nothing about a job that is meant for another. */
    if (cores || ranks != ps_size(solver->comm))
        session.request.threads = ps_max(cores / ranks, 1);
    PS_TRY(ps_session_survey(&session));
    print_fields(session.problem.fields, &session.log);
    if (preview->path)
        PS_TRY(write_preview(&session, preview));
    PS_TRY(ps_session_plan(&session, ranks, NULL));
    PS_TRY(dry_run(&session));
    PS_TRY(ps_session_print(&session));
    return ps_agree(&scope, solver->comm, print_prediction(&session, cores && !solver->groups));
}
