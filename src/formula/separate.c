/* Splits a formula into products of a function of time and one of space, so that a time step needs
 * a few numbers, not a formula at every node. Two sums are never multiplied out, nor exponentials
 * split but bells: that could cancel or overflow where the formula as written does not. */
#include "formula/formula.h"

enum { MOST_TERMS = 24, MOST_VISITS = 20000, DEEPEST = 400 };

typedef struct {
    double scale;
    ps_formula *time, *space;
} term;

typedef struct {
    int count;
    term terms[MOST_TERMS];
} sum;

typedef struct {
    ps_formulas *store;
    ps_formula *one;
    int visits, depth;
} separator;

static bool expand(separator *s, ps_formula *node, sum *out);

static ps_formula *times(separator *s, ps_formula *a, ps_formula *b)
{
    bool in_order = !a || !b || a->id < b->id;
    return ps_binary(s->store, PS_OP_MULTIPLY, in_order ? a : b, in_order ? b : a);
}

static ps_formula *scaled(separator *s, double scale, ps_formula *a)
{
    return times(s, ps_number(s->store, scale), a);
}

/* Terms with the same time factor become one. */
static bool add_term(separator *s, sum *out, term added)
{
    for (term *known = out->terms; known < out->terms + out->count; known++) {
        if (known->time != added.time)
            continue;
        if (known->space == added.space) {
            known->scale += added.scale;
        } else {
            known->space = ps_binary(s->store, PS_OP_ADD, scaled(s, known->scale, known->space),
                                     scaled(s, added.scale, added.space));
            known->scale = 1;
        }
        return true;
    }
    if (out->count == MOST_TERMS)
        return false;
    out->terms[out->count++] = added;
    return true;
}

static bool add_products(separator *s, sum *out, const sum *a, term b)
{
    for (const term *t = a->terms; t < a->terms + a->count; t++)
        if (!add_term(
                s, out,
                (term){t->scale * b.scale, times(s, t->time, b.time), times(s, t->space, b.space)}))
            return false;
    return true;
}

static bool is_mixed(const ps_formula *node)
{
    return (node->depends & PS_ON_TIME) && (node->depends & PS_ON_SPACE);
}

/* Numbers are pulled out, so that factors which differ only by one are seen to be equal. */
static term pure_term(separator *s, ps_formula *node)
{
    double scale = 1;
    for (; node->op == PS_OP_MULTIPLY && node->operands[1]->op == PS_OP_NUMBER;
         node = node->operands[0])
        scale *= node->operands[1]->number;
    if (node->op == PS_OP_NUMBER)
        return (term){scale * node->number, s->one, s->one};
    return node->depends & PS_ON_TIME ? (term){scale, node, s->one} : (term){scale, s->one, node};
}

/* sin(a(t) + b(x)) and its cosine, by the addition theorems: travelling waves. */
static bool expand_wave(separator *s, ps_op op, const sum *angle, sum *out)
{
    ps_formula *a = ps_number(s->store, 0), *b = a;
    for (const term *t = angle->terms; t < angle->terms + angle->count; t++) {
        if (t->time == s->one)
            b = ps_binary(s->store, PS_OP_ADD, b, scaled(s, t->scale, t->space));
        else if (t->space == s->one)
            a = ps_binary(s->store, PS_OP_ADD, a, scaled(s, t->scale, t->time));
        else
            return false;
    }
    ps_op other = op == PS_OP_SIN ? PS_OP_COS : PS_OP_SIN;
    return add_term(s, out,
                    (term){1, ps_unary(s->store, PS_OP_COS, a), ps_unary(s->store, op, b)}) &&
           add_term(s, out,
                    (term){op == PS_OP_SIN ? 1 : -1, ps_unary(s->store, PS_OP_SIN, a),
                           ps_unary(s->store, other, b)});
}

