/* A whole solve: the folder's rules, the job, second attempts, and the results. */
#include "advice/review.h"
#include "api/solver.h"
#include "job/resume.h"
#include "output/publish.h"
#include "output/solution.h"

enum { MOST_REFINEMENTS = 5 };

typedef struct {
    ps_session session;
    ps_clock clock;
    ps_folder folder;
    ps_resume resume;
    ps_job_options options;
    int refinements;
} run;

static ps_status agree(const run *r, ps_status status)
{
    return ps_agree(r->session.scope, r->options.comm, status);
}

/* A checkpoint beside finished results belongs to a later run, which was to replace them. */
static ps_status open_folder(run *r, const char *path, unsigned flags, bool *nothing_to_do)
{
    ps_scope *scope = r->session.scope;
    const ps_folder *folder = r->options.folder = &r->folder;
    bool restart = flags & PARASPLIT_RESTART, force = flags & PARASPLIT_FORCE;
    PS_TRY(ps_folder_open(scope, r->options.comm, path, &r->session.log, &r->folder));
    if (restart && folder->has_checkpoint)
        r->options.resume = &r->resume;
    else if (restart && !force && folder->finished)
        *nothing_to_do = true;
    else if (!force && folder->has_checkpoint)
        return ps_refuse(
            scope, "%s holds a checkpoint; continue with --restart, or discard it with --force",
            path);
    else if (!force && folder->finished)
        return ps_refuse(scope,
                         "%s holds finished results; replace them with --force, or choose another "
                         "folder with -o",
                         path);
    return PS_OK;
}

/* A few fields at the least, which refuses a hopeless grid before any pass over it. */
static ps_status survey(ps_session *session)
{
    int ranks = ps_size(session->solver->comm);
    PS_TRY(ps_session_fits(session, 4.0 * (double)ps_snapshot_bytes(&session->problem) / ranks));
    return ps_session_survey(session);
}

static ps_status make_plan(run *r)
{
    ps_session *session = &r->session;
    if (r->options.resume)
        PS_TRY(ps_checkpoint_find(session->scope, r->options.comm, &r->folder, &session->request,
                                  &session->log, &r->resume));
    if (session->problem.stepper) {
        PS_TRY(ps_session_plan_stepper(session, r->options.resume));
        return ps_session_fits(session, ps_stepper_bytes(&session->plan));
    }
    return ps_session_plan(session, ps_size(r->options.comm), r->options.resume);
}

/* They are what a steady case is run for. */
static void print_flows(const ps_results *results, ps_log *log)
{
    const ps_case *problem = results->problem;
    for (int b = 0; problem->steady && b < problem->boundary_count; b++)
        if (results->has_facets[b] &&
            (ps_boundary_acts(&problem->boundaries[b]) ||
             (ps_has_flow(problem) && results->flows[PS_FIRST_FLOW + b] != 0)))
            ps_say(log, "inflow  %-12.6g through %s, where %s is %.6g to %.6g",
                   results->flows[PS_FIRST_FLOW + b], problem->boundaries[b].name, problem->name,
                   results->extremes[b].low, results->extremes[b].high);
}

static void print_outcome(run *r, const ps_results *results)
{
    const ps_plan *plan = &r->session.plan;
    ps_log *log = &r->session.log;
    if (plan->choices.verify && plan->coarse_levels)
        ps_say(log, "verify  %.3e from the sequential fine solution",
               ps_history_distance(&results->history, ps_results_iterations(results, plan)));
    PS_EACH (own, results) {
        if (own->problem->exact)
            ps_say(log, "error   %.4e from the exact %s",
                   ps_results_largest(own, PS_ERROR_SQUARED, 0),
                   own->problem->is_named ? own->problem->name : "solution");
        print_flows(own, log);
    }
    if (plan->choices.accuracy > 0)
        ps_say(log, "steps   %.0f", results->maxima[PS_STEPS_TAKEN]);
    if (!isnan(ps_results_time_error(results, plan)))
        ps_say(log, "time error estimate %.2e (at most %.2e of the range of %s at any node)",
               ps_results_time_error(results, plan), ps_results_relative_error(results, plan),
               results->next ? "each unknown" : plan->problem->name);
    ps_say(log, "finished in %s%s%s", ps_duration(ps_clock_elapsed(&r->clock)).text,
           r->options.folder ? "; results are in " : "", r->options.folder ? r->folder.path : "");
}

static bool misses_tolerance(const ps_results *results, const ps_plan *plan)
{
    return results->maxima[PS_UNFINISHED] != 0 && plan->keys.tolerance > 0;
}

static ps_status hand_over(run *r, const ps_results *results, bool converged)
{
    parasplit *solver = r->session.solver;
    const ps_plan *plan = &r->session.plan;
    char *text;
    if (solver->kept)
        PS_TRY(agree(r, ps_kept_complete(solver->kept, solver->comm, plan, results)));
    PS_TRY(ps_results_publish(&solver->last_solve, solver->comm, plan, results, converged,
                              &r->clock, r->options.folder, &text));
    return agree(r, ps_keep_summary(solver, text));
}

