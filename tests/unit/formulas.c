#include "support.h"

#include "formula/enclose.h"
#include "formula/evaluate.h"

static ps_formulas *store_in(ps_scope *scope)
{
    ps_formulas *store = must_allocate(scope, 1, sizeof *store);
    store->scope = scope;
    return store;
}

static ps_formula *parsed(ps_formulas *store, const char *text)
{
    ps_formula *formula;
    int fault_at;
    must(store->scope, ps_parse(store, text, (ps_names){0}, &formula, &fault_at));
    return formula;
}

/* The plainest evaluation, which the compiled one is compared with. */
static double value_at(const ps_formula *f, const double *point)
{
    if (!f || f->op == PS_OP_NUMBER)
        return f ? f->number : 0;
    if (f->op == PS_OP_VARIABLE)
        return point[(int)f->number];
    return ps_operate(f->op, value_at(f->operands[0], point), value_at(f->operands[1], point),
                      value_at(f->operands[2], point));
}

static void operators_bind_as_specified(void **state)
{
    static const struct {
        const char *text;
        double value;
    } cases[] = {{"-x^2", -4},        {"-2^2", -4},           {"x**y**2", 512},
                 {"x^-1", 0.5},       {"1-x-y", -4},          {"12/x/y", 2},
                 {"x+y*z", 17},       {"x<y && !(z<=t)", 0},  {"0 && 0 || 1", 1},
                 {"x != y", 1},       {"x >= 2", 1},          {"if(x>y, 1, t)", 7},
                 {"min(t, y, z)", 3}, {"MAX(x, abs(-y))", 3}, {"mod(-1, y)", 2},
                 {"pi", M_PI},        {"ln(1)", 0},           {"if(x>0, 1, log(-x))", 1}};
    ps_formulas *store = store_in(*state);
    for (int c = 0; c < PS_COUNT(cases); c++)
        assert_near(value_at(parsed(store, cases[c].text), (double[]){2, 3, 5, 7}), cases[c].value,
                    0, cases[c].text);
}

static void faults_are_placed(void **state)
{
    static const struct {
        const char *text, *message;
        int at;
    } cases[] = {{"sin(x", "ends where ')'", 5},      {"2 x", "products need *", 2},
                 {"1,3", "decimals take a point", 1}, {"1 + sine(x)", "nearest is 'sin'", 4},
                 {"x * * y", "found '*'", 4},         {"0 < x < 1", "do not chain", 6},
                 {"2*w", "unknown name", 2},          {"atan2(x)", "takes 2 arguments", 0}};
    for (int c = 0; c < PS_COUNT(cases); c++) {
        ps_formula *formula;
        int at = -1;
        assert_refused(*state,
                       ps_parse(store_in(*state), cases[c].text, (ps_names){0}, &formula, &at),
                       cases[c].message);
        assert_int_equal(at, cases[c].at);
    }
}

static void depth_and_length_have_limits(void **state)
{
    static const char *const cases[][2] = {
        {"(", "nest deeper"}, {"-", "nest deeper"}, {"x+", "in a chain"}};
    enum { LENGTH = 200000 };
    char *text = must_allocate(*state, LENGTH + 1, 1);
    for (int c = 0; c < PS_COUNT(cases); c++) {
        ps_formula *formula;
        int at;
        for (size_t n = 0; n < LENGTH; n++)
            text[n] = cases[c][0][n % strlen(cases[c][0])];
        assert_refused(*state, ps_parse(store_in(*state), text, (ps_names){0}, &formula, &at),
                       cases[c][1]);
    }
}

/* Every operation, in a form that is finite for any arguments. */
static const char *random_text(ps_scope *scope, uint64_t *seed, int depth)
{
    static const char *const leaves[] = {"x", "y", "z", "t", "0.7", "(x-t)", "(2*y)"};
    static const char *const forms[][3] = {{"(", "+", ")"},
                                           {"(", "-", ")"},
                                           {"(", "*", ")"},
                                           {"(", "*", ")"},
                                           {"(", "/(2+sin(", ")))"},
                                           {"(2+cos(", "))^tanh(", ")"},
                                           {"exp(-(", ")^2)*", ""},
                                           {"log(1+(", ")^2+(", ")^4)"},
                                           {"log10(hypot(", ",2+abs(", ")))"},
                                           {"sqrt(2+erf(", ")*erfc(", ")/2)"},
                                           {"tan(atan(", ")/2)*asinh(", ")"},
                                           {"asin(sin(", ")/2)*acos(cos(", ")/3)"},
                                           {"sinh(sin(", "))*cosh(cos(", "))"},
                                           {"acosh(2+(", ")^2)*atanh(sin(", ")/2)"},
                                           {"atan2(", ",3+sin(", "))"},
                                           {"min(", ",1.1*", ")"},
                                           {"max(", ",0.9*", ")"},
                                           {"mod(0.123+", ",2+sin(", "))"},
                                           {"if(t>0.5,", ",", ")"},
                                           {"if(x<y,", ",", ")"},
                                           {"(floor(3*x)+ceil(y)+sign(z))*", "+", ""}};
    if (depth == 0)
        return leaves[below(seed, PS_COUNT(leaves))];
    const char *const *form = forms[below(seed, PS_COUNT(forms))];
    const char *a = random_text(scope, seed, below(seed, depth));
    const char *b = random_text(scope, seed, depth - 1);
    const char *text = ps_format(scope, "%s%s%s%s%s", form[0], a, form[1], b, form[2]);
    must(scope, text ? PS_OK : PS_FAILED);
    return text;
}

