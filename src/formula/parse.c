/* Recursive descent. Each function returns NULL after a failure, which `status` keeps. */
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "formula/formula.h"

enum { LONGEST_NAME = 64 };

typedef struct {
    ps_formulas *store;
    ps_names names;
    const char *at, *fault;
    int nesting;
    ps_status status;
} parser;

enum { LEVEL_OR, LEVEL_AND, LEVEL_COMPARE, LEVEL_SUM, LEVEL_PRODUCT, LEVEL_SIGNED };

typedef struct {
    const char *symbol;
    int level;
    ps_op op;
    bool swapped, negated;
} infix;

static const infix infixes[] = {
    {"||", LEVEL_OR, PS_OP_OR, false, false},
    {"&&", LEVEL_AND, PS_OP_AND, false, false},
    {"<=", LEVEL_COMPARE, PS_OP_LESS_EQUAL, false, false},
    {">=", LEVEL_COMPARE, PS_OP_LESS_EQUAL, true, false},
    {"==", LEVEL_COMPARE, PS_OP_EQUAL, false, false},
    {"!=", LEVEL_COMPARE, PS_OP_EQUAL, false, true},
    {"<", LEVEL_COMPARE, PS_OP_LESS, false, false},
    {">", LEVEL_COMPARE, PS_OP_LESS, true, false},
    {"+", LEVEL_SUM, PS_OP_ADD, false, false},
    {"-", LEVEL_SUM, PS_OP_SUBTRACT, false, false},
    {"*", LEVEL_PRODUCT, PS_OP_MULTIPLY, false, false},
    {"/", LEVEL_PRODUCT, PS_OP_DIVIDE, false, false},
};

static ps_formula *parse_level(parser *p, int level);

#define fault_at(p, where, ...)                                                                    \
    ((p)->fault = (where), (p)->status = ps_refuse((p)->store->scope, __VA_ARGS__), NULL)

static void skip_spaces(parser *p)
{
    while (ps_is_space(*p->at))
        p->at++;
}

static bool accept(parser *p, const char *symbol)
{
    skip_spaces(p);
    bool found = !strncmp(p->at, symbol, strlen(symbol));
    p->at += found ? strlen(symbol) : 0;
    return found;
}

static const char *hint_for(const char *at)
{
    if (*at == ',' && ps_is_digit(at[1]))
        return " (decimals take a point, and thousands no mark)";
    if (*at == '=')
        return " (equality is ==)";
    return ps_is_letter(*at) || *at == '(' ? " (products need *, and numbers take no unit)" : "";
}

static ps_formula *unexpected(parser *p, const char *expected)
{
    const char *at = p->at;
    if (!*at)
        return fault_at(p, at, "the formula ends where %s should follow", expected);
    int length = 1;
    while ((at[length] & 0xC0) == 0x80 || (ps_is_letter(*at) && ps_is_letter(at[length])))
        length++;
    return fault_at(p, at, "found '%.*s' where %s should be%s", length, at, expected, hint_for(at));
}

static ps_op find_function(const char *name)
{
    if (!strcmp(name, "ln"))
        return PS_OP_LOG;
    for (int op = 0; op < PS_OP_COUNT; op++)
        if (ps_operations[op].name && !strcmp(ps_operations[op].name, name))
            return (ps_op)op;
    return PS_OP_COUNT;
}

int ps_coordinate_named(const char *name)
{
    static const char letters[] = "xyzt";
    const char *found = name[0] && !name[1] ? strchr(letters, name[0]) : NULL;
    return found ? (int)(found - letters) : -1;
}

bool ps_is_builtin_name(const char *name)
{
    return ps_coordinate_named(name) >= 0 || !strcmp(name, "pi") ||
           find_function(name) != PS_OP_COUNT;
}

static ps_formula *unknown_function(parser *p, const char *where, const char *name)
{
    ps_nearest nearest = {.word = name};
    for (int op = 0; op < PS_OP_COUNT; op++)
        if (ps_operations[op].name)
            ps_nearest_offer(&nearest, ps_operations[op].name);
    return fault_at(p, where, "unknown function '%s'; the nearest is '%s'", name, nearest.best);
}

static ps_formula *parse_call(parser *p, const char *where, const char *name)
{
    ps_op op = find_function(name);
    if (op == PS_OP_COUNT)
        return unknown_function(p, where, name);
    ps_formula *arguments[3] = {NULL};
    int count = 0, arity = ps_operations[op].arity;
    do {
        if (count == 2 && (op == PS_OP_MIN || op == PS_OP_MAX))
            arguments[0] = ps_binary(p->store, op, arguments[0], arguments[--count]);
        ps_formula *argument = parse_level(p, LEVEL_OR);
        if (!argument)
            return NULL;
        arguments[ps_min(count++, 2)] = argument;
    } while (accept(p, ","));
    if (!accept(p, ")"))
        return unexpected(p, "')'");
    if (count != arity)
        return fault_at(p, where, "%s takes %d argument%s, not %d", name, arity,
                        arity > 1 ? "s" : "", count);
    if (arity == 3)
        return ps_choice(p->store, arguments[0], arguments[1], arguments[2]);
    return arity == 2 ? ps_binary(p->store, op, arguments[0], arguments[1])
                      : ps_unary(p->store, op, arguments[0]);
}

