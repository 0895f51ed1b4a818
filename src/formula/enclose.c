#include "formula/enclose.h"

typedef struct {
    const ps_formula *node;
    int operands[3];
} instruction;

struct ps_enclosure {
    int length;
    instruction *program;
    ps_interval *values;
};

ps_status ps_enclosure_create(ps_scope *scope, const ps_formula *formula, ps_enclosure **enclosure)
{
    PS_TEMPORARY(temporary, scope);
    ps_listing listing;
    ps_enclosure *e;
    int *places;
    PS_TRY(ps_list_nodes(&temporary, formula, &listing));
    PS_NEW(&temporary, places, formula->id + 1);
    PS_NEW(scope, e, 1);
    PS_NEW(scope, e->program, listing.count);
    PS_NEW(scope, e->values, listing.count);
    for (; e->length < listing.count; e->length++) {
        const ps_formula *node = e->program[e->length].node = listing.nodes[e->length];
        places[node->id] = e->length;
        for (int i = 0; i < 3; i++)
            e->program[e->length].operands[i] =
                node->operands[0] ? places[node->operands[node->operands[i] ? i : 0]->id] : 0;
    }
    *enclosure = e;
    return PS_OK;
}

/* For an operation whose extremes lie at the corners. There, 0 times infinity counts as 0. */
static ps_interval by_corners(ps_op op, ps_interval a, ps_interval b)
{
    ps_interval out = PS_EMPTY;
    for (int corner = 0; corner < (ps_operations[op].arity == 1 ? 2 : 4); corner++) {
        double value = ps_operate(op, corner & 1 ? a.high : a.low, corner & 2 ? b.high : b.low, 0);
        if (isnan(value) && op != PS_OP_MULTIPLY)
            return PS_UNBOUNDED;
        out = ps_join(out, ps_point(isnan(value) ? 0 : value));
    }
    return out;
}

static ps_interval absolute(ps_interval a)
{
    return (ps_interval){fmax(fmax(a.low, -a.high), 0), ps_magnitude(a)};
}

static ps_interval not_negative(ps_interval a)
{
    return a.high >= 0 ? (ps_interval){fmax(a.low, 0), a.high} : a;
}

static bool meets_lattice(ps_interval a, double offset, double period)
{
    return floor((a.high - offset) / period) >= ceil((a.low - offset) / period);
}

static ps_interval wave(ps_op op, ps_interval a)
{
    double crest = op == PS_OP_SIN ? M_PI / 2 : 0;
    if (!(ps_width(a) < 2 * M_PI))
        return (ps_interval){-1, 1};
    ps_interval out = by_corners(op, a, a);
    out.high = meets_lattice(a, crest, 2 * M_PI) ? 1 : out.high;
    out.low = meets_lattice(a, crest + M_PI, 2 * M_PI) ? -1 : out.low;
    return out;
}

static ps_interval quotient(ps_interval a, ps_interval b)
{
    return ps_holds(b, 0) ? PS_UNBOUNDED : by_corners(PS_OP_DIVIDE, a, b);
}

static ps_interval power(ps_interval a, ps_interval b)
{
    if (b.low != b.high || b.low != floor(b.low))
        return by_corners(PS_OP_POWER, not_negative(a), b);
    if (fmod(b.low, 2) == 0)
        return by_corners(PS_OP_POWER, absolute(a), b);
    return b.low < 0 && ps_holds(a, 0) ? PS_UNBOUNDED : by_corners(PS_OP_POWER, a, b);
}

static ps_interval modulo(ps_interval a, ps_interval b)
{
    ps_interval turns = by_corners(PS_OP_FLOOR, quotient(a, b), b);
    if (turns.low != turns.high)
        return ps_join(b, ps_point(0));
    return by_corners(PS_OP_SUBTRACT, a, by_corners(PS_OP_MULTIPLY, b, turns));
}

static ps_interval truth(ps_interval a)
{
    return (ps_interval){!ps_holds(a, 0), a.low != 0 || a.high != 0};
}

