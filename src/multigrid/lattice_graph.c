/* The lattice as the graph that coarsening starts from. Its edges are never stored. */
#include "base/threads.h"
#include "multigrid/lattice.h"

static void add_edge(ps_edge *edges, int *count, int to, int axis, float weight)
{
    edges[*count] = (ps_edge){(unsigned)to, (unsigned)axis, weight};
    *count += weight != 0;
}

static void add_seam_edges(const ps_lattice *l, int column, int n, int start, ps_edge *edges,
                           int *count)
{
    int j = n % l->length, k = n / l->length, seam_count;
    const ps_seam_link *seams = ps_seams_of(l, column, &seam_count);
    bool ends_row = j == 0 || j >= l->space->ny - 1, ends_layer = k == 0 || k >= l->space->nz - 1;
    for (int s = 0; (ends_row || (ends_layer && l->space->nz > 1)) && s < seam_count; s++)
        if (seams[s].node == n)
            add_edge(edges, count, start + seams[s].other,
                     seams[s].other / l->length == k ? PS_Y : PS_Z, seams[s].weight);
}

/* `edges` needs no spare entry: a node on a seam lacks the link that the seam stands for. */
static int list_edges(const ps_graph *graph, int node, ps_edge *edges)
{
    const ps_lattice *l = graph->source;
    const ps_piece *piece = &graph->piece;
    int n = node % l->nodes, column = graph->first_column + node / l->nodes, count = 0;
    size_t own = ps_node_at(l, column, n);
    if (graph->vertices[node].diagonal == 0)
        return 0;
    add_edge(edges, &count, node < l->nodes ? piece->count + n : node - l->nodes, PS_X,
             l->links[PS_X][own - 2 * l->half]);
    add_edge(edges, &count,
             node + l->nodes < piece->count ? node + l->nodes : ps_first_ghost(piece, 1) + n, PS_X,
             l->links[PS_X][own]);
    for (int axis = l->space->grid->dims - 1; axis > PS_X; axis--) {
        int stride = axis == PS_Y ? 1 : l->length;
        if (n >= stride)
            add_edge(edges, &count, node - stride, axis,
                     l->links[axis][ps_node_at(l, column, n - stride)]);
        add_edge(edges, &count, node + stride, axis, l->links[axis][own]);
    }
    if (l->seams_per_column)
        add_seam_edges(l, column, n, node - n, edges, &count);
    return count;
}

typedef struct {
    ps_scope *scope;
    const ps_lattice *lattice;
    double shift;
    ps_graph *graphs;
} describer;

static void describe_column(const describer *d, int c, int column, ps_vertex *vertices)
{
    const ps_lattice *l = d->lattice;
    const ps_space *space = l->space;
    ps_star stars[] = {ps_star_of(l, column, 0), ps_star_of(l, column, 1)};
    ps_runs runs = ps_runs_of(l, column);
    int count;
    for (const ps_range *run = runs.at; run < runs.at + runs.count; run++) {
        for (int n = 2 * run->begin; n < ps_min(2 * run->end, l->nodes); n++) {
            int j = n % l->length, k = n / l->length;
            ps_vertex *v = &vertices[n];
            *v = (ps_vertex){.at = {(unsigned char)c, (unsigned char)j, (unsigned char)k}};
            if (column < l->unknowns.end && j < space->ny && k < space->nz) {
                double mass = ps_row_at(ps_table_row(&l->masses, column, k), (size_t)j) / l->unit;
                v->mass = (float)(mass / d->shift);
                v->anchor = (float)(mass * ps_row_at(ps_table_row(l->decay, column, k), (size_t)j));
            }
            v->diagonal = v->anchor > 0 ? v->anchor : 0;
            for (int a = 0; a < stars[0].arms; a++)
                v->diagonal += stars[n & 1].links[a][n >> 1];
        }
    }
    for (const ps_seam_link *seam = ps_seams_of(l, column, &count); count > 0; count--, seam++)
        vertices[seam->node].diagonal += seam->weight;
}

static ps_status describe_part(void *context, int index, int thread)
{
    (void)thread;
    const describer *d = context;
    const ps_lattice *l = d->lattice;
    ps_range columns = l->parts[index];
    ps_graph *graph = &d->graphs[index];
    *graph = (ps_graph){.piece.count = ps_length(columns) * l->nodes,
                        .list_edges = list_edges,
                        .source = l,
                        .first_column = columns.begin};
    graph->edge_count = (size_t)graph->piece.count * 2 * (size_t)l->space->grid->dims;
    for (int side = 0; side < 2; side++) {
        if (index == side * (l->team.parts - 1) && l->team.neighbours[side] == MPI_PROC_NULL)
            continue;
        graph->piece.ghosts[side] = graph->piece.border_count[side] = l->nodes;
        PS_NEW(d->scope, graph->piece.border[side], l->nodes);
        for (int n = 0; n < l->nodes; n++)
            graph->piece.border[side][n] = side * (graph->piece.count - l->nodes) + n;
    }
    PS_NEW(d->scope, graph->vertices, graph->piece.count);
    for (int c = 0; c < ps_length(columns); c++)
        describe_column(d, c, columns.begin + c, graph->vertices + (size_t)c * (size_t)l->nodes);
    return PS_OK;
}

ps_status ps_lattice_graphs(ps_scope *scope, const ps_lattice *l, double shift, ps_graph *graphs)
{
    return ps_parallel_try(l->team.parts, l->team.parts, describe_part,
                           &(describer){scope, l, shift, graphs});
}
