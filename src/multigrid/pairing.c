#include "multigrid/pairing.h"

#include <string.h>

#include "base/threads.h"

enum { ALONE = -1, UNSEEN = -2 };

/* What a node's neighbours need to know of it. */
typedef struct {
    int coarse;
    int axis;         /* of its pair */
    float resistance; /* that its edges along that axis gain, over their own */
} placement;

typedef struct {
    const ps_graph *fine;
    ps_graph *coarse;
    placement *placements;
    int *map;
    int *first, *next; /* the members of each coarse node, as lists */
} part;

typedef struct {
    ps_scope *scope, *temporary;
    ps_pairing_rule rule;
    part *parts;
    ps_field_part *fields;
} pairer;

typedef struct {
    const ps_edge *begin, *end;
    ps_edge room[PS_FACES];
} edge_list;

static void list_edges(const ps_graph *graph, int node, edge_list *list)
{
    if (graph->list_edges) {
        list->begin = list->room;
        list->end = list->room + graph->list_edges(graph, node, list->room);
    } else {
        list->begin = graph->edges + graph->starts[node];
        list->end = graph->edges + graph->starts[node + 1];
    }
}

/* 3 within a box of equal cells in 3D. */
static float badness(const ps_graph *graph, int node, ps_edge edge)
{
    float own = graph->vertices[node].diagonal, other = graph->vertices[edge.to].diagonal;
    return own * (other / (own + other)) / edge.weight;
}

static bool is_aligned(const ps_graph *graph, int node, ps_edge edge)
{
    return graph->vertices[node].at[edge.axis] / 2 == graph->vertices[edge.to].at[edge.axis] / 2;
}

/* A good edge along the rule's axis that is aligned with the lattice, or that is not; or NULL. */
static const ps_edge *good_edge(const ps_graph *graph, ps_pairing_rule rule, int node,
                                const edge_list *list, bool aligned)
{
    for (const ps_edge *e = list->begin; e < list->end; e++)
        if (e->axis == rule.axis && (int)e->to < graph->piece.count &&
            is_aligned(graph, node, *e) == aligned && badness(graph, node, *e) <= rule.worst)
            return e;
    return NULL;
}

/* The last layer of an odd number of them. Were it to merge along another axis, twice in a level,
 * its long aggregates would break up the boxes beside them, further on each level. */
static bool is_odd_one_out(const ps_graph *graph, ps_pairing_rule rule, int node,
                           const edge_list *list)
{
    edge_list theirs;
    if (!rule.keeps_boxes || good_edge(graph, rule, node, list, true))
        return false;
    const ps_edge *across = good_edge(graph, rule, node, list, false);
    if (!across)
        return false;
    list_edges(graph, across->to, &theirs);
    return good_edge(graph, rule, across->to, &theirs, true);
}

static const ps_edge *best_partner(const part *p, ps_pairing_rule rule, int node,
                                   const edge_list *list)
{
    const ps_edge *best = NULL;
    float least = INFINITY, strongest = 0, worst = (float)rule.worst;
    for (const ps_edge *e = list->begin; rule.is_first && e < list->end; e++)
        strongest = e->weight > strongest ? e->weight : strongest;
    for (const ps_edge *e = list->begin; e < list->end; e++) {
        if ((int)e->to >= p->fine->piece.count || p->placements[e->to].coarse != UNSEEN ||
            e->weight == 0)
            continue;
        float score = badness(p->fine, node, *e);
        if (score > worst && !(rule.is_first && 1.5F * e->weight > strongest))
            continue;
        score *= e->axis == rule.axis ? 1 : 2;
        score *= is_aligned(p->fine, node, *e) ? 1 : 3;
        if (score < least) {
            least = score;
            best = e;
        }
    }
    return best;
}

/* The centre of a pair lies nearer to its stiffer node, whose edges then gain next to nothing. */
static float share_before_centre(const ps_graph *graph, int node, int partner)
{
    float other = graph->vertices[partner].diagonal,
          share = other / (graph->vertices[node].diagonal + other);
    return 2 * share * share;
}

static float resistance(const ps_graph *graph, int node, const edge_list *list, ps_edge inner)
{
    float outward = 0;
    for (const ps_edge *e = list->begin; e < list->end; e++)
        outward += e->axis == inner.axis && e->to != inner.to ? e->weight : 0;
    float gained = outward / inner.weight * share_before_centre(graph, node, inner.to);
    return gained < 1 ? gained : 1;
}

