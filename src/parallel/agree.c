#include "parallel/agree.h"

#include <limits.h>

ps_status ps_agree_on(ps_scope *scope, MPI_Comm comm, ps_status status)
{
    int culprit = status == PS_OK ? INT_MAX : ps_rank(comm), code = (int)status;
    MPI_Allreduce(MPI_IN_PLACE, &culprit, 1, MPI_INT, MPI_MIN, comm);
    if (culprit == INT_MAX)
        return PS_OK;
    MPI_Bcast(&code, 1, MPI_INT, culprit, comm);
    MPI_Bcast(scope->error->message, sizeof scope->error->message, MPI_CHAR, culprit, comm);
    return (ps_status)code;
}

ps_status ps_share_bytes(ps_scope *scope, MPI_Comm comm, char **bytes, size_t *size)
{
    MPI_Bcast(size, sizeof *size, MPI_BYTE, 0, comm);
    if (ps_rank(comm) != 0)
        *bytes = ps_allocate(scope, *size + 1, 1);
    PS_TRY(ps_agree(scope, comm, *bytes ? PS_OK : PS_FAILED));
    MPI_Bcast(*bytes, (int)*size, MPI_BYTE, 0, comm);
    return PS_OK;
}
