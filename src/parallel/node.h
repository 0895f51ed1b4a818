/* What the computer under a rank offers: cores and memory. */
#ifndef PS_PARALLEL_NODE_H
#define PS_PARALLEL_NODE_H

#include "base/log.h"

typedef struct {
    int threads;        /* the same on every rank */
    int ranks_here;     /* ranks that share this rank's memory */
    double free_memory; /* bytes for all of them */
    double rank_memory; /* a limit on one rank's address space; infinite if there is none */
} ps_node;

/* Collective. Without OMP_NUM_THREADS, ranks divide the cores that they are bound to. Warns where
 * binding wastes cores. */
ps_node ps_node_inspect(MPI_Comm comm, ps_log *log);

/* The most memory that this process has held, in bytes. */
double ps_peak_memory(void);

#endif