/* What anchors one node more than the other is a link to a fixed node, and lies in series too. */
static float joint_anchor(const ps_graph *graph, int node, ps_edge inner)
{
    float a = graph->vertices[node].anchor, b = graph->vertices[inner.to].anchor,
          more = fabsf(a - b);
    if (a < 0 || b < 0 || more == 0)
        return a + b;
    float share = a > b ? share_before_centre(graph, node, inner.to)
                        : share_before_centre(graph, inner.to, node);
    return a + b - more + more / (1 + fminf(share * more / inner.weight, 1));
}

static void add_member(part *p, int coarse, int node, placement found)
{
    ps_vertex *sum = &p->coarse->vertices[coarse];
    sum->mass += p->fine->vertices[node].mass;
    sum->diagonal += p->fine->vertices[node].diagonal;
    p->placements[node] = found;
    p->next[node] = p->first[coarse];
    p->first[coarse] = node;
}

/* A node that is left over joins a far stiffer neighbour, which could else take only one of many.
 */
static bool join_neighbour(part *p, ps_pairing_rule rule, int node, const edge_list *list)
{
    const ps_vertex *vertices = p->fine->vertices;
    for (const ps_edge *e = list->begin; e < list->end; e++) {
        int host = (int)e->to < p->fine->piece.count ? p->placements[e->to].coarse : ALONE;
        if (host < 0 || 8 * vertices[node].diagonal > vertices[e->to].diagonal ||
            !(badness(p->fine, node, *e) <= rule.worst))
            continue;
        add_member(p, host, node, (placement){host, e->axis, resistance(p->fine, node, list, *e)});
        p->coarse->vertices[host].anchor += vertices[node].anchor;
        return true;
    }
    return false;
}

static void place_node(part *p, ps_pairing_rule rule, int node)
{
    const ps_graph *fine = p->fine;
    edge_list list, theirs;
    list_edges(fine, node, &list);
    p->placements[node].coarse = ALONE;
    if (list.begin == list.end &&
        rule.is_first) /* else an island would get no level to be solved on */
        return;
    const ps_edge *inner =
        is_odd_one_out(fine, rule, node, &list) ? NULL : best_partner(p, rule, node, &list);
    if (!inner && join_neighbour(p, rule, node, &list))
        return;
    int coarse = p->coarse->piece.count++, axis = inner ? (int)inner->axis : rule.axis;
    ps_vertex *sum = &p->coarse->vertices[coarse];
    *sum = fine->vertices[node];
    sum->mass = sum->diagonal = 0;
    sum->at[axis] /= 2;
    p->first[coarse] = ALONE;
    add_member(p, coarse, node,
               (placement){coarse, axis, inner ? resistance(fine, node, &list, *inner) : 0});
    if (!inner)
        return;
    ps_edge back = {(unsigned)node, inner->axis, inner->weight};
    list_edges(fine, inner->to, &theirs);
    add_member(p, coarse, inner->to,
               (placement){coarse, axis, resistance(fine, inner->to, &theirs, back)});
    sum->anchor = joint_anchor(fine, node, *inner);
}

/* Arrays are sized for the worst case; pages that stay untouched cost nothing. */
static ps_status choose_pairs(void *context, int index, int thread)
{
    (void)thread;
    const pairer *all = context;
    part *p = &all->parts[index];
    const ps_piece *piece = &p->fine->piece;
    placement *packed;
    PS_NEW(all->temporary, p->placements, ps_with_ghosts(piece));
    PS_NEW(all->temporary, packed, ps_max(piece->border_count[0], piece->border_count[1]));
    PS_NEW(all->temporary, p->first, piece->count);
    PS_NEW(all->temporary, p->next, piece->count);
    PS_NEW(all->scope, p->coarse->vertices, piece->count);
    all->fields[index] = (ps_field_part){piece, p->placements, packed};
    for (int node = 0; node < piece->count; node++)
        p->placements[node].coarse = UNSEEN;
    for (int node = 0; node < piece->count; node++)
        if (p->placements[node].coarse == UNSEEN)
            place_node(p, all->rule, node);
    return PS_OK;
}