/* if(c, a, 0) with a pure condition switches one factor of each term. */
static bool expand_switch(separator *s, ps_formula *condition, bool when, const sum *branch,
                          sum *out)
{
    ps_formula *zero = ps_number(s->store, 0);
    for (int i = 0; i < branch->count; i++) {
        term t = branch->terms[i];
        ps_formula **factor = condition->depends & PS_ON_TIME ? &t.time : &t.space;
        *factor = ps_choice(s->store, condition, when ? *factor : zero, when ? zero : *factor);
        if (t.scale != 0 && !add_term(s, out, t))
            return false;
    }
    return true;
}

static bool expand_operation(separator *s, ps_formula *node, sum *out)
{
    ps_formula *const *operands = node->operands;
    sum a = {0}, b = {0};
    switch (node->op) {
    case PS_OP_ADD:
    case PS_OP_SUBTRACT:
        return expand(s, operands[0], out) && expand(s, operands[1], &b) &&
               add_products(s, out, &b, (term){node->op == PS_OP_ADD ? 1 : -1, s->one, s->one});
    case PS_OP_MULTIPLY:
        return expand(s, operands[0], &a) && expand(s, operands[1], &b) &&
               (a.count == 1 ? add_products(s, out, &b, a.terms[0])
                             : b.count == 1 && add_products(s, out, &a, b.terms[0]));
    case PS_OP_DIVIDE:
        return expand(s, operands[0], &a) && expand(s, operands[1], &b) && b.count == 1 &&
               add_products(s, out, &a,
                            (term){1 / b.terms[0].scale,
                                   ps_binary(s->store, PS_OP_DIVIDE, s->one, b.terms[0].time),
                                   ps_binary(s->store, PS_OP_DIVIDE, s->one, b.terms[0].space)});
    case PS_OP_SIN:
    case PS_OP_COS:
        return expand(s, operands[0], &a) && expand_wave(s, node->op, &a, out);
    case PS_OP_IF:
        return !is_mixed(operands[0]) && expand(s, operands[1], &a) && expand(s, operands[2], &b) &&
               expand_switch(s, operands[0], true, &a, out) &&
               expand_switch(s, operands[0], false, &b, out);
    default:
        return false;
    }
}

/* Adds `node` to `out`; false if it does not separate within the limits. */
static bool expand(separator *s, ps_formula *node, sum *out)
{
    if (!is_mixed(node))
        return add_term(s, out, pure_term(s, node));
    if (++s->visits > MOST_VISITS || s->depth == DEEPEST)
        return false;
    s->depth++;
    bool separates = expand_operation(s, node, out);
    s->depth--;
    return separates;
}

/* Terms with the same space factor become one. */
static bool collect(separator *s, const sum *terms, ps_separated *out)
{
    out->count = 0;
    for (const term *t = terms->terms; t < terms->terms + terms->count; t++) {
        int m = 0;
        while (m < out->count && out->space[m] != t->space)
            m++;
        if (t->scale == 0)
            continue;
        if (m == PS_MOST_PRODUCTS)
            return false;
        ps_formula *time = scaled(s, t->scale, t->time);
        out->time[m] = m < out->count ? ps_binary(s->store, PS_OP_ADD, out->time[m], time) : time;
        out->space[m] = t->space;
        out->count = ps_max(out->count, m + 1);
    }
    return true;
}

/* Takes the summands one by one, so that a stubborn one does not spoil the others. */
static void split_summands(separator *s, ps_formula *node, double sign, sum *terms,
                           ps_formula **rest)
{
    while (is_mixed(node) && (node->op == PS_OP_ADD || node->op == PS_OP_SUBTRACT) &&
           ++s->visits < MOST_VISITS && s->depth < DEEPEST) {
        s->depth++;
        split_summands(s, node->operands[1], node->op == PS_OP_ADD ? sign : -sign, terms, rest);
        s->depth--;
        node = node->operands[0];
    }
    sum own = {0}, joined = *terms;
    if (expand(s, node, &own) && add_products(s, &joined, &own, (term){sign, s->one, s->one}))
        *terms = joined;
    else
        *rest = ps_binary(s->store, PS_OP_ADD, *rest, scaled(s, sign, node));
}

