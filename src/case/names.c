/* What formulas can refer to: constants, fields, and functions of the caller's. */
#include <string.h>

#include "case/unknowns.h"
#include "case/values.h"

enum { LONGEST_CHAIN = 50 };

struct ps_named {
    const ps_setting *setting;
    ps_formula *formula; /* NULL while its definition is being read */
    struct ps_named *next;
};

typedef struct {
    ps_external external;
    const ps_setting *setting;
    atomic_int *failure;
    int unknown_count;
} callback;

ps_status ps_resolver_blame(ps_resolver *resolver, const ps_setting *setting, int offset,
                            ps_status status)
{
    if (status != PS_BAD_INPUT || resolver->blamed)
        return status;
    resolver->blamed = true;
    (void)ps_settings_blame(resolver->scope, resolver->problem->settings, setting, offset);
    return PS_BAD_INPUT;
}

enum { BATCH = 256 };

static void call(const callback *c, size_t count, double (*at)[BATCH], double t, const double *u,
                 double *values)
{
    const ps_setting *s = c->setting;
    int result = 0;
#pragma omp critical(ps_callback)
    if (!*c->failure)
        result = s->function
                     ? s->function(s->user, count, at[PS_X], at[PS_Y], at[PS_Z], t, values)
                     : s->function_of_u(s->user, count, at[PS_X], at[PS_Y], at[PS_Z], t, u, values);
    if (result)
        *c->failure = result;
    if (*c->failure)
        memset(values, 0, count * sizeof *values);
}

/* `own` is the part of u to move. */
static void take_difference(const callback *c, size_t count, double (*at)[BATCH], double t,
                            const double *u, double *own, double *values)
{
    double before[BATCH], after[BATCH];
    for (size_t n = 0; n < count; n++) {
        before[n] = own[n];
        own[n] += 1e-7 * fmax(fabs(own[n]), 1e-2);
    }
    call(c, count, at, t, u, after);
    for (size_t n = 0; n < count; n++)
        values[n] = (after[n] - values[n]) / (own[n] - before[n]);
}

static void sample_callback(void *context, const ps_line *line, double *values)
{
    const callback *c = context;
    double at[PS_AXES][BATCH], u[PS_MOST_UNKNOWNS * BATCH];
    for (int done = 0; done < line->count; done += BATCH) {
        size_t count = (size_t)ps_min(BATCH, line->count - done);
        for (size_t n = 0; c->setting->function_of_u && n < (size_t)c->unknown_count * count; n++)
            u[n] = line->u ? line->u[n / count * line->part_size + (size_t)done + n % count] : 0;
        for (int axis = 0; axis < PS_AXES; axis++)
            for (int n = 0; n < (int)count; n++)
                at[axis][n] = ps_coordinate(line->grid, axis,
                                            line->at[axis] + (axis == line->axis ? done + n : 0),
                                            line->at_cells);
        call(c, count, at, line->t, u, values + done);
        if (c->setting->function_of_u && line->beside <= PS_BY_DIFFERENCE)
            take_difference(c, count, at, line->t, u,
                            u + (size_t)(PS_BY_DIFFERENCE - line->beside) * count, values + done);
    }
}

static ps_status wrap_callback(ps_resolver *resolver, const ps_setting *setting,
                               ps_formula **formula)
{
    const ps_key *key = ps_key_find(ps_section_find(setting->section), setting->key);
    if (!key || key->type < PS_KEY_IN_SPACE)
        return ps_refuse(resolver->scope, "this key cannot be a function");
    callback *c;
    PS_NEW(resolver->scope, c, 1);
    bool is_steady = key->type == PS_KEY_IN_SPACE ||
                     (key->type == PS_KEY_COEFFICIENT && setting->function) ||
                     !strcmp(key->name, "enthalpy");
    int unknowns = resolver->problem->unknown_count;
    unsigned depends = is_steady ? 0 : PS_ON_TIME;
    if (setting->function_of_u)
        depends |= ((1U << unknowns) - 1) << PS_U;
    if (key->type != PS_KEY_IN_TIME)
        depends |= (1U << resolver->problem->grid.dims) - 1;
    *c = (callback){{setting->key, depends, sample_callback, c, PS_FUNCTION, PS_UNBOUNDED},
                    setting,
                    resolver->problem->function_failure,
                    unknowns};
    *formula = ps_outside(resolver->problem->formulas, &c->external);
    return resolver->problem->formulas->status;
}