static ps_interval choice(ps_interval condition, ps_interval a, ps_interval b)
{
    ps_interval holds = truth(condition);
    return ps_join(holds.high != 0 ? a : PS_EMPTY, holds.low == 0 ? b : PS_EMPTY);
}

static ps_interval enclose_operation(const ps_formula *node, ps_interval a, ps_interval b,
                                     ps_interval c)
{
    bool is_square = node->op == PS_OP_MULTIPLY && node->operands[0] == node->operands[1];
    switch (is_square ? PS_OP_HYPOT : node->op) {
    case PS_OP_HYPOT:
    case PS_OP_ABS:
    case PS_OP_COSH:
        return by_corners(node->op, absolute(a), absolute(b));
    case PS_OP_SQRT:
    case PS_OP_LOG:
    case PS_OP_LOG10:
        return by_corners(node->op, not_negative(a), a);
    case PS_OP_SIN:
    case PS_OP_COS:
        return wave(node->op, a);
    case PS_OP_TAN:
        return meets_lattice(a, M_PI / 2, M_PI) ? PS_UNBOUNDED : by_corners(node->op, a, a);
    case PS_OP_ATAN2:
        return ps_holds(a, 0) && b.low <= 0 ? (ps_interval){-M_PI, M_PI}
                                            : by_corners(node->op, a, b);
    case PS_OP_DIVIDE:
        return quotient(a, b);
    case PS_OP_POWER:
        return power(a, b);
    case PS_OP_MOD:
        return modulo(a, b);
    case PS_OP_EQUAL:
        return (ps_interval){0, a.low <= b.high && b.low <= a.high};
    case PS_OP_AND:
    case PS_OP_OR:
        return by_corners(node->op, truth(a), truth(b));
    case PS_OP_IF:
        return choice(a, b, c);
    default:
        return by_corners(node->op, a, b);
    }
}

static ps_interval enclose_node(const ps_enclosure *e, const instruction *step,
                                const ps_interval *variables)
{
    const ps_formula *node = step->node;
    if (node->op == PS_OP_NUMBER)
        return ps_point(node->number);
    if (node->op == PS_OP_VARIABLE)
        return variables[(int)node->number];
    if (!node->operands[0])
        return node->external ? node->external->bounds : PS_UNBOUNDED;
    ps_interval a = e->values[step->operands[0]], b = e->values[step->operands[1]],
                c = e->values[step->operands[2]];
    if (a.low == a.high && b.low == b.high && c.low == c.high)
        return ps_point(ps_node_value(node, a.low, b.low, c.low));
    if (node->curve)
        return ps_curve_bounds(node->curve, (ps_curve_part)node->number, a);
    return enclose_operation(node, a, b, c);
}

ps_interval ps_enclose(ps_enclosure *e, const ps_interval variables[PS_VARIABLES])
{
    for (int n = 0; n < e->length; n++) {
        ps_interval value = enclose_node(e, &e->program[n], variables);
        e->values[n] = value.low <= value.high ? value : PS_UNBOUNDED;
    }
    return e->values[e->length - 1];
}

ps_status ps_bounds_of(ps_scope *scope, const ps_formula *formula,
                       const ps_interval variables[PS_VARIABLES], ps_interval *bounds)
{
    PS_TEMPORARY(temporary, scope);
    ps_enclosure *e;
    PS_TRY(ps_enclosure_create(&temporary, formula, &e));
    *bounds = ps_enclose(e, variables);
    return PS_OK;
}

ps_interval ps_enclose_in_time(ps_enclosure *e, double from, double to)
{
    ps_interval ranges[PS_VARIABLES];
    ranges[PS_T] = (ps_interval){from, to};
    return ps_enclose(e, ranges);
}

double ps_value_in_time(ps_enclosure *e, double t)
{
    ps_interval value = ps_enclose_in_time(e, t, t);
    return value.low == value.high ? value.low : (double)NAN;
}
