#include "parallel/topology.h"

static void free_communicators(void *object)
{
    ps_topology *topology = object;
    MPI_Comm_free(&topology->strip);
    MPI_Comm_free(&topology->time);
    MPI_Comm_free(&topology->world);
}

ps_status ps_topology_create(ps_scope *scope, MPI_Comm comm, int groups, int strips,
                             ps_topology *topology)
{
    *topology = (ps_topology){.groups = groups, .strips = strips};
    MPI_Cart_create(comm, 2, (int[]){groups, strips}, (int[]){0, 0}, 0, &topology->world);
    MPI_Comm_set_errhandler(topology->world, MPI_ERRORS_ARE_FATAL);
    MPI_Cart_sub(topology->world, (int[]){1, 0}, &topology->time);
    MPI_Cart_sub(topology->world, (int[]){0, 1}, &topology->strip);
    topology->group = ps_rank(topology->time);
    topology->strip_rank = ps_rank(topology->strip);
    return ps_agree(scope, comm, ps_defer(scope, free_communicators, topology));
}

ps_range ps_own_slices(const ps_topology *topology, int count)
{
    int working = ps_min(topology->groups, count);
    return topology->group < working ? ps_share(count, working, working - 1 - topology->group)
                                     : (ps_range){0, 0};
}

int ps_slice_owner(const ps_topology *topology, int count, int slice)
{
    int working = ps_min(topology->groups, count);
    return working - 1 - ps_sharer(count, working, slice);
}
