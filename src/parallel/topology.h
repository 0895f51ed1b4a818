/* The Cartesian communicator: time groups by strip ranks. */
#ifndef PS_PARALLEL_TOPOLOGY_H
#define PS_PARALLEL_TOPOLOGY_H

#include "base/grid.h"
#include "parallel/agree.h"

/* Groups count backward in time: group 0 owns the last slices. So rank 0, which reports, works
 * until the end and is the first to know how an iteration went. */
typedef struct {
    MPI_Comm world, time, strip;
    int groups, group;
    int strips, strip_rank;
    double strip_bytes, time_bytes; /* sent by this rank */
} ps_topology;

/* Collective. The scope frees the communicators. */
ps_status ps_topology_create(ps_scope *scope, MPI_Comm comm, int groups, int strips,
                             ps_topology *topology);

/* The slices, out of `count`, of this rank's group. With too few, the earliest groups get none. */
ps_range ps_own_slices(const ps_topology *topology, int count);
int ps_slice_owner(const ps_topology *topology, int count, int slice);

#endif
