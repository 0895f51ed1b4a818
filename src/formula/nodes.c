/* Constructors, which fold constants and drop what does nothing. */
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "formula/formula.h"

static uint64_t number_bits(const ps_formula *node)
{
    uint64_t bits;
    memcpy(&bits, &node->number, sizeof bits);
    return bits;
}

static ps_formula **bucket_of(ps_formulas *store, const ps_formula *node)
{
    uint64_t hash = number_bits(node) + node->op;
    for (int i = 0; i < 3; i++)
        hash = (hash ^ hash >> 29) * 0x9E3779B97F4A7C15U +
               (node->operands[i] ? (uint64_t)node->operands[i]->id : 0);
    return &store->buckets[(hash ^ hash >> 32) % PS_COUNT(store->buckets)];
}

static bool same_node(const ps_formula *a, const ps_formula *b)
{
    return a->op == b->op && number_bits(a) == number_bits(b) && a->external == b->external &&
           a->curve == b->curve && !memcmp(a->operands, b->operands, sizeof a->operands);
}

static bool can_jump(ps_op op)
{
    return op == PS_OP_LESS || op == PS_OP_LESS_EQUAL || op == PS_OP_FLOOR || op == PS_OP_CEIL ||
           op == PS_OP_SIGN || op == PS_OP_MOD;
}

static ps_status append(ps_formulas *store, ps_formula node, ps_formula **bucket)
{
    for (int i = 0; i < 3 && node.operands[i]; i++) {
        node.depends |= node.operands[i]->depends;
        node.has_edges |= node.operands[i]->has_edges;
        node.calls_function |= node.operands[i]->calls_function;
        node.is_mean |= node.operands[i]->is_mean;
        node.depth = ps_max(node.depth, node.operands[i]->depth + 1);
    }
    node.calls_function |= node.external && node.external->kind == PS_FUNCTION;
    node.has_edges |= can_jump(node.op) && (node.depends & PS_ON_SPACE);
    if (!store->derived && (store->count == PS_MOST_NODES || node.depth > PS_MOST_DEPTH))
        return ps_refuse(store->scope,
                         "the formulas, with their derivatives, pass the limit of %d operations "
                         "or of %d in a chain",
                         PS_MOST_NODES, PS_MOST_DEPTH);
    ps_formula *fresh;
    PS_NEW(store->scope, fresh, 1);
    node.id = store->count++;
    node.same_hash = *bucket;
    *fresh = node;
    *bucket = fresh;
    return PS_OK;
}

static ps_formula *intern(ps_formulas *store, ps_formula node)
{
    if (store->status != PS_OK)
        return NULL;
    ps_formula **bucket = bucket_of(store, &node);
    for (ps_formula *known = *bucket; known; known = known->same_hash)
        if (same_node(known, &node))
            return known;
    store->status = append(store, node, bucket);
    return store->status == PS_OK ? *bucket : NULL;
}

ps_formula *ps_number(ps_formulas *store, double value)
{
    return intern(store, (ps_formula){.op = PS_OP_NUMBER, .number = value});
}

ps_formula *ps_variable(ps_formulas *store, int variable)
{
    return intern(
        store, (ps_formula){.op = PS_OP_VARIABLE, .number = variable, .depends = 1U << variable});
}

ps_formula *ps_external_formula(ps_formulas *store, const ps_external *external)
{
    return intern(store, (ps_formula){.op = PS_OP_EXTERNAL,
                                      .external = external,
                                      .depends = external->depends,
                                      .has_edges = external->kind == PS_CELL_FIELD});
}

ps_formula *ps_leaf(ps_formulas *store, ps_formula leaf)
{
    return intern(store, leaf);
}

ps_formula *ps_unary(ps_formulas *store, ps_op op, ps_formula *a)
{
    if (!a)
        return NULL;
    if (a->op == PS_OP_NUMBER)
        return ps_number(store, ps_operate(op, a->number, 0, 0));
    return intern(store, (ps_formula){.op = op, .operands = {a}});
}

double ps_node_value(const ps_formula *node, double a, double b, double c)
{
    if (!node->curve)
        return ps_operate(node->op, a, b, c);
    ps_curve_at(node->curve, (ps_curve_part)node->number, &a, 1, &a);
    return a;
}

ps_formula *ps_look_up(ps_formulas *store, const ps_curve *curve, ps_curve_part part, ps_formula *a)
{
    ps_formula node = {PS_OP_CURVE, part, .curve = curve, .operands = {a}};
    if (!a)
        return NULL;
    return a->op == PS_OP_NUMBER ? ps_number(store, ps_node_value(&node, a->number, 0, 0))
                                 : intern(store, node);
}

