#include "case/functions.h"

#include <string.h>

#include "case/keys.h"
#include "case/unknowns.h"

enum { BATCH = 256 };

typedef struct {
    ps_external external;
    ps_given given;
    atomic_int *failure;
    int variables[PS_VARIABLES], argument_count; /* what each argument is */
} callback;

/* A row for each variable. */
typedef struct {
    int count;
    double of[PS_VARIABLES][BATCH];
} batch;

static void call(const callback *c, const batch *at, double *values)
{
    const ps_given *g = &c->given;
    const double *arguments[PS_VARIABLES];
    size_t count = (size_t)at->count;
    for (int n = 0; n < c->argument_count; n++)
        arguments[n] = at->of[c->variables[n]];
#pragma omp critical(ps_callback)
    if (!*c->failure)
        *c->failure = g->function ? g->function(g->user, count, at->of[PS_X], at->of[PS_Y],
                                                at->of[PS_Z], at->of[PS_T][0], values)
                                  : g->function_of(g->user, count, arguments, values);
    if (*c->failure)
        memset(values, 0, count * sizeof *values);
}

static void take_difference(const callback *c, batch *at, int variable, double *values)
{
    double before[BATCH], after[BATCH], *moved = at->of[variable];
    int count = at->count;
    for (int n = 0; n < count; n++) {
        before[n] = moved[n];
        moved[n] += 1e-7 * fmax(fabs(moved[n]), 1e-2);
    }
    call(c, at, after);
    for (int n = 0; n < count; n++)
        values[n] = (after[n] - values[n]) / (moved[n] - before[n]);
}

static double variable_at(const ps_line *line, int variable, int n)
{
    if (variable < PS_AXES)
        return ps_coordinate(line->grid, variable,
                             line->at[variable] + (variable == line->axis) * n, line->at_cells);
    if (variable == PS_T)
        return line->t;
    return line->u ? line->u[(size_t)(variable - PS_U) * line->part_size + (size_t)n] : 0;
}

static void sample(void *context, const ps_line *line, double *values)
{
    const callback *c = context;
    int by = PS_U + PS_BY_DIFFERENCE - line->beside;
    batch at;
    at.of[PS_T][0] = line->t;
    for (int done = 0; done < line->count; done += BATCH) {
        at.count = ps_min(BATCH, line->count - done);
        for (const int *v = c->variables; v < c->variables + c->argument_count; v++)
            for (int n = 0; n < at.count; n++)
                at.of[*v][n] = variable_at(line, *v, done + n);
        call(c, &at, values + done);
        if (by >= PS_U && c->external.depends >> by & 1)
            take_difference(c, &at, by, values + done);
    }
}

static void sample_points(void *context, const ps_line *points, int count, double *values)
{
    const callback *c = context;
    batch at;
    at.of[PS_T][0] = points->t;
    for (int done = 0; done < count; done += BATCH) {
        at.count = ps_min(BATCH, count - done);
        for (const int *v = c->variables; v < c->variables + c->argument_count; v++)
            for (int n = 0; n < at.count; n++)
                at.of[*v][n] = *v == PS_T ? points->t : variable_at(&points[done + n], *v, 0);
        call(c, &at, values + done);
    }
}

/* Where no unknown is named u, that is the one whose key it stands in. */
static int variable_named(const ps_case *problem, const char *name)
{
    int unknown = ps_unknown_named(problem, name);
    if (unknown >= 0)
        return PS_U + unknown;
    return strcmp(name, "u") ? ps_coordinate_named(name) : ps_own_variable(problem);
}

static ps_status read_arguments(ps_scope *scope, const ps_case *problem, callback *c)
{
    static const char BETWEEN[] = " ,";
    unsigned *depends = &c->external.depends;
    for (const char *at = c->given.arguments; *(at += strspn(at, BETWEEN));
         at += strcspn(at, BETWEEN)) {
        char name[80];
        ps_print(name, sizeof name, "%.*s", (int)strcspn(at, BETWEEN), at);
        int variable = variable_named(problem, name);
        if (variable < 0 || *depends >> variable & 1)
            return ps_refuse(
                scope, "its argument '%s' is repeated, or is none of x, y, z, t and the unknowns",
                name);
        c->variables[c->argument_count++] = variable;
        *depends |= 1U << variable;
    }
    if (*depends != PS_ON_TIME) /* it is then sampled along lines, in any direction */
        *depends |= (1U << problem->grid.dims) - 1;
    return PS_OK;
}

/* A plain function gets the point and the time, and its key tells which of them matter. */
static void assume_arguments(const ps_case *problem, const ps_key *key, callback *c)
{
    for (; c->argument_count <= PS_T; c->argument_count++)
        c->variables[c->argument_count] = c->argument_count;
    if (key->type != PS_KEY_IN_SPACE && key->type != PS_KEY_COEFFICIENT)
        c->external.depends |= PS_ON_TIME;
    if (key->type != PS_KEY_IN_TIME)
        c->external.depends |= (1U << problem->grid.dims) - 1;
}

ps_status ps_wrap_function(ps_scope *scope, const ps_case *problem, const ps_setting *setting,
                           ps_formula **formula)
{
    const ps_key *key = ps_key_find(ps_section_find(setting->section), setting->key);
    if (!key || key->type < PS_KEY_IN_SPACE)
        return ps_refuse(scope, "this key cannot be a function");
    callback *c;
    PS_NEW(scope, c, 1);
    *c = (callback){{setting->key, 0, sample, c, PS_FUNCTION, PS_UNBOUNDED, sample_points},
                    setting->given,
                    .failure = problem->function_failure};
    if (c->given.function)
        assume_arguments(problem, key, c);
    else
        PS_TRY(read_arguments(scope, problem, c));
    *formula = ps_external_formula(problem->formulas, &c->external);
    return problem->formulas->status;
}
