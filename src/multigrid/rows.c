#include "multigrid/rows.h"

#include <limits.h>
#include <string.h>

#define EACH_ROW _Pragma("GCC unroll 4") for (int r = 0; r < PS_GROUP; r++)

/* A stretch's values stay in the first cache. More colours or links than these sort as equal. */
enum { STRETCH = 2048, COLOURS = 8, DEGREES = 8, KEYS = COLOURS * DEGREES * DEGREES };

static const ps_edge *edges_from(const ps_graph *graph, int node)
{
    return graph->edges + graph->starts[node];
}

static void colour_nodes(const ps_graph *graph, unsigned char *colours)
{
    for (int n = 0; n < graph->piece.count; n++) {
        unsigned taken = 0;
        for (const ps_edge *e = edges_from(graph, n); e < edges_from(graph, n + 1); e++)
            taken |= (int)e->to < n ? 1U << colours[e->to] : 0;
        colours[n] = (unsigned char)ps_min(__builtin_ctz(~taken), COLOURS - 1);
    }
}

static int sort_key(const ps_graph *graph, const unsigned char *colours, ps_range stretch, int n)
{
    int earlier = 0, all = (int)(graph->starts[n + 1] - graph->starts[n]);
    for (const ps_edge *e = edges_from(graph, n); e < edges_from(graph, n + 1); e++)
        earlier +=
            (int)e->to < stretch.begin || ((int)e->to < stretch.end && colours[e->to] < colours[n]);
    return (colours[n] * DEGREES + ps_min(earlier, DEGREES - 1)) * DEGREES +
           ps_min(all - earlier, DEGREES - 1);
}

/* Gives each node of a stretch its row, from `first` on. Returns the next row that is free. */
static int place_stretch(const ps_graph *graph, const unsigned char *colours, ps_range stretch,
                         int first, int *places)
{
    int next[KEYS] = {0};
    for (int n = stretch.begin; n < stretch.end; n++)
        next[places[n] = sort_key(graph, colours, stretch, n)]++;
    for (int key = 0; key < KEYS; key++) {
        int count = next[key];
        next[key] = first;
        first += count;
        if ((key + 1) % (DEGREES * DEGREES) == 0) /* a group has one colour */
            first = (first + PS_GROUP - 1) / PS_GROUP * PS_GROUP;
    }
    for (int n = stretch.begin; n < stretch.end; n++)
        places[n] = next[places[n]]++;
    return first;
}

static int side_of(const int *places, int node, ps_edge edge)
{
    return places[edge.to] / PS_GROUP < places[node] / PS_GROUP ? PS_EARLIER : PS_LATER;
}

static void count_links(const ps_graph *graph, const int *places, ps_rows *rows)
{
    for (int g = 0; g < rows->count; g++)
        memset(rows->groups[g].node, -1, sizeof rows->groups[g].node);
    for (int n = 0; n < graph->piece.count; n++) {
        ps_row_group *group = &rows->groups[places[n] / PS_GROUP];
        int counts[2] = {0, 0};
        group->node[places[n] % PS_GROUP] = n;
        for (const ps_edge *e = edges_from(graph, n); e < edges_from(graph, n + 1); e++)
            counts[side_of(places, n, *e)]++;
        for (int side = 0; side < 2; side++) {
            rows->link_counts[side] += (size_t)ps_max(counts[side] - group->counts[side], 0);
            group->counts[side] = ps_max(group->counts[side], counts[side]);
        }
    }
}

static void copy_links(const ps_graph *graph, const int *places, const ps_rows *rows)
{
    ps_links *first[] = {rows->links[0], rows->links[1]};
    for (const ps_row_group *g = rows->groups; g < rows->groups + rows->count; g++) {
        for (int side = 0; side < 2; side++)
            for (int l = 0; l < g->counts[side]; l++)
                memset(first[side][l].to, -1, sizeof first[side][l].to);
        for (int r = 0; r < PS_GROUP && g->node[r] >= 0; r++) {
            ps_links *next[] = {first[0], first[1]};
            for (const ps_edge *e = edges_from(graph, g->node[r]);
                 e < edges_from(graph, g->node[r] + 1); e++) {
                ps_links *links = next[side_of(places, g->node[r], *e)]++;
                links->to[r] = e->to;
                links->weight[r] = e->weight;
            }
        }
        for (int side = 0; side < 2; side++)
            first[side] += g->counts[side];
    }
}