static double difference_quotient(const ps_formula *f, const double *point, int variable, double h)
{
    double moved[PS_VARIABLES];
    memcpy(moved, point, sizeof moved);
    moved[variable] += h;
    double ahead = value_at(f, moved);
    moved[variable] -= 2 * h;
    return (ahead - value_at(f, moved)) / (2 * h);
}

/* df/dv = (f(v + h) - f(v - h)) / 2h, for f and for a derivative of f */
static void derivatives_agree_with_differences(void **state)
{
    for (uint64_t round = 0, seed = 2; round < 1500; round++) {
        PS_TEMPORARY(scope, (ps_scope *)*state);
        ps_formulas *store = store_in(&scope);
        const char *text = random_text(&scope, &seed, 3);
        ps_formula *f = parsed(store, text);
        double point[PS_VARIABLES];
        for (int v = 0; v < PS_VARIABLES; v++)
            point[v] = uniform(&seed, 0.05, 1);
        for (int order = 1; order <= 2; order++) {
            int variable = below(&seed, PS_T + 1);
            double expected = difference_quotient(f, point, variable, 1e-6);
            f = ps_derivative(store, f, variable);
            must(&scope, store->status);
            assert_near(value_at(f, point), expected, 1e-6 * (1 + fabs(expected)), text);
        }
    }
}

/* f = sum of time * along_x * space + rest, and each factor uses only its own variables */
static void separated_formulas_keep_their_values(void **state)
{
    for (uint64_t round = 0, seed = 3; round < 1500; round++) {
        PS_TEMPORARY(scope, (ps_scope *)*state);
        ps_formulas *store = store_in(&scope);
        const char *text = random_text(&scope, &seed, 2);
        ps_formula *f = parsed(store, text);
        ps_separated parts;
        must(&scope, ps_separate(store, f, round % 2, &parts));
        double point[] = {uniform(&seed, 0, 1), 0.37, 0.81, uniform(&seed, 0, 1)};
        double sum = value_at(parts.rest, point);
        for (int m = 0; m < parts.count; m++) {
            assert_false((parts.time[m]->depends & PS_ON_SPACE) ||
                         (parts.space[m]->depends & PS_ON_TIME) ||
                         (parts.along_x[m]->depends & ~(1U << PS_X)));
            sum += value_at(parts.time[m], point) * value_at(parts.along_x[m], point) *
                   value_at(parts.space[m], point);
        }
        assert_near(sum, value_at(f, point), 1e-12, text);
    }
}

static void common_sources_separate(void **state)
{
    static const struct {
        const char *text;
        int count;
        bool has_rest;
    } cases[] = {{"2*cos(t)*sin(x)*sin(y) + 8*sin(t)*sin(y)*sin(x)", 1, false},
                 {"exp(-t)*cos(x + 2*y - 3*t)", 2, false},
                 {"if(t < 1, x*y, 0)", 1, false},
                 {"t*x + exp(-(x-t)^2)", 1, true}};
    ps_formulas *store = store_in(*state);
    for (int c = 0; c < PS_COUNT(cases); c++) {
        ps_separated parts;
        must(*state, ps_separate(store, parsed(store, cases[c].text), true, &parts));
        assert_int_equal(parts.count, cases[c].count);
        assert_int_equal(parts.rest != NULL, cases[c].has_rest);
    }
}

static void compare_line(ps_evaluator *evaluator, const ps_formula *f, const ps_line *line,
                         const char *text)
{
    ps_row row = ps_evaluate(evaluator, line);
    for (int n = 0; n < line->count; n++) {
        double point[PS_VARIABLES] = {[PS_T] = line->t};
        for (int axis = 0; axis < PS_AXES; axis++)
            point[axis] = ps_coordinate(line->grid, axis, line->at[axis] + (axis == line->axis) * n,
                                        line->at_cells);
        assert_near(ps_row_at(row, (size_t)n), value_at(f, point), 1e-12, text);
    }
}