/* What is left when the factors of x alone are taken out is often the same in every column, and
 * then needs no memory traffic. */
static void sort_factors(separator *s, ps_formula *node, int depth, ps_formula **along_x,
                         ps_formula **others)
{
    if (node->op == PS_OP_MULTIPLY && depth < PS_MOST_PRODUCTS) {
        sort_factors(s, node->operands[0], depth + 1, along_x, others);
        sort_factors(s, node->operands[1], depth + 1, along_x, others);
        return;
    }
    ps_formula **product = node->depends == 1U << PS_X && !node->has_edges ? along_x : others;
    *product = times(s, *product, node);
}

/* Sorts the summands of scale * node by whether they vary along y. Returns false unless all are
 * squares with a negative factor. */
static bool sort_squares(separator *s, ps_formula *node, double scale, int depth, ps_formula **sums)
{
    ps_formula *a = node->operands[0], *b = node->operands[1];
    if (!b || depth > PS_MOST_PRODUCTS)
        return false;
    if (node->op == PS_OP_ADD || node->op == PS_OP_SUBTRACT)
        return sort_squares(s, a, scale, depth + 1, sums) &&
               sort_squares(s, b, node->op == PS_OP_ADD ? scale : -scale, depth + 1, sums);
    if (b->op == PS_OP_NUMBER && (node->op == PS_OP_MULTIPLY || node->op == PS_OP_DIVIDE))
        return sort_squares(s, a, ps_operate(node->op, scale, b->number, 0), depth + 1, sums);
    ps_formula **own = &sums[node->depends >> PS_Y & 1];
    *own = ps_binary(s->store, PS_OP_ADD, *own, scaled(s, scale, node));
    return scale < 0 && ((node->op == PS_OP_MULTIPLY && a == b) ||
                         (node->op == PS_OP_POWER && ps_is_number(b, 2)));
}

/* A moving bell is a product of bells, none above 1. That along y is then the same in every row. */
static ps_formula *factor_bells(separator *s, ps_formula *node, int depth)
{
    ps_formula *sums[] = {ps_number(s->store, 0), ps_number(s->store, 0)};
    if (!node || depth > PS_MOST_PRODUCTS || !is_mixed(node))
        return node;
    if (node->op == PS_OP_EXP && sort_squares(s, node->operands[0], 1, 0, sums))
        return times(s, ps_unary(s->store, PS_OP_EXP, sums[0]),
                     ps_unary(s->store, PS_OP_EXP, sums[1]));
    if (node->op != PS_OP_ADD && node->op != PS_OP_MULTIPLY)
        return node;
    return ps_binary(s->store, node->op, factor_bells(s, node->operands[0], depth + 1),
                     factor_bells(s, node->operands[1], depth + 1));
}

ps_status ps_separate(ps_formulas *store, ps_formula *formula, bool by_column, ps_separated *out)
{
    separator s = {.store = store, .one = ps_number(store, 1)};
    sum terms = {0};
    ps_formula *rest = ps_number(store, 0);
    split_summands(&s, formula, 1, &terms, &rest);
    if (!collect(&s, &terms, out))
        *out = (ps_separated){.rest = formula};
    else
        out->rest = rest && !ps_is_number(rest, 0) ? factor_bells(&s, rest, 0) : NULL;
    for (int m = 0; m < out->count && store->status == PS_OK; m++) {
        ps_formula *whole = out->space[m];
        out->along_x[m] = s.one;
        if (by_column) {
            out->space[m] = s.one;
            sort_factors(&s, whole, 0, &out->along_x[m], &out->space[m]);
        }
    }
    return store->status;
}
