/* From a solver's keys to a plan. */
#include <math.h>

#include "api/solver.h"
#include "base/threads.h"
#include "case/idle.h"
#include "case/nonlinear.h"
#include "case/resolve.h"
#include "plan/catalogue.h"

static ps_status agree(const ps_session *session, ps_status status)
{
    return ps_agree(session->scope, session->solver->comm, status);
}

static ps_status read_case(ps_session *session)
{
    ps_case *problem = &session->problem;
    PS_TRY(ps_case_resolve(session->scope, &session->solver->settings, &ps_all_variants, problem));
    PS_TRY(ps_check_scheme(session->scope, problem, "fine", &problem->fine));
    PS_TRY(ps_check_scheme(session->scope, problem, "coarse", &problem->coarse));
    session->request.kernels = ps_kernels_for((ps_simd)problem->solver.simd);
    if (!session->request.kernels)
        return ps_refuse_key(session->scope, problem, "solver", "simd",
                             "this processor lacks that instruction set");
    return PS_OK;
}

static ps_status check_layout(const parasplit *solver, ps_scope *scope)
{
    int ranks = ps_size(solver->comm);
    long long wanted = (long long)solver->groups * solver->strips;
    if ((solver->groups || solver->strips) && (solver->groups < 1 || wanted != ranks))
        return ps_refuse(scope, "the layout %dx%d needs %lld ranks, but %d %s running",
                         solver->groups, solver->strips, wanted, ranks, ranks == 1 ? "is" : "are");
    return PS_OK;
}

ps_status ps_session_read(ps_session *session, unsigned flags)
{
    const parasplit *solver = session->solver;
    ps_plan *request = &session->request;
    session->log = ps_log_open(ps_rank(solver->comm) == 0, flags & PARASPLIT_QUIET);
    session->log.observer = solver->on_log;
    session->log.user = solver->log_user;
    *request = (ps_plan){&session->problem, &session->survey, &session->timeline,
                         .groups = solver->groups, .strips = solver->strips};
    if (!session->only_checks)
        PS_TRY(agree(session, check_layout(solver, session->scope)));
    PS_TRY(solver->stepper.fine ? ps_session_read_stepper(session, flags)
                                : agree(session, read_case(session)));
    session->node = ps_node_inspect(solver->comm, &session->log);
    request->threads = session->node.threads;
    PS_TRY(agree(session, ps_threads_start(session->scope, request->threads)));
    request->choices.verify = flags & PARASPLIT_VERIFY;
    request->choices.estimate = flags & PARASPLIT_ESTIMATE;
    return PS_OK;
}

static ps_status survey_equation(ps_session *session)
{
    PS_TRY(ps_survey_take(session->scope, session->solver->comm, &session->problem,
                          session->request.kernels, &session->survey));
    if (session->survey.outruns_grid)
        ps_limit_flows(&session->problem);
    return agree(session,
                 ps_timeline_create(session->scope, &session->problem, &session->timeline));
}

ps_status ps_session_survey(ps_session *session)
{
    if (!session->problem.stepper)
        PS_TRY(survey_equation(session));
    return agree(session,
                 session->log.speaks
                     ? ps_warn_of_idle_keys(session->scope, &session->problem, &session->log)
                     : PS_OK);
}

static double available_memory(const ps_session *session)
{
    const ps_node *node = &session->node;
    return fmin(node->free_memory / node->ranks_here, node->rank_memory) - session->kept_bytes;
}

static ps_status advise(ps_session *session, int ranks, const ps_resume *resume)
{
    if (!resume)
        return ps_advise(session->scope, &session->request, ranks, &session->advice);
    session->advice = (ps_advice){.choices = resume->choices, .splitting_error = NAN};
    return ps_advise_layout(session->scope, &session->request, ranks, &session->advice);
}

ps_status ps_session_plan(ps_session *session, int ranks, const ps_resume *resume)
{
    MPI_Comm comm = session->solver->comm;
    session->request.memory = available_memory(session);
    ps_reduce(comm, MPI_MIN, &session->request.memory, 1);
    PS_TRY(agree(session, ps_rank(comm) == 0 ? advise(session, ranks, resume) : PS_OK));
    MPI_Bcast(&session->advice, sizeof session->advice, MPI_BYTE, 0, comm);
    ps_share_records(comm, &session->advice.choices);
    session->plan = session->request;
    return agree(session, ps_advice_apply(session->scope, &session->advice, &session->plan));
}

static void print_reasons(ps_session *session)
{
    const ps_plan *plan = &session->plan;
    char(*reasons)[200] = session->advice.reasons;
    if (reasons[PS_WHY_METHOD][0])
        ps_say(&session->log, "auto    method %s: %s", plan->method->variant.word,
               reasons[PS_WHY_METHOD]);
    if (reasons[PS_WHY_FINE][0])
        ps_say(&session->log, "auto    fine %s: %s", ps_stepping_text(&plan->fine.stepping).text,
               reasons[PS_WHY_FINE]);
    if (reasons[PS_WHY_COARSE][0] && plan->coarse_levels)
        ps_say(&session->log, "auto    coarse %s: %s",
               ps_stepping_text(&plan->coarse.stepping).text, reasons[PS_WHY_COARSE]);
}

ps_status ps_session_print(ps_session *session)
{
    PS_TRY(agree(session, session->log.speaks
                              ? ps_plan_print(session->scope, &session->plan, &session->log)
                              : PS_OK));
    print_reasons(session);
    if (session->advice.warning[0])
        ps_warn(&session->log, "%s", session->advice.warning);
    return PS_OK;
}

ps_status ps_session_fits(const ps_session *session, double bytes)
{
    double available = available_memory(session);
    if (bytes <= available)
        return agree(session, PS_OK);
    return agree(session, ps_fail(session->scope, PS_FAILED,
                                  "this run needs about %s of memory on each rank, but each has "
                                  "%s; use more nodes, a smaller solver.window or fewer cells",
                                  ps_bytes(bytes).text, ps_bytes(available).text));
}

ps_status ps_session_keep(ps_session *session)
{
    parasplit *solver = session->solver;
    double bytes = ps_kept_bytes(&session->problem);
    if (ps_session_fits(session, bytes) != PS_OK)
        return ps_fail(session->scope, PS_FAILED,
                       "the snapshots take %s, which is too much to keep in memory on each rank; "
                       "give a folder, or raise output.every",
                       ps_bytes(bytes).text);
    session->kept_bytes = bytes;
    return agree(session, ps_kept_create(&solver->last_solve, &session->problem, &solver->kept));
}

ps_status ps_session_claim_memory(ps_session *session)
{
    double bytes = 0;
    PS_TRY(agree(session, ps_plan_memory(session->scope, &session->plan, &bytes)));
    PS_TRY(ps_session_fits(session, bytes));
    return agree(session, ps_plan_keep_factors(session->scope, session->plan.memory - bytes,
                                               &session->plan));
}
