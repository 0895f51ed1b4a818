/* Building the levels. multigrid/cycle.c uses them. */
#include "multigrid/levels.h"

#include <string.h>

#include "multigrid/pairing.h"

enum { NODES_PER_THREAD = 2000, FEW_NODES = 2000 };

/* Graphs that a scope of their own holds, so that each goes as soon as the next is made. */
typedef struct {
    ps_scope scope;
    ps_graph *parts;
    int **maps; /* to them, from the graphs before */
} generation;

typedef struct {
    ps_scope *scope;
    int dims, newest;
    double worst;
    bool has_stalled;
    double fewest; /* nodes, from which a level is solved exactly */
    generation generations[2];
} builder;

static ps_status allocate_generation(generation *g, int parts)
{
    PS_NEW(&g->scope, g->parts, parts);
    PS_NEW(&g->scope, g->maps, parts);
    return PS_OK;
}

/* Makes the graphs of the next level the newest generation. `fine` may be the newest so far. */
static ps_status coarsen(builder *b, const ps_team *team, const ps_graph *fine,
                         const ps_piece *pieces, int **maps)
{
    for (int pass = 0; pass < b->dims; pass++) {
        generation *before = &b->generations[b->newest], *g = &b->generations[b->newest ^= 1];
        ps_pairing_rule rule = {(pass + 1) % b->dims, b->worst, pass == 0, !b->has_stalled};
        PS_TRY(ps_agree(b->scope, team->comm, allocate_generation(g, team->parts)));
        PS_TRY(ps_pair_up(&g->scope, team, fine, rule, g->parts, g->maps));
        for (int p = 0; p < team->parts; p++) {
            for (int n = 0; n < pieces[p].count; n++) {
                int so_far = pass ? maps[p][n] : n;
                maps[p][n] = so_far < 0 ? -1 : g->maps[p][so_far];
            }
        }
        ps_scope_close(&before->scope);
        fine = g->parts;
    }
    return PS_OK;
}

static void copy_vertices(ps_graph *graph, const ps_level_part *part)
{
    for (int n = 0; n < graph->piece.count; n++) {
        ps_vertex *vertex = &graph->vertices[n];
        part->anchors[n] = vertex->anchor;
        part->masses[n] = vertex->mass;
        vertex->diagonal = vertex->anchor > 0 ? vertex->anchor : 0;
        for (size_t e = graph->starts[n]; e < graph->starts[n + 1]; e++)
            vertex->diagonal += graph->edges[e].weight;
    }
}

static ps_status make_vector(ps_scope *scope, const ps_piece *piece, double **vector)
{
    PS_NEW(scope, *vector, ps_with_ghosts(piece) + 1);
    ++*vector;
    return PS_OK;
}

/* Also gives the graph the diagonals that this level's smoother sees. */
static ps_status keep_part(ps_scope *scope, ps_graph *graph, ps_level_part *part,
                           ps_field_part *field)
{
    const ps_piece *piece = &graph->piece;
    double **vectors[] = {&part->b, &part->x, &part->change}, *packed;
    part->piece = *piece;
    for (int side = 0; side < 2; side++) {
        PS_NEW(scope, part->piece.border[side], piece->border_count[side]);
        for (int n = 0; n < piece->border_count[side]; n++)
            part->piece.border[side][n] = piece->border[side][n];
    }
    for (int v = 0; v < PS_COUNT(vectors); v++)
        PS_TRY(make_vector(scope, piece, vectors[v]));
    PS_NEW(scope, packed, ps_max(piece->border_count[0], piece->border_count[1]));
    *field = (ps_field_part){&part->piece, NULL, packed};
    PS_NEW(scope, part->anchors, piece->count);
    PS_NEW(scope, part->masses, piece->count);
    PS_NEW(scope, part->coarse, piece->count + 1);
    part->coarse++;
    copy_vertices(graph, part);
    return ps_rows_create(scope, graph, &part->rows);
}

static ps_status keep_level(ps_scope *scope, const ps_team *team, ps_graph *graphs, ps_level **made)
{
    ps_level *level;
    PS_NEW(scope, level, 1);
    *level = (ps_level){.team = *team, .visits = 1};
    PS_NEW(scope, level->parts, team->parts);
    PS_NEW(scope, level->fields, team->parts);
    for (int p = 0; p < team->parts; p++) {
        PS_TRY(keep_part(scope, &graphs[p], &level->parts[p], &level->fields[p]));
        level->nodes += graphs[p].piece.count;
    }
    level->threads = ps_min(team->parts, (int)(level->nodes / NODES_PER_THREAD));
    *made = level;
    return PS_OK;
}

typedef struct {
    double nodes, edges, border_nodes;
} census;

static census count_graphs(const ps_team *team, const ps_graph *graphs)
{
    census sum = {0, 0, 0};
    for (const ps_graph *g = graphs; g < graphs + team->parts; g++) {
        sum.nodes += g->piece.count;
        sum.edges += (double)g->edge_count;
        sum.border_nodes += g->piece.border_count[0] + g->piece.border_count[1];
    }
    ps_reduce(team->comm, MPI_SUM, &sum.nodes, sizeof sum / sizeof(double));
    return sum;
}

static ps_status gather(builder *b, ps_level *level)
{
    generation *before = &b->generations[b->newest], *g = &b->generations[b->newest ^= 1];
    MPI_Comm comm = level->team.comm;
    level->counts = ps_allocate(b->scope, 2 * (size_t)ps_size(comm) + 1, sizeof(int));
    PS_TRY(ps_agree(b->scope, comm, level->counts ? allocate_generation(g, 1) : PS_FAILED));
    PS_TRY(ps_gather_graph(&g->scope, &level->team, before->parts, level->counts, g->parts));
    ps_scope_close(&before->scope);
    return PS_OK;
}

