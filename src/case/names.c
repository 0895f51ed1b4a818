/* What formulas can refer to: constants, fields, and functions of the caller's. */
#include <string.h>

#include "case/functions.h"
#include "case/unknowns.h"
#include "case/values.h"

enum { LONGEST_CHAIN = 50 };

struct ps_named {
    const ps_setting *setting;
    ps_formula *formula; /* NULL while its definition is being read */
    struct ps_named *next;
};

ps_status ps_resolver_blame(ps_resolver *resolver, const ps_setting *setting, int offset,
                            ps_status status)
{
    if (status != PS_BAD_INPUT || resolver->blamed)
        return status;
    resolver->blamed = true;
    (void)ps_settings_blame(resolver->scope, resolver->problem->settings, setting, offset);
    return PS_BAD_INPUT;
}

/* One that stands for a key has that key's whole name. */
static const char *field_name(ps_scope *scope, const ps_setting *setting)
{
    if (!strcmp(setting->section, "fields"))
        return setting->key;
    return ps_format(scope, "%s.%s", setting->section, setting->key);
}

char *ps_setting_folder(const ps_resolver *resolver, const ps_setting *setting)
{
    const char *file = setting->line ? resolver->problem->settings->file : "",
               *slash = strrchr(file, '/');
    return ps_format(resolver->scope, "%.*s", slash ? (int)(slash + 1 - file) : 0, file);
}

static ps_status open_field(ps_resolver *resolver, const ps_setting *setting)
{
    ps_case *problem = resolver->problem;
    if (!problem->grid.cells[PS_X])
        return ps_refuse(resolver->scope,
                         "a field cannot give the number of cells, or shape the grid");
    char *folder = ps_setting_folder(resolver, setting);
    const char *name = field_name(resolver->scope, setting);
    ps_field *field;
    PS_NEED(folder && name);
    PS_NEW(resolver->scope, field, 1);
    ps_field_file wanted = {.grids = {&problem->grid, problem->domain.refine > 1
                                                          ? &problem->unrefined
                                                          : &problem->grid},
                            .gaps_allowed = ps_case_sets(problem, "domain", "mask"),
                            .arrays = setting->given.array};
    PS_TRY(ps_field_open(resolver->scope, name, folder, setting->value, wanted, field));
    field->section = setting->section;
    field->key = setting->key;
    field->next = problem->fields;
    problem->fields = field;
    return PS_OK;
}

static ps_status resolve_field(ps_resolver *resolver, const ps_setting *setting,
                               ps_formula **formula)
{
    ps_case *problem = resolver->problem;
    ps_field *field = problem->fields;
    while (field &&
           (strcmp(field->section, setting->section) != 0 || strcmp(field->key, setting->key) != 0))
        field = field->next;
    if (!field)
        PS_TRY(open_field(resolver, setting));
    *formula = ps_external_formula(problem->formulas, &(field ? field : problem->fields)->external);
    return problem->formulas->status;
}

ps_status ps_resolve_formula(ps_resolver *resolver, const ps_setting *setting, const char *text,
                             int offset, ps_formula **formula)
{
    if (setting->given.array)
        return ps_resolver_blame(resolver, setting, -1, resolve_field(resolver, setting, formula));
    if (ps_is_given(setting))
        return ps_resolver_blame(
            resolver, setting, -1,
            ps_wrap_function(resolver->scope, resolver->problem, setting, formula));
    int fault_at = 0;
    ps_status status =
        ps_parse(resolver->problem->formulas, text,
                 (ps_names){ps_resolve_name, resolver, resolver->find_table}, formula, &fault_at);
    return ps_resolver_blame(resolver, setting, offset + fault_at, status);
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
    if (!strcmp(setting->section, "fields") && !ps_is_given(setting))
        PS_TRY(resolve_field(resolver, setting, &named->formula));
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
