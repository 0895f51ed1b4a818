/* Symbolic derivatives, by the chain rule over the slopes in the table of operations. */
#include <string.h>

#include "formula/formula.h"

static ps_status find_operand(void *node, const char *name, ps_formula **found)
{
    if (!strcmp(name, "a") || !strcmp(name, "b"))
        *found = ((ps_formula *)node)->operands[name[0] - 'a'];
    return PS_OK;
}

static ps_formula *chain_rule(ps_formulas *store, ps_formula *node, int variable)
{
    ps_formula *sum = ps_number(store, 0);
    for (int i = 0; i < 2; i++) {
        const char *text = ps_operations[node->op].slopes[i];
        if (!text || !(node->operands[i]->depends >> variable & 1))
            continue;
        ps_formula *inner = ps_derivative(store, node->operands[i], variable), *slope;
        int unused;
        if (!inner || ps_parse(store, text, (ps_names){find_operand, .context = node}, &slope,
                               &unused) != PS_OK)
            return NULL;
        sum = ps_binary(store, PS_OP_ADD, sum, ps_binary(store, PS_OP_MULTIPLY, slope, inner));
    }
    return sum;
}

static ps_formula *curve_slope(ps_formulas *store, const ps_formula *node)
{
    if (node->number != PS_CURVE_VALUE && node->number != PS_CURVE_INTEGRAL)
        return ps_number(store, 0);
    return ps_look_up(store, node->curve,
                      node->number == PS_CURVE_VALUE ? PS_CURVE_SLOPE : PS_CURVE_VALUE,
                      node->operands[0]);
}

static ps_formula *differentiate(ps_formulas *store, ps_formula *node, int variable)
{
    if (node->op == PS_OP_VARIABLE)
        return ps_number(store, 1);
    if (node->curve)
        return ps_binary(store, PS_OP_MULTIPLY, curve_slope(store, node),
                         ps_derivative(store, node->operands[0], variable));
    if (node->op == PS_OP_EXTERNAL && variable >= PS_U && node->number > PS_BY_DIFFERENCE)
        return ps_leaf(store, (ps_formula){PS_OP_EXTERNAL, PS_BY_DIFFERENCE - (variable - PS_U),
                                           node->external, .depends = node->depends});
    if (node->op == PS_OP_EXTERNAL) {
        store->status = ps_refuse(store->scope, "'%s' is not a formula, so it has no derivative",
                                  node->external->name);
        return NULL;
    }
    if (node->op != PS_OP_IF)
        return chain_rule(store, node, variable);
    ps_formula *when_true = ps_derivative(store, node->operands[1], variable);
    return ps_choice(store, node->operands[0], when_true,
                     ps_derivative(store, node->operands[2], variable));
}

ps_formula *ps_derivative(ps_formulas *store, ps_formula *formula, int variable)
{
    if (!formula || store->status != PS_OK)
        return NULL;
    if (!(formula->depends >> variable & 1))
        return ps_number(store, 0);
    if (!formula->derivatives[variable])
        formula->derivatives[variable] = differentiate(store, formula, variable);
    return formula->derivatives[variable];
}
