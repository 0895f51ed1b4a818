/* Everything about each operation, in one table. */
#include <math.h>

#include "formula/formula.h"

static double sign(double a)
{
    return isnan(a) ? a : (a > 0) - (a < 0);
}

/* Unlike fmin and fmax, these do not hide a NaN. */
static double least(double a, double b)
{
    return a < b || isnan(a) ? a : b;
}

static double greatest(double a, double b)
{
    return a > b || isnan(a) ? a : b;
}

static double modulo(double a, double b)
{
    return a - b * floor(a / b);
}

static double finite_or(double a, double b)
{
    return isfinite(a) ? a : b;
}

#define OPERATOR(map, by_a, by_b)                                                                  \
    {                                                                                              \
        NULL, 2, map, NULL, NULL,                                                                  \
        {                                                                                          \
            by_a, by_b                                                                             \
        }                                                                                          \
    }
#define TEST(map) OPERATOR(map, NULL, NULL)
#define UNARY(name, function, map, slope)                                                          \
    {                                                                                              \
        name, 1, map, function, NULL,                                                              \
        {                                                                                          \
            slope, NULL                                                                            \
        }                                                                                          \
    }
#define BINARY(name, function, map, by_a, by_b)                                                    \
    {                                                                                              \
        name, 2, map, NULL, function,                                                              \
        {                                                                                          \
            by_a, by_b                                                                             \
        }                                                                                          \
    }

const ps_operation ps_operations[PS_OP_COUNT] = {
    [PS_OP_FINITE_OR] = BINARY(NULL, finite_or, PS_MAP_FINITE_OR, NULL, NULL),
    [PS_OP_ADD] = OPERATOR(PS_MAP_ADD, "1", "1"),
    [PS_OP_SUBTRACT] = OPERATOR(PS_MAP_SUBTRACT, "1", "-1"),
    [PS_OP_MULTIPLY] = OPERATOR(PS_MAP_MULTIPLY, "b", "a"),
    [PS_OP_DIVIDE] = OPERATOR(PS_MAP_DIVIDE, "1/b", "-(a/b)/b"),
    [PS_OP_POWER] = BINARY("pow", pow, PS_MAP_POWER, "b*a^(b-1)", "a^b*log(a)"),
    [PS_OP_LESS] = TEST(PS_MAP_LESS),
    [PS_OP_LESS_EQUAL] = TEST(PS_MAP_LESS_EQUAL),
    [PS_OP_EQUAL] = TEST(PS_MAP_EQUAL),
    [PS_OP_AND] = TEST(PS_MAP_AND),
    [PS_OP_OR] = TEST(PS_MAP_OR),
    [PS_OP_IF] = {"if", 3, PS_MAP_NONE, NULL, NULL, {NULL, NULL}},
    [PS_OP_MIN] = BINARY("min", least, PS_MAP_MIN, "a<b", "b<=a"),
    [PS_OP_MAX] = BINARY("max", greatest, PS_MAP_MAX, "a>b", "b>=a"),
    [PS_OP_ATAN2] = BINARY("atan2", atan2, PS_MAP_NONE, "b/(a^2+b^2)", "-a/(a^2+b^2)"),
    [PS_OP_HYPOT] = BINARY("hypot", hypot, PS_MAP_NONE, "a/hypot(a,b)", "b/hypot(a,b)"),
    [PS_OP_MOD] = BINARY("mod", modulo, PS_MAP_NONE, "1", "-floor(a/b)"),
    [PS_OP_ABS] = UNARY("abs", fabs, PS_MAP_ABS, "sign(a)"),
    [PS_OP_SIGN] = UNARY("sign", sign, PS_MAP_NONE, NULL),
    [PS_OP_FLOOR] = UNARY("floor", floor, PS_MAP_NONE, NULL),
    [PS_OP_CEIL] = UNARY("ceil", ceil, PS_MAP_NONE, NULL),
    [PS_OP_SQRT] = UNARY("sqrt", sqrt, PS_MAP_NONE, "0.5/sqrt(a)"),
    [PS_OP_EXP] = UNARY("exp", exp, PS_MAP_EXP, "exp(a)"),
    [PS_OP_LOG] = UNARY("log", log, PS_MAP_LOG, "1/a"),
    [PS_OP_LOG10] = UNARY("log10", log10, PS_MAP_NONE, "1/(a*log(10))"),
    [PS_OP_SIN] = UNARY("sin", sin, PS_MAP_SIN, "cos(a)"),
    [PS_OP_COS] = UNARY("cos", cos, PS_MAP_COS, "-sin(a)"),
    [PS_OP_TAN] = UNARY("tan", tan, PS_MAP_NONE, "1+tan(a)^2"),
    [PS_OP_ASIN] = UNARY("asin", asin, PS_MAP_NONE, "1/sqrt(1-a^2)"),
    [PS_OP_ACOS] = UNARY("acos", acos, PS_MAP_NONE, "-1/sqrt(1-a^2)"),
    [PS_OP_ATAN] = UNARY("atan", atan, PS_MAP_NONE, "1/(1+a^2)"),
    [PS_OP_SINH] = UNARY("sinh", sinh, PS_MAP_NONE, "cosh(a)"),
    [PS_OP_COSH] = UNARY("cosh", cosh, PS_MAP_NONE, "sinh(a)"),
    [PS_OP_TANH] = UNARY("tanh", tanh, PS_MAP_NONE, "1-tanh(a)^2"),
    [PS_OP_ASINH] = UNARY("asinh", asinh, PS_MAP_NONE, "1/sqrt(a^2+1)"),
    [PS_OP_ACOSH] = UNARY("acosh", acosh, PS_MAP_NONE, "1/sqrt(a^2-1)"),
    [PS_OP_ATANH] = UNARY("atanh", atanh, PS_MAP_NONE, "1/(1-a^2)"),
    [PS_OP_ERF] = UNARY("erf", erf, PS_MAP_NONE, "2/sqrt(pi)*exp(-a^2)"),
    [PS_OP_ERFC] = UNARY("erfc", erfc, PS_MAP_NONE, "-2/sqrt(pi)*exp(-a^2)"),
};

/* A test of a NaN is NaN, so that a branch cannot bury it. */
static double verdict(bool holds, double a, double b)
{
    return isnan(a) || isnan(b) ? (double)NAN : holds;
}

double ps_operate(ps_op op, double a, double b, double c)
{
    switch (op) {
    case PS_OP_ADD:
        return a + b;
    case PS_OP_SUBTRACT:
        return a - b;
    case PS_OP_MULTIPLY:
        return a * b;
    case PS_OP_DIVIDE:
        return a / b;
    case PS_OP_LESS:
        return verdict(a < b, a, b);
    case PS_OP_LESS_EQUAL:
        return verdict(a <= b, a, b);
    case PS_OP_EQUAL:
        return verdict(a == b, a, b);
    case PS_OP_AND:
        return a == 0 ? 0 : verdict(b != 0, a, b);
    case PS_OP_OR:
        return fabs(a) > 0 ? 1 : verdict(b != 0, a, b);
    case PS_OP_IF:
        return isnan(a) ? a : a != 0 ? b : c;
    default:
        return ps_operations[op].unary ? ps_operations[op].unary(a)
                                       : ps_operations[op].binary(a, b);
    }
}
