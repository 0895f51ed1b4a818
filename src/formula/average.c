#include "formula/average.h"

#include <string.h>

/* Where a formula is taken, for one cell beside a node. */
typedef enum {
    AT_NODE,      /* its smooth parts at the node, and its jumps NEAR_NODE */
    CELL_PATTERN, /* the same with the jumps NEAR_CENTRE, and without the cell fields */
    NEAR_NODE,    /* just inside the cell */
    NEAR_CENTRE,  /* a hair from the centre, so that abs(x - a) < h/2 picks one node */
    CENTRE,
    PLACES
} place;

typedef struct {
    ps_formulas *store;
    const ps_averaging *how;
    ps_listing nodes, coefficient_jumps;
    int cell;
    ps_formula **known; /* [place][id], for the cell at hand */
    size_t ids;
} averager;

static ps_formula *take(const averager *a, ps_formula *node, place where);

static ps_formula *jump_in_space(ps_formulas *store, ps_formula *node)
{
    return node->depends & PS_ON_SPACE ? ps_jump_of(store, node) : NULL;
}

/* Such an edge is tested exactly as the coefficient's, even if it runs through cell centres. The
 * tests x < a and x >= a have the same edge. */
static bool shares_edge(const averager *a, ps_formula *node)
{
    const ps_formula *jump = ps_jump_of(a->store, node);
    for (int n = 0; jump && n < a->coefficient_jumps.count; n++) {
        ps_formula *const *theirs = a->coefficient_jumps.nodes[n]->operands;
        for (int first = 0; first < 2; first++)
            if (theirs[first] == jump->operands[0] && theirs[!first] == jump->operands[1])
                return true;
    }
    return false;
}

static ps_formula *take_coordinate(const averager *a, ps_formula *node, place where)
{
    static const ps_op leaves[] = {
        [NEAR_NODE] = PS_OP_NEAR_NODE, [NEAR_CENTRE] = PS_OP_NEAR_CENTRE, [CENTRE] = PS_OP_CENTRE};
    int axis = (int)node->number;
    bool across_face = a->how->face != PS_IN_VOLUME && axis == a->how->face / 2;
    if (across_face && where != CENTRE)
        return node;
    return ps_leaf(a->store, (ps_formula){.op = leaves[where],
                                          .number = 2 * axis + (a->cell >> axis & 1),
                                          .depends = node->depends});
}

static ps_formula *take_external(const averager *a, ps_formula *node, place where)
{
    int kind = node->external->kind;
    if (kind == PS_FUNCTION || (kind == PS_NODE_FIELD && where != CENTRE))
        return node;
    if (where == CELL_PATTERN)
        return ps_number(a->store, 1);
    return ps_leaf(a->store, (ps_formula){.op = PS_OP_EXTERNAL,
                                          .number = 1 + a->cell,
                                          .external = node->external,
                                          .depends = node->depends});
}

static ps_formula *take_operands(const averager *a, const ps_formula *node, place where)
{
    ps_formula *operands[3] = {NULL};
    for (int i = 0; i < 3 && node->operands[i]; i++)
        operands[i] = take(a, node->operands[i], where);
    return ps_rebuild(a->store, node, operands);
}

static place centre_for(const averager *a, ps_formula *jumping)
{
    return shares_edge(a, jumping) ? CENTRE : NEAR_CENTRE;
}

/* The jump within a node: a test, or the floor of mod(a, b) = a - b floor(a / b). */
static ps_formula *take_jump(const averager *a, ps_formula *node, place where)
{
    if (node->op != PS_OP_MOD)
        return take_operands(a, node, where);
    return ps_unary(a->store, PS_OP_FLOOR,
                    ps_binary(a->store, PS_OP_DIVIDE, take(a, node->operands[0], where),
                              take(a, node->operands[1], where)));
}

static ps_formula *take_jumping(const averager *a, ps_formula *node, place where)
{
    place tested = where;
    if (where == AT_NODE)
        tested = NEAR_NODE;
    if (where == CELL_PATTERN || where == NEAR_CENTRE)
        tested = centre_for(a, node);
    ps_formula *jump = take_jump(a, node, tested);
    if (node->op != PS_OP_MOD)
        return jump;
    ps_formula *whole =
        ps_binary(a->store, PS_OP_MULTIPLY, take(a, node->operands[1], where), jump);
    return ps_binary(a->store, PS_OP_SUBTRACT, take(a, node->operands[0], where), whole);
}

static ps_formula *take(const averager *a, ps_formula *node, place where)
{
    if (!(node->depends & PS_ON_SPACE) || (where <= CELL_PATTERN && !node->has_edges))
        return node;
    ps_formula **known = &a->known[where * a->ids + (size_t)node->id];
    if (*known || a->store->status != PS_OK)
        return *known;
    if (node->op == PS_OP_VARIABLE)
        *known = take_coordinate(a, node, where);
    else if (node->op == PS_OP_EXTERNAL)
        *known = take_external(a, node, where);
    else if (!a->how->fields_only && jump_in_space(a->store, node))
        *known = take_jumping(a, node, where);
    else
        *known = take_operands(a, node, where);
    return *known;
}

/* One cell's view of a formula. */
typedef struct {
    ps_formula *at_node, *at_centre, *pattern;
    ps_formula *uncut, *uncut_by_shared; /* no edge passes between the node and the centre */
} view;

