#include "multigrid/graph.h"

#include <limits.h>
#include <string.h>

enum { GHOST_TAG = 7 };

static void copy_border(const ps_field_part *from, int side, size_t size, char *out)
{
    const char *items = from->items;
    for (int n = 0; n < from->piece->border_count[side]; n++, out += size) {
        const char *item = items + (size_t)from->piece->border[side][n] * size;
        if (size == sizeof(double)) /* as in every cycle, and then without a call */
            memcpy(out, item, sizeof(double));
        else
            memcpy(out, item, size);
    }
}

static char *ghosts_of(const ps_field_part *part, int side, size_t size)
{
    return (char *)part->items + (size_t)ps_first_ghost(part->piece, side) * size;
}

void ps_exchange_ghosts(const ps_team *team, const ps_field_part *parts, size_t size)
{
    for (int p = 1; p < team->parts; p++) {
        copy_border(&parts[p - 1], 1, size, ghosts_of(&parts[p], 0, size));
        copy_border(&parts[p], 0, size, ghosts_of(&parts[p - 1], 1, size));
    }
    if (team->neighbours[0] == MPI_PROC_NULL && team->neighbours[1] == MPI_PROC_NULL)
        return;
    for (int side = 0; side < 2; side++) {
        const ps_field_part *from = &parts[side ? team->parts - 1 : 0],
                            *to = &parts[side ? 0 : team->parts - 1];
        int bytes = from->piece->border_count[side] * (int)size;
        copy_border(from, side, size, from->packed);
        MPI_Sendrecv(from->packed, bytes, MPI_BYTE, team->neighbours[side], GHOST_TAG,
                     ghosts_of(to, !side, size), to->piece->ghosts[!side] * (int)size, MPI_BYTE,
                     team->neighbours[!side], GHOST_TAG, team->comm, MPI_STATUS_IGNORE);
        *team->bytes_sent += bytes;
    }
}

/* Fills `counts` with each rank's count, and then with their starts and the total. */
static ps_status count_all(ps_scope *scope, MPI_Comm comm, double own, int *counts)
{
    int ranks = ps_size(comm), *starts = counts + ranks, count = (int)fmin(own, INT_MAX);
    ps_reduce(comm, MPI_SUM, &own, 1);
    if (own > PS_MOST_GRAPH_NODES)
        return ps_refuse(scope, "the strips are too thin for the multigrid; use fewer strip ranks");
    MPI_Allgather(&count, 1, MPI_INT, counts, 1, MPI_INT, comm);
    starts[0] = 0;
    for (int rank = 0; rank < ranks; rank++)
        starts[rank + 1] = starts[rank] + counts[rank];
    return PS_OK;
}

static void gather_in_place(MPI_Comm comm, void *items, size_t size, const int *counts)
{
    MPI_Datatype item;
    MPI_Type_contiguous((int)size, MPI_BYTE, &item);
    MPI_Type_commit(&item);
    MPI_Allgatherv(MPI_IN_PLACE, 0, item, items, counts, counts + ps_size(comm), item, comm);
    MPI_Type_free(&item);
}

static ps_status number_nodes(ps_scope *scope, const ps_team *team, const ps_graph *parts,
                              int first, ps_field_part **numbers)
{
    PS_NEW(scope, *numbers, team->parts);
    for (int p = 0; p < team->parts; p++) {
        int *items, *packed;
        PS_NEW(scope, items, ps_with_ghosts(&parts[p].piece));
        PS_NEW(scope, packed, parts[p].piece.count);
        for (int n = 0; n < parts[p].piece.count; n++)
            items[n] = first++;
        (*numbers)[p] = (ps_field_part){&parts[p].piece, items, packed};
    }
    return PS_OK;
}

/* An edge from a node to its own ghost, around a periodic axis, carries nothing. */
static void copy_part(const ps_graph *part, const int *numbers, size_t *edge, ps_graph *whole)
{
    for (int n = 0; n < part->piece.count; n++) {
        whole->vertices[numbers[n]] = part->vertices[n];
        whole->starts[numbers[n]] = *edge;
        for (size_t e = part->starts[n]; e < part->starts[n + 1]; e++) {
            ps_edge *copy = &whole->edges[(*edge)++];
            *copy = part->edges[e];
            copy->to = (unsigned)numbers[copy->to];
            copy->weight *= (float)((int)copy->to != numbers[n]);
        }
    }
}

static ps_status make_room(ps_scope *scope, ps_graph *whole)
{
    PS_NEW(scope, whole->vertices, whole->piece.count);
    PS_NEW(scope, whole->starts, whole->piece.count + 1);
    PS_NEW(scope, whole->edges, whole->edge_count);
    whole->starts[whole->piece.count] = whole->edge_count;
    return PS_OK;
}

ps_status ps_gather_graph(ps_scope *scope, const ps_team *team, const ps_graph *parts, int *counts,
                          ps_graph *whole)
{
    PS_TEMPORARY(temporary, scope);
    MPI_Comm comm = team->comm;
    size_t ranks = (size_t)ps_size(comm), own = ranks + (size_t)ps_rank(comm);
    int *edge_counts = ps_allocate(&temporary, 2 * ranks + 1, sizeof(int));
    double nodes = 0, edges = 0;
    ps_field_part *numbers = NULL;
    PS_TRY(ps_agree(scope, comm, edge_counts ? PS_OK : PS_FAILED));
    for (int p = 0; p < team->parts; p++) {
        nodes += parts[p].piece.count;
        edges += (double)parts[p].edge_count;
    }
    PS_TRY(count_all(scope, comm, nodes, counts));
    PS_TRY(count_all(scope, comm, edges, edge_counts));
    *whole =
        (ps_graph){.piece.count = counts[2 * ranks], .edge_count = (size_t)edge_counts[2 * ranks]};
    PS_TRY(ps_agree(scope, comm, make_room(scope, whole)));
    PS_TRY(ps_agree(scope, comm, number_nodes(&temporary, team, parts, counts[own], &numbers)));
    ps_exchange_ghosts(team, numbers, sizeof(int));
    size_t edge = (size_t)edge_counts[own];
    for (int p = 0; p < team->parts; p++)
        copy_part(&parts[p], numbers[p].items, &edge, whole);
    gather_in_place(comm, whole->vertices, sizeof *whole->vertices, counts);
    gather_in_place(comm, whole->starts, sizeof *whole->starts, counts);
    gather_in_place(comm, whole->edges, sizeof *whole->edges, edge_counts);
    return PS_OK;
}
