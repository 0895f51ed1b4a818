/* What the computer under a rank offers: cores and memory. */
#ifndef PS_PARALLEL_NODE_H
#define PS_PARALLEL_NODE_H

#include "base/log.h"

typedef struct {
    int threads;        /* the same on every rank */
    int ranks_here;     /* ranks that share this rank's memory */
    double free_memory; /* bytes for all of them */
    double rank_memory; /* what a limit on its address space leaves one rank, or infinite */
} ps_node;

/* Collective. Without OMP_NUM_THREADS, ranks divide the cores that they are bound to. Warns where
 * binding wastes cores. */
ps_node ps_node_inspect(MPI_Comm comm, ps_log *log);

/* The memory limit of the control groups in a file like /proc/self/cgroup; infinite without one. */
double ps_control_group_limit(const char *memberships, const char *mount);

/* The bytes that `ulimit -v` still allows this process to map; infinite without a limit. */
double ps_free_address_space(void);

/* The most memory that this process has held, in bytes. */
double ps_peak_memory(void);

/* Initialises MPI with this level of thread support. */
bool ps_start_mpi(int level);

#endif