/* Results that miss a goal are written all the same, and marked. */
static ps_status publish(run *r, ps_results *results)
{
    const ps_plan *plan = &r->session.plan;
    bool unfinished = misses_tolerance(results, plan),
         inaccurate = ps_misses_accuracy(results, plan);
    /* The default accuracy is no demand of the user's, so missing it only earns a warning. */
    bool failed = unfinished || (inaccurate && plan->keys.accuracy > 0);
    results->splitting_error = r->session.advice.splitting_error;
    PS_TRY(hand_over(r, results, !failed));
    PS_TRY(agree(r, ps_review_warnings(r->session.scope, results, plan, &r->session.log)));
    print_outcome(r, results);
    if (unfinished)
        return ps_fail(r->session.scope, PS_NOT_CONVERGED,
                       "the tolerance %g was not met in %d iterations; raise solver.iterations. "
                       "The results are the last iterate",
                       plan->keys.tolerance, plan->keys.iterations);
    if (inaccurate)
        ps_describe(r->session.scope,
                    "the accuracy %g was not met: the time error is estimated at %.1e of the range "
                    "of u; use fine.scheme = hv and fine.splitting = none, or smoother data",
                    plan->accuracy, ps_results_relative_error(results, plan));
    if (inaccurate && !failed)
        ps_warn(&r->session.log, "%s", r->session.scope->error->message);
    return failed ? PS_NOT_CONVERGED : PS_OK;
}

static ps_status publish_breakdown(run *r, ps_results *results)
{
    const ps_plan *plan = &r->session.plan;
    ps_error cause = *r->session.scope->error;
    PS_TRY(hand_over(r, results, false));
    return ps_fail(r->session.scope, PS_NOT_CONVERGED, "%s. The results up to t = %g are kept%s",
                   cause.message, ps_case_time(plan->problem, results->boundaries - 1),
                   plan->coarse_levels || plan->fine.stepping.splitting != PS_UNSPLIT
                       ? ". A guess or a splitting may be the cause: try solver.method = serial "
                         "and fine.splitting = none"
                       : "");
}

static bool retries_for_accuracy(run *r, const ps_results *results)
{
    const ps_plan *plan = &r->session.plan;
    bool may_retry =
        results->cut_short || (!misses_tolerance(results, plan) && !results->accepted &&
                               r->refinements++ < MOST_REFINEMENTS);
    return may_retry &&
           ps_review_accuracy(results, plan, &r->session.log, &r->session.advice.choices);
}

/* Leaves *again set, with new choices, if the iteration failed or the steps were too few. */
static ps_status attempt(run *r, bool *again)
{
    ps_session *session = &r->session;
    PS_TEMPORARY(temporary, session->scope);
    const ps_plan *plan = &session->plan;
    ps_choices fallback = plan->choices;
    ps_results results;
    r->options.has_fallback = ps_advise_fallback(plan->problem, &fallback, &r->options.remedy);
    PS_TRY(ps_session_print(session));
    PS_TRY(ps_session_claim_memory(session));
    PS_TRY(ps_job_run(&temporary, plan, &r->options, &results));
    if (results.broke_down) {
        *again = ps_advise_after_failure(plan, &session->log, &session->advice.choices);
        return *again ? PS_OK : publish_breakdown(r, &results);
    }
    bool runs_out = misses_tolerance(&results, plan) && r->options.has_fallback &&
                    !ps_settings_find(plan->problem->settings, "solver", "iterations");
    if (runs_out && !results.abandoned)
        ps_warn(&session->log, "the iteration did not converge; %s", r->options.remedy);
    if (results.abandoned || runs_out)
        session->advice.choices = fallback;
    else if (!retries_for_accuracy(r, &results))
        return publish(r, &results);
    *again = true;
    return PS_OK;
}

static ps_status attempt_until_done(run *r)
{
    ps_session *session = &r->session;
    for (;;) {
        bool again = false;
        PS_TRY(attempt(r, &again));
        if (!again)
            return PS_OK;
        r->options.resume = NULL;
        r->options.repeats = true;
        for (int reason = 0; reason < PS_REASONS; reason++)
            session->advice.reasons[reason][0] = '\0';
        session->advice.warning[0] = '\0';
        PS_TRY(agree(r, ps_advice_apply(session->scope, &session->advice, &session->plan)));
    }
}

/* Nothing is known that would make a second attempt better. */
static ps_status attempt_once(run *r)
{
    PS_TEMPORARY(temporary, r->session.scope);
    ps_results results;
    r->options.remedy =
        "give a better coarse stepper, raise coarse.steps, or set a short solver.window";
    PS_TRY(ps_session_print(&r->session));
    PS_TRY(ps_job_run(&temporary, &r->session.plan, &r->options, &results));
    return publish(r, &results);
}

static ps_status solve(parasplit *solver, const char *folder, unsigned flags)
{
    run r = {.session.solver = solver, .clock = ps_clock_start()};
    PS_TEMPORARY(scope, &solver->lifetime);
    bool nothing_to_do = false;
    r.session.scope = &scope;
    r.options = (ps_job_options){solver->comm, &r.session.log, &r.clock, .stop = &solver->stop,
                                 .observers = solver->observers};
    PS_TRY(ps_session_read(&r.session, flags));
    PS_TRY(agree(&r, r.session.problem.trace ? ps_clock_trace(&scope, &r.clock) : PS_OK));
    if (folder && flags & PARASPLIT_KEEP)
        return ps_refuse(&scope, "results go to a folder or are kept, but not both");
    if (folder)
        PS_TRY(open_folder(&r, folder, flags, &nothing_to_do));
    if (flags & PARASPLIT_KEEP)
        PS_TRY(ps_session_keep(&r.session));
    r.options.kept = solver->kept;
    PS_TRY(survey(&r.session));
    if (nothing_to_do)
        return ps_session_adopt_results(&r.session, &r.folder);
    PS_TRY(make_plan(&r));
    return r.session.problem.stepper ? attempt_once(&r) : attempt_until_done(&r);
}

parasplit_status parasplit_solve(parasplit *solver, const char *folder, unsigned flags)
{
    ps_scope_close(&solver->last_solve);
    solver->summary = NULL;
    solver->summary_tree = NULL;
    solver->kept = NULL;
    ps_status status = solve(solver, folder, flags);
    solver->stop = false;
    if (status == PS_OK)
        solver->error.message[0] = '\0';
    return status;
}