static view look_from(averager *a, ps_formula *formula, int cell)
{
    ps_formulas *store = a->store;
    a->cell = cell;
    memset(a->known, 0, PLACES * a->ids * sizeof *a->known);
    /* A branch may be singular on its very edge, as in if(r > 0, sin(r) / r, 1). */
    view v = {ps_binary(store, PS_OP_FINITE_OR, take(a, formula, AT_NODE), formula),
              take(a, formula, NEAR_CENTRE), take(a, formula, CELL_PATTERN), ps_number(store, 1),
              ps_number(store, 1)};
    for (int n = 0; n < a->nodes.count && !a->how->fields_only; n++) {
        ps_formula *node = a->nodes.nodes[n];
        if (!jump_in_space(store, node))
            continue;
        place centre = centre_for(a, node);
        ps_formula *same = ps_binary(store, PS_OP_EQUAL, take_jump(a, node, NEAR_NODE),
                                     take_jump(a, node, centre));
        /* A test in a branch that is not taken may be NaN. */
        same = ps_binary(store, PS_OP_FINITE_OR, same, ps_number(store, 1));
        v.uncut = ps_binary(store, PS_OP_MULTIPLY, v.uncut, same);
        if (centre == CENTRE)
            v.uncut_by_shared = ps_binary(store, PS_OP_MULTIPLY, v.uncut_by_shared, same);
    }
    return v;
}

static bool is_inside(const ps_averaging *how, int cell)
{
    return how->face == PS_IN_VOLUME || (cell >> how->face / 2 & 1) != how->face % 2;
}

static ps_formula *weighted(const averager *a, int cell, ps_formula *value)
{
    ps_formula *weight = ps_leaf(a->store, (ps_formula){.op = PS_OP_WEIGHT,
                                                        .number = cell,
                                                        .is_mean = true,
                                                        .depends = (1U << a->how->dims) - 1});
    return ps_binary(a->store, PS_OP_MULTIPLY, weight,
                     ps_choice(a->store, weight, value, ps_number(a->store, 0)));
}

/* If all the centres around a node look alike, whatever sets the node apart is thinner than a cell,
 * as abs(x - a) < 1e-6 is. It then picks that node. */
static ps_formula *mean_of_cells(averager *a, ps_formula *formula)
{
    ps_formulas *store = a->store;
    view views[PS_CELLS_AROUND] = {{0}};
    ps_formula *alike = ps_number(store, 1), *pattern = NULL, *mean = ps_number(store, 0);
    for (int cell = 0; cell < 1 << a->how->dims; cell++) {
        if (!is_inside(a->how, cell))
            continue;
        views[cell] = look_from(a, formula, cell);
        if (pattern)
            alike = ps_binary(store, PS_OP_MULTIPLY, alike,
                              ps_binary(store, PS_OP_EQUAL, pattern, views[cell].pattern));
        pattern = views[cell].pattern;
    }
    alike = ps_binary(store, PS_OP_FINITE_OR, alike, ps_number(store, 0));
    for (int cell = 0; cell < 1 << a->how->dims; cell++) {
        if (!is_inside(a->how, cell))
            continue;
        const view *v = &views[cell];
        ps_formula *at_node = ps_choice(
            store, v->uncut, v->uncut, ps_binary(store, PS_OP_MULTIPLY, alike, v->uncut_by_shared));
        mean = ps_binary(store, PS_OP_ADD, mean,
                         weighted(a, cell, ps_choice(store, at_node, v->at_node, v->at_centre)));
    }
    return mean;
}

/* Smooth factors stay outside the mean, so they are evaluated once. */
static ps_status average(ps_scope *scope, averager *a, ps_formula **formula)
{
    ps_formula *node = *formula, *operands[3] = {node->operands[0], node->operands[1], NULL};
    bool is_product = node->op == PS_OP_MULTIPLY;
    if ((is_product || node->op == PS_OP_DIVIDE) && !operands[1]->has_edges) {
        PS_TRY(average(scope, a, &operands[0]));
    } else if (is_product && !operands[0]->has_edges) {
        PS_TRY(average(scope, a, &operands[1]));
    } else {
        PS_TRY(ps_list_nodes(scope, node, &a->nodes));
        *formula = mean_of_cells(a, node);
        return a->store->status;
    }
    *formula = ps_rebuild(a->store, node, operands);
    return a->store->status;
}

static ps_status list_coefficient_jumps(ps_scope *scope, averager *a)
{
    ps_formula *all = ps_number(a->store, 0);
    ps_listing *jumps = &a->coefficient_jumps, nodes;
    for (int c = 0; c < a->how->coefficient_count; c++)
        all = ps_binary(a->store, PS_OP_ADD, all, a->how->coefficients[c]);
    PS_TRY(a->store->status);
    PS_TRY(ps_list_nodes(scope, all, &nodes));
    PS_NEW(scope, jumps->nodes, nodes.count);
    for (int n = 0; n < nodes.count; n++)
        if ((jumps->nodes[jumps->count] = jump_in_space(a->store, nodes.nodes[n])))
            jumps->count++;
    return a->store->status;
}

ps_status ps_average_over_cells(ps_formulas *store, const ps_averaging *how, ps_formula **formula)
{
    PS_TEMPORARY(temporary, store->scope);
    if (store->status != PS_OK || !(*formula)->has_edges)
        return store->status;
    averager a = {.store = store, .how = how, .ids = (size_t)(*formula)->id + 1};
    PS_NEW(&temporary, a.known, PLACES * a.ids);
    PS_TRY(list_coefficient_jumps(&temporary, &a));
    return average(&temporary, &a, formula);
}