ps_status ps_resolve_formula(ps_resolver *resolver, const ps_setting *setting, const char *text,
                             int offset, ps_formula **formula)
{
    if (ps_is_function(setting))
        return ps_resolver_blame(resolver, setting, -1, wrap_callback(resolver, setting, formula));
    int fault_at = 0;
    ps_status status =
        ps_parse(resolver->problem->formulas, text,
                 (ps_names){ps_resolve_name, resolver, resolver->find_table}, formula, &fault_at);
    return ps_resolver_blame(resolver, setting, offset + fault_at, status);
}

static ps_status open_field(ps_resolver *resolver, const ps_setting *setting, ps_formula **formula)
{
    ps_case *problem = resolver->problem;
    if (!problem->grid.cells[PS_X])
        return ps_refuse(resolver->scope,
                         "a field cannot give the number of cells, or shape the grid");
    const char *file = setting->line ? problem->settings->file : "", *slash = strrchr(file, '/');
    char *folder = ps_format(resolver->scope, "%.*s", slash ? (int)(slash + 1 - file) : 0, file);
    ps_field *field;
    PS_NEED(folder);
    PS_NEW(resolver->scope, field, 1);
    ps_field_file wanted = {.grids = {&problem->grid, problem->domain.refine > 1
                                                          ? &problem->unrefined
                                                          : &problem->grid},
                            .gaps_allowed = ps_case_sets(problem, "domain", "mask")};
    PS_TRY(ps_field_open(resolver->scope, setting->key, folder, setting->value, wanted, field));
    field->next = problem->fields;
    problem->fields = field;
    *formula = ps_outside(problem->formulas, &field->external);
    return problem->formulas->status;
}

ps_status ps_resolver_descend(ps_resolver *resolver)
{
    if (++resolver->depth > LONGEST_CHAIN)
        return ps_refuse(
            resolver->scope,
            "constants look ahead through more than %d others; define each before its use",
            LONGEST_CHAIN);
    return PS_OK;
}

static ps_status define(ps_resolver *resolver, struct ps_named *named)
{
    const ps_setting *setting = named->setting;
    PS_TRY(ps_resolver_descend(resolver));
    if (!strcmp(setting->section, "fields") && !ps_is_function(setting))
        PS_TRY(open_field(resolver, setting, &named->formula));
    else
        PS_TRY(ps_resolve_formula(resolver, setting, setting->value, 0, &named->formula));
    resolver->depth--;
    return PS_OK;
}

/* Where no unknown is named u, that is the one whose key it stands in. */
static ps_status find_unknown(ps_resolver *resolver, const char *name, ps_formula **found)
{
    const ps_case *problem = resolver->problem;
    int number = ps_unknown_named(problem, name);
    if (number < 0 && problem->is_named && !strcmp(name, "u") &&
        !ps_settings_find(problem->settings, "tables", name)) {
        if (resolver->depth > 0 && problem->unknown_count > 1) {
            ps_describe_missing_unknown(resolver->scope, problem, name);
            return PS_BAD_INPUT;
        }
        number = problem->number;
    }
    if (number >= 0)
        *found = ps_variable(problem->formulas, PS_U + number);
    return number >= 0 ? problem->formulas->status : PS_OK;
}

ps_status ps_resolve_name(void *context, const char *name, ps_formula **found)
{
    ps_resolver *resolver = context;
    const ps_setting *constant = ps_settings_find(resolver->problem->settings, "constants", name);
    const ps_setting *field = ps_settings_find(resolver->problem->settings, "fields", name);
    const ps_setting *setting = constant ? constant : field;
    if (!setting)
        return find_unknown(resolver, name, found);
    struct ps_named *named = resolver->named;
    while (named && named->setting != setting)
        named = named->next;
    if ((constant && field) || (named && !named->formula))
        return ps_resolver_blame(
            resolver, setting, -1,
            ps_refuse(resolver->scope, constant && field ? "a field has this name too"
                                                         : "this constant is defined by itself"));
    if (!named) {
        PS_NEW(resolver->scope, named, 1);
        *named = (struct ps_named){setting, NULL, resolver->named};
        resolver->named = named;
        PS_TRY(ps_resolver_blame(resolver, setting, -1, define(resolver, named)));
    }
    *found = named->formula;
    return PS_OK;
}