ps_status ps_rows_create(ps_scope *scope, const ps_graph *graph, ps_rows *rows)
{
    PS_TEMPORARY(temporary, scope);
    int count = graph->piece.count, taken = 0, *places;
    unsigned char *colours;
    PS_NEW(&temporary, colours, count);
    PS_NEW(&temporary, places, ps_with_ghosts(&graph->piece));
    colour_nodes(graph, colours);
    for (int n = 0; n < count; n += STRETCH)
        taken =
            place_stretch(graph, colours, (ps_range){n, ps_min(n + STRETCH, count)}, taken, places);
    for (int ghost = count; ghost < ps_with_ghosts(&graph->piece); ghost++)
        places[ghost] = INT_MAX;
    *rows = (ps_rows){.count = taken / PS_GROUP};
    PS_NEW(scope, rows->groups, rows->count);
    count_links(graph, places, rows);
    for (int side = 0; side < 2; side++)
        PS_NEW(scope, rows->links[side], rows->link_counts[side]);
    copy_links(graph, places, rows);
    return PS_OK;
}

void ps_rows_shift(const ps_rows *rows, const float *anchors, double factor, const float *masses)
{
    const ps_links *links[] = {rows->links[0], rows->links[1]};
    for (ps_row_group *g = rows->groups; g < rows->groups + rows->count; g++) {
        double diagonal[PS_GROUP] = {0};
        for (int r = 0; r < PS_GROUP && g->node[r] >= 0; r++)
            diagonal[r] = anchors[g->node[r]] + factor * masses[g->node[r]];
        for (int side = 0; side < 2; side++)
            for (int l = 0; l < g->counts[side]; l++, links[side]++)
                EACH_ROW diagonal[r] += links[side]->weight[r];
        EACH_ROW g->inverse[r] = diagonal[r] > 0 ? 1 / diagonal[r] : 0;
    }
}

typedef double pair __attribute__((vector_size(2 * sizeof(double))));

/* A value for each row of a group. */
typedef struct {
    pair low, high;
} sums;

static inline sums gather(const double *x, const int *at)
{
    return (sums){{x[at[0]], x[at[1]]}, {x[at[2]], x[at[3]]}};
}

static inline double row_of(sums s, int r)
{
    return r < 2 ? s.low[r % 2] : s.high[r % 2];
}

/* Takes `count` links from a stream, which runs the given way: 1 or -1. */
static inline sums add_links(sums s, const ps_links **stream, ptrdiff_t way, int count,
                             const double *x)
{
    enum { AHEAD = 32 };
    for (const ps_links *end = *stream + way * count; *stream != end; *stream += way) {
        const ps_links *links = *stream - (way < 0);
        sums values = gather(x, links->to);
        __builtin_prefetch(links + way * AHEAD);
        s.low += (pair){links->weight[0], links->weight[1]} * values.low;
        s.high += (pair){links->weight[2], links->weight[3]} * values.high;
    }
    return s;
}

/* Within a stretch the nodes come in no order that the processor could foresee. */
static inline sums begin_group(const ps_row_group *g, ptrdiff_t way, const double *b,
                               const double *x)
{
    __builtin_prefetch(b + g->node[0] + way * STRETCH);
    __builtin_prefetch(x + g->node[0] + way * 2 * STRETCH);
    __builtin_prefetch(g + way * 16);
    return gather(b, g->node);
}

void ps_sweep_forward(const ps_rows *rows, const double *b, double *x, double *change)
{
    const ps_links *earlier = rows->links[PS_EARLIER], *later = rows->links[PS_LATER];
    for (const ps_row_group *g = rows->groups, *end = g + rows->count; g < end; g++) {
        sums s = add_links(begin_group(g, 1, b, x), &earlier, 1, g->counts[PS_EARLIER], x);
        if (change) {
            s = add_links(s, &later, 1, g->counts[PS_LATER], x);
            EACH_ROW change[g->node[r]] = g->inverse[r] * row_of(s, r) - x[g->node[r]];
        }
        EACH_ROW x[g->node[r]] = g->inverse[r] * row_of(s, r);
    }
}

void ps_sweep_back(const ps_rows *rows, const double *b, double *x)
{
    const ps_links *earlier = rows->links[PS_EARLIER] + rows->link_counts[PS_EARLIER];
    const ps_links *later = rows->links[PS_LATER] + rows->link_counts[PS_LATER];
    for (const ps_row_group *g = rows->groups + rows->count, *first = rows->groups; g > first;) {
        g--;
        sums s = add_links(begin_group(g, -1, b, x), &earlier, -1, g->counts[PS_EARLIER], x);
        s = add_links(s, &later, -1, g->counts[PS_LATER], x);
        EACH_ROW x[g->node[r]] = g->inverse[r] * row_of(s, r);
    }
}

/* A node's residual is what its later neighbours have changed since it was relaxed. */
void ps_restrict_residual(const ps_rows *rows, const double *change, const int *coarse,
                          double *totals)
{
    const ps_links *later = rows->links[PS_LATER];
    for (const ps_row_group *g = rows->groups, *end = g + rows->count; g < end; g++) {
        if (g->counts[PS_LATER] == 0)
            continue;
        __builtin_prefetch(coarse + g->node[0] + STRETCH);
        sums s = add_links((sums){{0}, {0}}, &later, 1, g->counts[PS_LATER], change);
        EACH_ROW totals[coarse[g->node[r]]] += row_of(s, r);
    }
}