/* Both neighbours list the coarse nodes of a border as they first meet them, and so agree. */
static ps_status find_borders(const pairer *all, const part *p, int side)
{
    PS_TEMPORARY(temporary, all->scope);
    const ps_piece *fine = &p->fine->piece;
    ps_piece *coarse = &p->coarse->piece;
    placement *ghosts = p->placements + ps_first_ghost(fine, side);
    int *numbers, most = 0;
    bool *listed;
    PS_NEW(all->scope, coarse->border[side], fine->border_count[side]);
    PS_NEW(&temporary, listed, coarse->count);
    for (int n = 0; n < fine->border_count[side]; n++) {
        int node = p->placements[fine->border[side][n]].coarse;
        if (node != ALONE && !listed[node]) {
            listed[node] = true;
            coarse->border[side][coarse->border_count[side]++] = node;
        }
    }
    for (int n = 0; n < fine->ghosts[side]; n++)
        most = ps_max(most, ghosts[n].coarse);
    PS_NEW(&temporary, numbers, most + 1);
    for (placement *ghost = ghosts; ghost < ghosts + fine->ghosts[side]; ghost++) {
        if (ghost->coarse == ALONE)
            continue;
        if (!numbers[ghost->coarse])
            numbers[ghost->coarse] = ++coarse->ghosts[side];
        ghost->coarse = ps_first_ghost(coarse, side) + numbers[ghost->coarse] - 1;
    }
    return PS_OK;
}

/* Where the edge to a coarse node stands in the list at hand, and its largest part so far. */
typedef struct {
    size_t after;
    float largest;
} slot;

static void add_edges_of(const part *p, int node, size_t start, slot *slots)
{
    ps_graph *coarse = p->coarse;
    placement own = p->placements[node];
    edge_list list;
    list_edges(p->fine, node, &list);
    for (const ps_edge *e = list.begin; e < list.end; e++) {
        placement other = p->placements[e->to];
        if (other.coarse == own.coarse || other.coarse == ALONE || e->weight == 0)
            continue;
        float series = (e->axis == own.axis ? own.resistance : 0) +
                       (e->axis == other.axis ? other.resistance : 0);
        float weight =
            e->weight / (series < 1 ? 1 + series : 2); /* any softer, and the cycle overshoots */
        slot *s = &slots[other.coarse];
        if (s->after <= start) {
            coarse->edges[coarse->edge_count++] =
                (ps_edge){(unsigned)other.coarse, e->axis, weight};
            *s = (slot){coarse->edge_count, weight};
            continue;
        }
        ps_edge *sum = &coarse->edges[s->after - 1];
        sum->weight += weight;
        if (weight > s->largest ||
            (weight == s->largest && e->axis < sum->axis)) { /* alike from both ends */
            s->largest = weight;
            sum->axis = e->axis;
        }
    }
}

static ps_status contract(void *context, int index, int thread)
{
    (void)thread;
    const pairer *all = context;
    part *p = &all->parts[index];
    ps_graph *coarse = p->coarse;
    slot *slots;
    PS_TRY(find_borders(all, p, 0));
    PS_TRY(find_borders(all, p, 1));
    PS_NEW(all->temporary, slots, ps_with_ghosts(&coarse->piece));
    PS_NEW(all->scope, coarse->starts, coarse->piece.count + 1);
    PS_NEW(all->scope, coarse->edges, p->fine->edge_count);
    PS_NEW(all->scope, p->map, p->fine->piece.count);
    for (int n = 0; n < coarse->piece.count; n++) {
        for (int node = p->first[n]; node != ALONE; node = p->next[node])
            add_edges_of(p, node, coarse->starts[n], slots);
        coarse->starts[n + 1] = coarse->edge_count;
    }
    for (int node = 0; node < p->fine->piece.count; node++)
        p->map[node] = p->placements[node].coarse;
    return PS_OK;
}

static ps_status choose_all(pairer *all, int parts, const ps_graph *fine, ps_graph *coarse)
{
    PS_NEW(all->temporary, all->parts, parts);
    PS_NEW(all->temporary, all->fields, parts);
    for (int p = 0; p < parts; p++) {
        coarse[p] = (ps_graph){.edge_count = 0};
        all->parts[p] = (part){.fine = &fine[p], .coarse = &coarse[p]};
    }
    return ps_parallel_try(parts, parts, choose_pairs, all);
}

ps_status ps_pair_up(ps_scope *scope, const ps_team *team, const ps_graph *fine,
                     ps_pairing_rule rule, ps_graph *coarse, int **maps)
{
    PS_TEMPORARY(temporary, scope);
    pairer all = {.scope = scope, .temporary = &temporary, .rule = rule};
    PS_TRY(ps_agree(scope, team->comm, choose_all(&all, team->parts, fine, coarse)));
    ps_exchange_ghosts(team, all.fields, sizeof(placement));
    PS_TRY(ps_agree(scope, team->comm, ps_parallel_try(team->parts, team->parts, contract, &all)));
    for (int p = 0; p < team->parts; p++)
        maps[p] = all.parts[p].map;
    return PS_OK;
}
