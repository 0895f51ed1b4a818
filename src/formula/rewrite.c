#include "formula/rewrite.h"

#include "formula/tabulate.h"

/* `known` has a formula for each node before this one that uses u, or NULL. */
typedef ps_formula *(*rule)(ps_formulas *store, ps_formula *node, ps_formula *const *known,
                            ps_formula *const *values);

static ps_status apply_rule(ps_formulas *store, ps_formula *formula, rule apply,
                            ps_formula *const *values, ps_formula **out)
{
    PS_TEMPORARY(temporary, store->scope);
    ps_formula **known;
    ps_listing listing;
    PS_NEW(&temporary, known, formula->id + 1);
    PS_TRY(ps_list_nodes(&temporary, formula, &listing));
    for (int n = 0; n < listing.count; n++) {
        ps_formula *node = listing.nodes[n];
        *out = known[node->id] = node->depends & PS_ON_U ? apply(store, node, known, values) : node;
    }
    return store->status;
}

static ps_formula *rewrite(ps_formulas *store, ps_formula *formula, rule apply,
                           ps_formula *const *values)
{
    ps_formula *out = NULL;
    if (formula && store->status == PS_OK)
        store->status = apply_rule(store, formula, apply, values, &out);
    return store->status == PS_OK ? out : NULL;
}

static ps_formula *replace(ps_formulas *store, ps_formula *node, ps_formula *const *known,
                           ps_formula *const *values)
{
    ps_formula *operands[3] = {NULL};
    if (!node->operands[0])
        return node->external ? node : values[(int)node->number - PS_U];
    for (int i = 0; i < 3 && node->operands[i]; i++)
        operands[i] = known[node->operands[i]->id];
    return ps_rebuild(store, node, operands);
}

ps_formula *ps_substitute_each(ps_formulas *store, ps_formula *formula, ps_formula *const *values)
{
    return rewrite(store, formula, replace, values);
}

ps_formula *ps_at_zero(ps_formulas *store, ps_formula *formula)
{
    ps_formula *zeros[PS_MOST_UNKNOWNS];
    for (int n = 0; n < PS_MOST_UNKNOWNS; n++)
        zeros[n] = ps_number(store, 0);
    return ps_substitute_each(store, formula, zeros);
}

static bool uses_u(const ps_formula *node)
{
    return node && node->depends & PS_ON_U;
}

/* Whether the operation is linear in those of its operands that use u. */
static bool is_linear_operation(const ps_formula *node)
{
    ps_formula *const *operands = node->operands;
    if (node->op == PS_OP_MULTIPLY)
        return !uses_u(operands[0]) || !uses_u(operands[1]);
    return node->op == PS_OP_ADD || node->op == PS_OP_SUBTRACT ||
           (node->op == PS_OP_DIVIDE && !uses_u(operands[1])) ||
           (node->op == PS_OP_IF && !uses_u(operands[0]));
}

static ps_formula *keep_if_affine(ps_formulas *store, ps_formula *node, ps_formula *const *known,
                                  ps_formula *const *values)
{
    (void)store, (void)values;
    for (int i = 0; i < 3 && node->operands[i]; i++)
        if (!known[node->operands[i]->id])
            return NULL;
    return node->op == PS_OP_VARIABLE || is_linear_operation(node) ? node : NULL;
}

bool ps_is_affine(ps_formulas *store, ps_formula *formula, int u)
{
    if (!rewrite(store, formula, keep_if_affine, NULL))
        return false;
    ps_formula *slope = ps_derivative(store, formula, u);
    return slope && !(slope->depends & PS_ON_TIME);
}

enum { DEEPEST = 12 };

static bool uses_only_u(const ps_formula *node)
{
    return !(node->depends & ~(unsigned)PS_ON_U);
}

/* Sorts the factors of a product into those without u, and those with it. */
static void sort_factors(ps_formulas *store, ps_formula *node, ps_op op, int depth,
                         ps_formula **products)
{
    bool is_product = node->op == PS_OP_MULTIPLY || node->op == PS_OP_DIVIDE;
    if (!is_product || !uses_u(node) || uses_only_u(node) || depth == DEEPEST) {
        products[uses_u(node)] = ps_binary(store, op, products[uses_u(node)], node);
        return;
    }
    sort_factors(store, node->operands[0], op, depth + 1, products);
    sort_factors(store, node->operands[1], op == node->op ? PS_OP_MULTIPLY : PS_OP_DIVIDE,
                 depth + 1, products);
}

static ps_formula *integrate_over_u_alone(ps_formulas *store, ps_formula *node, ps_formula *u)
{
    const ps_curve *curve = node->curve;
    if (!curve || node->number != PS_CURVE_VALUE || node->operands[0] != u)
        store->status = ps_tabulate(store->scope, node, &curve);
    return store->status == PS_OK ? ps_look_up(store, curve, PS_CURVE_INTEGRAL, u) : NULL;
}

static ps_formula *integrate(ps_formulas *store, ps_formula *node, ps_formula *u, int depth)
{
    ps_formula *products[] = {ps_number(store, 1), ps_number(store, 1)},
               *operands[3] = {node->operands[0]};
    if (store->status != PS_OK || !uses_u(node))
        return ps_binary(store, PS_OP_MULTIPLY, node, u);
    if (uses_only_u(node))
        return integrate_over_u_alone(store, node, u);
    sort_factors(store, node, PS_OP_MULTIPLY, 0, products);
    if (!products[0] || !products[1])
        return NULL;
    if (products[1] != node && depth < DEEPEST)
        return ps_binary(store, PS_OP_MULTIPLY, products[0],
                         integrate(store, products[1], u, depth + 1));
    if (node->op == PS_OP_MULTIPLY || node->op == PS_OP_DIVIDE || !is_linear_operation(node) ||
        depth >= DEEPEST) {
        store->status = ps_refuse(
            store->scope,
            "u is so mixed with x, y, z or t here that the heat cannot be integrated over it");
        return NULL;
    }
    for (int i = node->op == PS_OP_IF; i < 3 && node->operands[i]; i++)
        operands[i] = integrate(store, node->operands[i], u, depth + 1);
    return ps_rebuild(store, node, operands);
}

ps_formula *ps_integral(ps_formulas *store, ps_formula *formula, int u)
{
    return formula ? integrate(store, formula, ps_variable(store, u), 0) : NULL;
}