static ps_formula *parse_look_up(parser *p, const char *where, const char *name,
                                 const ps_curve *table)
{
    if (!accept(p, "("))
        return fault_at(p, where, "%s is a table, so it needs an argument, as in %s(t)", name,
                        name);
    ps_formula *argument = parse_level(p, LEVEL_OR);
    if (argument && !accept(p, ")"))
        return unexpected(p, "')'");
    return ps_look_up(p->store, table, PS_CURVE_VALUE, argument);
}

/* A name of the user's comes before u, which was free in the first release. */
static ps_formula *parse_name(parser *p)
{
    const char *where = p->at;
    while (ps_is_letter(*p->at) || ps_is_digit(*p->at))
        p->at++;
    if (p->at - where > LONGEST_NAME)
        return fault_at(p, where, "a name may have %d characters at most", LONGEST_NAME);
    char name[LONGEST_NAME + 1] = "";
    memcpy(name, where, (size_t)(p->at - where));
    ps_text_lower(name);
    if (ps_coordinate_named(name) >= 0)
        return ps_variable(p->store, ps_coordinate_named(name));
    if (!strcmp(name, "pi"))
        return ps_number(p->store, M_PI);
    ps_formula *found = NULL;
    p->status = p->names.find ? p->names.find(p->names.context, name, &found) : PS_OK;
    if (found || p->status != PS_OK)
        return found;
    const ps_curve *table = NULL;
    p->status = p->names.find_table ? p->names.find_table(p->names.context, name, &table) : PS_OK;
    if (table || p->status != PS_OK)
        return table ? parse_look_up(p, where, name, table) : NULL;
    if (accept(p, "("))
        return parse_call(p, where, name);
    if (find_function(name) != PS_OP_COUNT)
        return fault_at(p, where, "%s needs its argument in brackets", name);
    if (!strcmp(name, "u"))
        return ps_variable(p->store, PS_U);
    return fault_at(p, where, "unknown name '%s'; define it under [constants] or [fields]", name);
}

static ps_formula *parse_atom(parser *p)
{
    if (accept(p, "(")) {
        ps_formula *inner = parse_level(p, LEVEL_OR);
        return !inner || accept(p, ")") ? inner : unexpected(p, "')'");
    }
    if (ps_is_letter(*p->at))
        return parse_name(p);
    double value;
    size_t length = ps_text_number(p->at, &value);
    if (!length)
        return unexpected(p, "a number, a name or '('");
    if (!isfinite(value))
        return fault_at(p, p->at, "this number is too large");
    p->at += length;
    return ps_number(p->store, value);
}

static ps_formula *logical_not(parser *p, ps_formula *a)
{
    return ps_binary(p->store, PS_OP_EQUAL, a, ps_number(p->store, 0));
}

/* A power binds tighter than a sign on its left, and groups to the right. */
static ps_formula *parse_signed(parser *p)
{
    if (accept(p, "-"))
        return ps_binary(p->store, PS_OP_MULTIPLY, parse_level(p, LEVEL_SIGNED),
                         ps_number(p->store, -1));
    if (accept(p, "+"))
        return parse_level(p, LEVEL_SIGNED);
    if (accept(p, "!"))
        return logical_not(p, parse_level(p, LEVEL_SIGNED));
    ps_formula *base = parse_atom(p);
    if (base && (accept(p, "^") || accept(p, "**")))
        return ps_binary(p->store, PS_OP_POWER, base, parse_level(p, LEVEL_SIGNED));
    return base;
}

static const infix *accept_infix(parser *p, int level)
{
    for (int i = 0; i < PS_COUNT(infixes); i++)
        if (infixes[i].level == level && accept(p, infixes[i].symbol))
            return &infixes[i];
    return NULL;
}

static ps_formula *parse_level(parser *p, int level)
{
    if (level == LEVEL_SIGNED) {
        if (++p->nesting > PS_MOST_NESTING)
            return fault_at(p, p->at, "brackets nest deeper than the limit of %d", PS_MOST_NESTING);
        ps_formula *operand = parse_signed(p);
        p->nesting--;
        return operand;
    }
    ps_formula *left = parse_level(p, level + 1);
    const infix *found;
    for (int count = 0; left && (found = accept_infix(p, level)); count++) {
        if (count && level == LEVEL_COMPARE)
            return fault_at(p, p->at - 1, "comparisons do not chain; write a < b && b < c");
        ps_formula *right = parse_level(p, level + 1);
        left = found->swapped ? ps_binary(p->store, found->op, right, left)
                              : ps_binary(p->store, found->op, left, right);
        if (found->negated)
            left = logical_not(p, left);
    }
    return left;
}

ps_status ps_parse(ps_formulas *store, const char *text, ps_names names, ps_formula **formula,
                   int *fault_at)
{
    parser p = {.store = store, .names = names, .at = text};
    *formula = parse_level(&p, LEVEL_OR);
    skip_spaces(&p);
    if (*formula && *p.at)
        *formula = unexpected(&p, "an operator");
    if (*formula)
        return PS_OK;
    if (p.fault || p.status == PS_OK)
        *fault_at = (int)((p.fault ? p.fault : p.at) - text);
    return p.status == PS_FAILED || store->status == PS_FAILED ? PS_FAILED : PS_BAD_INPUT;
}