static ps_status list_parts(ps_scope *scope, int parts, ps_piece **pieces, int ***maps)
{
    PS_NEW(scope, *pieces, parts);
    PS_NEW(scope, *maps, parts);
    return PS_OK;
}

/* Where pairs have become rare, worse ones must do. */
static void note_coarsening(builder *b, double finer, double nodes)
{
    if (finer > 0 && nodes > 0.7 * finer) {
        b->worst *= 2;
        b->has_stalled = true;
    }
}

static bool is_spread_thinly(const ps_team *team, census size)
{
    return team->comm != MPI_COMM_SELF &&
           (size.nodes <= FEW_NODES || size.border_nodes > 0.9 * size.nodes);
}

/* The team changes to one rank where a level is gathered; from there on, a failure is local.
 * Weights beyond the range of floats can keep nodes from ever merging; the solve then stalls. */
static ps_status build(builder *b, ps_team team, const ps_graph *graphs, int **maps,
                       ps_level **link)
{
    PS_TEMPORARY(temporary, b->scope);
    ps_piece *pieces = NULL;
    int **level_maps = NULL;
    double finer = 0; /* the first level is visited once: the smoother above it is the stronger */
    PS_TRY(ps_agree(b->scope, team.comm,
                    list_parts(&temporary, ps_max(team.parts, 1), &pieces, &level_maps)));
    for (int p = 0; p < team.parts; p++)
        pieces[p] = graphs[p].piece;
    PS_TRY(coarsen(b, &team, graphs, pieces, maps));
    for (;; link = &(*link)->next) {
        ps_graph *newest = b->generations[b->newest].parts;
        PS_NEED(newest);
        census size = count_graphs(&team, newest);
        PS_TRY(ps_agree(b->scope, team.comm, keep_level(b->scope, &team, newest, link)));
        (*link)->visits = finer > 2.5 * size.nodes ? 2 : 1;
        if (size.edges == 0 || b->worst > 1e12)
            return PS_OK;
        if (size.nodes <= b->fewest && team.comm == MPI_COMM_SELF)
            return ps_bottom_create(b->scope, (int)size.nodes, &(*link)->bottom);
        note_coarsening(b, finer, size.nodes);
        finer = size.nodes;
        if (is_spread_thinly(&team, size)) {
            finer = 0;
            PS_TRY(gather(b, *link));
            team = (ps_team){MPI_COMM_SELF, {MPI_PROC_NULL, MPI_PROC_NULL}, 1, team.bytes_sent};
            continue;
        }
        for (int p = 0; p < team.parts; p++) {
            pieces[p] = newest[p].piece;
            level_maps[p] = (*link)->parts[p].coarse;
        }
        PS_TRY(coarsen(b, &team, newest, pieces, level_maps));
    }
}

ps_status ps_levels_create(ps_scope *scope, const ps_team *team, const ps_graph *graphs, int dims,
                           int **maps, ps_level **first)
{
    builder b = {.scope = scope, .dims = dims, .worst = 2.3 * dims}; /* equal cells reach dims */
    b.fewest = fmin(4 * cbrt(count_graphs(team, graphs).nodes), 500);
    for (int g = 0; g < 2; g++)
        b.generations[g].scope.error = scope->error;
    ps_status status = build(&b, *team, graphs, maps, first);
    for (int g = 0; g < 2; g++)
        ps_scope_close(&b.generations[g].scope);
    return ps_agree(scope, team->comm, status);
}

ps_status ps_levels_add_lanes(ps_scope *scope, const ps_level *first, int count)
{
    for (ps_level_part *p = first->parts; p < first->parts + first->team.parts; p++) {
        p->lanes[0].b = p->b;
        p->lanes[0].x = p->x;
        for (int m = 1; m < count; m++) {
            PS_TRY(make_vector(scope, &p->piece, &p->lanes[m].b));
            PS_TRY(make_vector(scope, &p->piece, &p->lanes[m].x));
        }
    }
    return PS_OK;
}

static void add_to_bottom(const ps_row_group *group, const ps_links *links, const ps_bottom *bottom)
{
    for (int r = 0; r < PS_GROUP; r++)
        if (links->to[r] > group->node[r])
            bottom->links[(size_t)group->node[r] * (size_t)bottom->count + (size_t)links->to[r]] +=
                links->weight[r];
}

static void factor_bottom(const ps_level_part *p, double factor, const ps_bottom *bottom)
{
    const ps_links *links[] = {p->rows.links[0], p->rows.links[1]};
    memset(bottom->links, 0, (size_t)bottom->count * (size_t)bottom->count * sizeof *bottom->links);
    for (int n = 0; n < bottom->count; n++)
        bottom->excess[n] = p->anchors[n] + factor * p->masses[n];
    for (const ps_row_group *g = p->rows.groups; g < p->rows.groups + p->rows.count; g++)
        for (int side = 0; side < 2; side++)
            for (int l = 0; l < g->counts[side]; l++)
                add_to_bottom(g, links[side]++, bottom);
    ps_bottom_factor(bottom);
}

void ps_levels_shift(ps_level *first, double factor)
{
    for (const ps_level *level = first; level; level = level->next) {
        if (level->bottom.count)
            factor_bottom(level->parts, factor, &level->bottom);
        for (const ps_level_part *p = level->parts; p < level->parts + level->team.parts; p++)
            ps_rows_shift(&p->rows, p->anchors, factor, p->masses);
    }
}
