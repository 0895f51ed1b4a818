/* --restart in a folder whose run is finished. */
#include <string.h>

#include "api/solver.h"
#include "base/file.h"
#include "output/identity.h"
#include "output/store.h"

ps_status ps_keep_summary(parasplit *solver, char *text)
{
    PS_TRY(ps_json_parse(&solver->last_solve, text, &solver->summary_tree));
    solver->summary = text;
    return PS_OK;
}

static ps_status read_summary(const ps_session *session, const char *path)
{
    enum { LARGEST = 1 << 30 };
    parasplit *solver = session->solver;
    char *text = NULL;
    size_t size = 0;
    PS_TRY(ps_agree(session->scope, solver->comm,
                    ps_rank(solver->comm) == 0
                        ? ps_file_read(&solver->last_solve, path, LARGEST, &text, &size)
                        : PS_OK));
    PS_TRY(ps_share_bytes(&solver->last_solve, solver->comm, &text, &size));
    if (ps_agree(session->scope, solver->comm, ps_keep_summary(solver, text)) != PS_OK)
        return ps_fail(session->scope, PS_FAILED, "cannot read %s as JSON", path);
    return PS_OK;
}

/* A summary of 0.1.0 has no identity, but its solution has the case. */
static ps_status compare(ps_session *session, const ps_folder *folder)
{
    const json_t *identity = json_object_get(session->solver->summary_tree, "identity");
    char *text;
    int version;
    if (identity)
        return ps_identity_compare(session->scope, identity, &session->request);
    if (!ps_have_store || !ps_file_exists(folder->files[PS_SOLUTION])) {
        ps_warn(&session->log, "%s does not record its case, which may be another", folder->path);
        return PS_OK;
    }
    PS_TRY(ps_store_read_text(session->scope, folder->files[PS_SOLUTION], "case", &version, &text));
    return ps_identity_compare_case(session->scope, text, &session->request);
}

ps_status ps_session_adopt_results(ps_session *session, const ps_folder *folder)
{
    parasplit *solver = session->solver;
    ps_scope *scope = session->scope;
    PS_TRY(read_summary(session, folder->files[PS_SUMMARY]));
    ps_status status = ps_agree(scope, solver->comm,
                                ps_rank(solver->comm) == 0 ? compare(session, folder) : PS_OK);
    if (status != PS_OK) {
        solver->summary = NULL;
        solver->summary_tree = NULL;
        return ps_fail(
            scope, status,
            "%s holds the results of a different problem: %s; replace them with --force, "
            "or choose another folder with -o",
            folder->path, scope->error->message);
    }
    const char *outcome = json_string_value(json_object_get(solver->summary_tree, "status"));
    if (outcome && !strcmp(outcome, "not converged"))
        return ps_fail(scope, PS_NOT_CONVERGED,
                       "%s is finished, but its run did not meet its tolerance or accuracy; "
                       "--force solves again",
                       folder->path);
    ps_say(&session->log, "%s is finished, so nothing was run; --force solves again", folder->path);
    return PS_OK;
}
