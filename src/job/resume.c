#include "job/resume.h"

#include <string.h>

#include "base/file.h"
#include "job/header.h"
#include "output/identity.h"
#include "output/store.h"

static ps_status match(ps_scope *scope, const char *path, const ps_plan *request, ps_resume *resume)
{
    PS_TEMPORARY(temporary, scope);
    char *identity;
    PS_TRY(ps_store_read_text(&temporary, path, "identity", &resume->version, &identity));
    if (resume->version > PS_CHECKPOINT_VERSION)
        return ps_refuse(scope, "%s has format version %d, from a later release of parasplit", path,
                         resume->version);
    ps_status status =
        ps_identity_match(scope, identity, resume->version, request, &resume->choices);
    if (status == PS_BAD_INPUT)
        return ps_refuse(
            scope,
            "%s is of a different problem: %s; to start afresh, use --force without --restart",
            path, scope->error->message);
    return status;
}

/* A damaged newest checkpoint goes, or it would push the good one out at the next rotation. */
static ps_status adopt(ps_scope *scope, const ps_folder *folder, ps_file file,
                       const ps_plan *request, ps_resume *resume)
{
    PS_TRY(match(scope, folder->files[file], request, resume));
    return file == PS_CHECKPOINT ? PS_OK : ps_file_remove(scope, folder->files[PS_CHECKPOINT]);
}

ps_status ps_checkpoint_find(ps_scope *scope, MPI_Comm comm, const ps_folder *folder,
                             const ps_plan *request, ps_log *log, ps_resume *resume)
{
    char faults[1536] = "";
    for (ps_file file = PS_CHECKPOINT; file <= PS_OLDER_CHECKPOINT; file++) {
        const char *path = folder->files[file], *damage;
        bool exists = ps_file_exists(path);
        MPI_Bcast(&exists, 1, MPI_C_BOOL, 0, comm);
        if (!exists)
            continue;
        PS_TRY(ps_header_verify(scope, comm, path, folder->drafts[PS_SOLUTION], &damage));
        if (damage) {
            ps_print(faults + strlen(faults), sizeof faults - strlen(faults), "%s %s; ", path,
                     damage);
            continue;
        }
        PS_TRY(ps_agree(scope, comm,
                        ps_rank(comm) == 0 ? adopt(scope, folder, file, request, resume) : PS_OK));
        MPI_Bcast(resume, sizeof *resume, MPI_BYTE, 0, comm);
        ps_share_records(comm, &resume->choices);
        if (faults[0])
            ps_warn(log, "%susing the checkpoint before it", faults);
        ps_say(log, "restart from %s", resume->path = path);
        return PS_OK;
    }
    return ps_fail(scope, PS_FAILED, "%sto start afresh, use --force without --restart", faults);
}