/* Lines follow each other at random, which would show a value that was wrongly kept. */
static void compiled_lines_agree_with_points(void **state)
{
    static const ps_grid grid = {
        3, {23, 19, 17}, {{0.013, 1}, {0.1, 0.93}, {0.21, 1.3}}, .periodic = 0};
    for (uint64_t round = 0, seed = 4; round < 900; round++) {
        PS_TEMPORARY(scope, (ps_scope *)*state);
        const ps_kernels *kernels = ps_kernels_for((ps_simd)(1 + round % 3));
        const char *text = random_text(&scope, &seed, 3);
        ps_formula *f = parsed(store_in(&scope), text);
        ps_line line = {&grid,   round % 2, below(&seed, PS_AXES), {0}, 1 + below(&seed, 13),
                        .t = 0.3};
        ps_evaluator *evaluator;
        if (!kernels)
            continue;
        must(&scope, ps_evaluator_create(&scope, kernels, f, line.axis, line.count, &evaluator));
        for (int move = 0; move < 8; move++) {
            int variable = below(&seed, PS_T + 1);
            if (variable == PS_T)
                line.t = uniform(&seed, 0, 1);
            else
                line.at[variable] = below(&seed, 4);
            compare_line(evaluator, f, &line, text);
        }
    }
}

static void check_bounds(ps_enclosure *enclosure, const ps_formula *f, uint64_t *seed,
                         const char *text)
{
    ps_interval ranges[PS_VARIABLES];
    for (int v = 0; v < PS_VARIABLES; v++) {
        double low = uniform(seed, -4, 4);
        ranges[v] = (ps_interval){low, low + pow(10, uniform(seed, -3, 1))};
    }
    ps_interval bounds = ps_enclose(enclosure, ranges);
    for (int sample = 0; sample < 30; sample++) {
        double point[PS_VARIABLES];
        for (int v = 0; v < PS_VARIABLES; v++)
            point[v] = uniform(seed, ranges[v].low, ranges[v].high);
        double value = value_at(f, point), slack = 1e-12 * fabs(value);
        if (value < bounds.low - slack || value > bounds.high + slack)
            fail_with("%s takes %g outside [%g, %g]", text, value, bounds.low, bounds.high);
    }
}

static void bounds_hold_every_value(void **state)
{
    static const char *const texts[] = {"x*y - z/t",
                                        "x^2 - y^3",
                                        "abs(x)^y",
                                        "x^-2",
                                        "sin(x) * cos(3*t)",
                                        "tan(x)",
                                        "mod(t, 0.7)",
                                        "mod(x, y)",
                                        "floor(x) - ceil(y)",
                                        "atan2(x, y)",
                                        "hypot(x, y)",
                                        "sqrt(x) + log(y)",
                                        "cosh(x) - sinh(y)",
                                        "acos(x) + asin(y)",
                                        "erfc(x) * erf(y)",
                                        "min(x, y) * max(z, t)",
                                        "sign(x) * exp(-t^2)",
                                        "if(x < y, z, t)",
                                        "x >= 0 && !(y > z) || t == 1",
                                        "atanh(x) + acosh(y) + tanh(z)"};
    uint64_t seed = 5;
    for (int n = 0; n < PS_COUNT(texts); n++) {
        ps_formula *f = parsed(store_in(*state), texts[n]);
        ps_enclosure *enclosure;
        must(*state, ps_enclosure_create(*state, f, &enclosure));
        for (int round = 0; round < 300; round++)
            check_bounds(enclosure, f, &seed, texts[n]);
    }
}

static void bounds_tighten_with_the_range(void **state)
{
    ps_enclosure *pulse;
    must(*state,
         ps_enclosure_create(*state, parsed(store_in(*state), "exp(-(1e9*(t - 0.3))^2)"), &pulse));
    assert_near(ps_enclose_in_time(pulse, 0, 1).high, 1, 0, "with the pulse");
    assert_near(ps_enclose_in_time(pulse, 0.31, 1).high, 0, 0, "after it");
}

int test_formulas(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED(operators_bind_as_specified),          SCOPED(faults_are_placed),
        SCOPED(depth_and_length_have_limits),         SCOPED(derivatives_agree_with_differences),
        SCOPED(separated_formulas_keep_their_values), SCOPED(common_sources_separate),
        SCOPED(compiled_lines_agree_with_points),     SCOPED(bounds_hold_every_value),
        SCOPED(bounds_tighten_with_the_range)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
