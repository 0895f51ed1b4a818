/* Failing together. Local work that can fail is followed by ps_agree before the next message, so no
 * rank waits for one that has given up. MPI's own errors are fatal on our communicators, which is
 * why its return codes are not tested. */
#ifndef PS_PARALLEL_AGREE_H
#define PS_PARALLEL_AGREE_H

#include "base/interval.h"
#include "base/scope.h"

/* Collective. Gives every rank the status and message of the lowest rank that failed. */
ps_status ps_agree_on(ps_scope *scope, MPI_Comm comm, ps_status status);

/* The same; written so that an analyser sees that a local failure stays one. */
static inline ps_status ps_agree(ps_scope *scope, MPI_Comm comm, ps_status status)
{
    ps_status agreed = ps_agree_on(scope, comm, status);
    return agreed != PS_OK ? agreed : status;
}

/* Collective. Copies rank 0's bytes to new memory on the others, with a zero byte after them. */
ps_status ps_share_bytes(ps_scope *scope, MPI_Comm comm, char **bytes, size_t *size);

static inline int ps_rank(MPI_Comm comm)
{
    int rank;
    MPI_Comm_rank(comm, &rank);
    return rank;
}

static inline int ps_size(MPI_Comm comm)
{
    int size;
    MPI_Comm_size(comm, &size);
    return size;
}

/* Collective, in place. */
static inline void ps_reduce(MPI_Comm comm, MPI_Op op, double *values, size_t count)
{
    MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, op, comm);
}

/* Collective. The smallest interval that holds those of all ranks. */
static inline ps_interval ps_join_over(MPI_Comm comm, ps_interval own)
{
    double ends[] = {-own.low, own.high};
    ps_reduce(comm, MPI_MAX, ends, 2);
    return (ps_interval){-ends[0], ends[1]};
}

#endif