static ps_formula *whole_power(ps_formulas *store, ps_formula *base, int exponent)
{
    if (exponent < 0)
        return ps_binary(store, PS_OP_DIVIDE, ps_number(store, 1),
                         whole_power(store, base, -exponent));
    if (exponent == 0)
        return ps_number(store, 1);
    ps_formula *half = whole_power(store, base, exponent / 2);
    ps_formula *square = ps_binary(store, PS_OP_MULTIPLY, half, half);
    return exponent % 2 ? ps_binary(store, PS_OP_MULTIPLY, square, base) : square;
}

ps_formula *ps_binary(ps_formulas *store, ps_op op, ps_formula *a, ps_formula *b)
{
    if (!a || !b)
        return NULL;
    if (a->op == PS_OP_NUMBER && b->op == PS_OP_NUMBER)
        return ps_number(store, ps_operate(op, a->number, b->number, 0));
    bool adds = op == PS_OP_ADD, multiplies = op == PS_OP_MULTIPLY;
    if ((adds || multiplies) && a->op == PS_OP_NUMBER)
        return ps_binary(store, op, b, a);
    if (((adds || op == PS_OP_SUBTRACT) && ps_is_number(b, 0)) ||
        ((multiplies || op == PS_OP_DIVIDE) && ps_is_number(b, 1)))
        return a;
    if (multiplies && ps_is_number(b, 0))
        return b;
    if (op == PS_OP_POWER && b->op == PS_OP_NUMBER && fabs(b->number) <= 8 &&
        b->number == floor(b->number))
        return whole_power(store, a, (int)b->number);
    return intern(store, (ps_formula){.op = op, .operands = {a, b}});
}

ps_formula *ps_choice(ps_formulas *store, ps_formula *condition, ps_formula *a, ps_formula *b)
{
    if (!condition || !a || !b)
        return NULL;
    if (condition->op == PS_OP_NUMBER && isnan(condition->number))
        return condition;
    if (condition->op == PS_OP_NUMBER)
        return condition->number != 0 ? a : b;
    return a == b ? a : intern(store, (ps_formula){.op = PS_OP_IF, .operands = {condition, a, b}});
}

ps_formula *ps_rebuild(ps_formulas *store, const ps_formula *node, ps_formula *const operands[3])
{
    if (node->curve)
        return ps_look_up(store, node->curve, (ps_curve_part)node->number, operands[0]);
    if (node->operands[2])
        return ps_choice(store, operands[0], operands[1], operands[2]);
    if (node->operands[1])
        return ps_binary(store, node->op, operands[0], operands[1]);
    return ps_unary(store, node->op, operands[0]);
}

ps_formula *ps_jump_of(ps_formulas *store, ps_formula *node)
{
    if (node->op == PS_OP_MOD)
        return ps_unary(store, PS_OP_FLOOR,
                        ps_binary(store, PS_OP_DIVIDE, node->operands[0], node->operands[1]));
    return can_jump(node->op) ? node : NULL;
}

static void list_from(const ps_formula *node, bool *seen, ps_listing *listing)
{
    if (!node || seen[node->id])
        return;
    seen[node->id] = true;
    for (int i = 0; i < 3; i++)
        list_from(node->operands[i], seen, listing);
    if (listing->nodes)
        listing->nodes[listing->count] = (ps_formula *)node;
    listing->count++;
}

ps_status ps_list_all_nodes(ps_scope *scope, const ps_formula *const *formulas, int count,
                            ps_listing *listing, size_t *ids)
{
    PS_TEMPORARY(temporary, scope);
    ps_listing counted = {0};
    bool *seen;
    *ids = 0;
    for (int n = 0; n < count; n++)
        *ids = (size_t)ps_max((int)*ids, formulas[n]->id + 1);
    PS_NEW(&temporary, seen, 2 * *ids);
    for (int n = 0; n < count; n++)
        list_from(formulas[n], seen, &counted);
    *listing = (ps_listing){0};
    PS_NEW(scope, listing->nodes, counted.count);
    for (int n = 0; n < count; n++)
        list_from(formulas[n], seen + *ids, listing);
    return PS_OK;
}

ps_status ps_list_nodes(ps_scope *scope, const ps_formula *formula, ps_listing *listing)
{
    return ps_list_all_nodes(scope, &formula, 1, listing, &(size_t){0});
}
