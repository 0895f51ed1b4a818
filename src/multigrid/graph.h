/* The operator of a multigrid level as a weighted graph:
 *     (A u)(n) = (anchor(n) + mass(n) / shift) u(n) + sum over edges of weight (u(n) -
 * u(neighbour)).
 *
 * Each thread of each strip rank has one part of it. The parts lie side by side along x, so a part
 * has two neighbours, and keeps ghosts: copies of the nodes on their borders, numbered after its
 * own. */
#ifndef PS_MULTIGRID_GRAPH_H
#define PS_MULTIGRID_GRAPH_H

#include "parallel/topology.h"

typedef struct {
    unsigned to : 30, axis : 2; /* along which most of it runs */
    float weight;
} ps_edge;

enum { PS_MOST_GRAPH_NODES = 1 << 29 };

typedef struct {
    float anchor, mass;
    float diagonal; /* that the smoother sees, summed over the nodes that were merged */
    unsigned char
        at[PS_AXES]; /* the low bits of its place, so that merging can keep to a lattice */
} ps_vertex;

/* A part's nodes. Side 0 is toward lower x. The neighbour's ghosts follow the order of `border`. */
typedef struct {
    int count, ghosts[2], border_count[2];
    int *border[2];
} ps_piece;

typedef struct ps_graph {
    ps_piece piece;
    ps_vertex *vertices;
    size_t edge_count; /* or a bound */
    size_t *starts;
    ps_edge *edges;

    /* Instead of stored edges: writes up to PS_FACES of them, and returns their number. */
    int (*list_edges)(const struct ps_graph *graph, int node, ps_edge *edges);
    const void *source;
    int first_column;
} ps_graph;

typedef struct {
    MPI_Comm comm;
    int neighbours[2]; /* ranks, or MPI_PROC_NULL; along a periodic x they may be this one */
    int parts;
    double *bytes_sent;
} ps_team;

static inline int ps_with_ghosts(const ps_piece *piece)
{
    return piece->count + piece->ghosts[0] + piece->ghosts[1];
}

static inline int ps_first_ghost(const ps_piece *piece, int side)
{
    return piece->count + side * piece->ghosts[0];
}

/* An item for each node and ghost of a part, and room to pack a border in. */
typedef struct {
    const ps_piece *piece;
    void *items, *packed;
} ps_field_part;

/* Collective over the neighbours. Fills in the ghosts of each part. */
void ps_exchange_ghosts(const ps_team *team, const ps_field_part *parts, size_t item_size);

/* Collective. One graph without ghosts, on every rank: the parts of rank 0 first. `counts` gets
 * each rank's number of nodes, and after those their starts. */
ps_status ps_gather_graph(ps_scope *scope, const ps_team *team, const ps_graph *parts, int *counts,
                          ps_graph *whole);

#endif
