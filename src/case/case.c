#include "case/case.h"

#include <string.h>

#include "case/keys.h"

typedef struct {
    char text[256];
} section_name;

static section_name section_for(const char *section, const char *unknown)
{
    section_name name;
    ps_print(name.text, sizeof name.text, "%s.%s", section, unknown);
    return name;
}

const ps_setting *ps_case_own_setting(const ps_case *problem, const char *section, const char *key)
{
    if (!problem->is_named)
        return NULL;
    return ps_settings_find(problem->settings, section_for(section, problem->name).text, key);
}

const ps_setting *ps_case_setting(const ps_case *problem, const char *section, const char *key)
{
    const ps_setting *own = ps_case_own_setting(problem, section, key);
    return own ? own : ps_settings_find(problem->settings, section, key);
}

bool ps_case_has_section(const ps_case *problem, const char *section)
{
    bool found = ps_settings_has_section(problem->settings, section);
    for (int n = 0; problem->is_named && n < problem->unknown_count; n++)
        found |= ps_settings_has_section(problem->settings,
                                         section_for(section, problem->names[n]).text);
    return found;
}

const char *ps_material_key(const ps_case *problem, int material)
{
    static const char *const keys[PS_MATERIALS] = {
        "mask", "capacity", "reaction", "d11", "d22", "d33", "d12", "d13", "d23", "v1", "v2", "v3"};
    bool is_of_d = material >= PS_D11 && material < PS_V1;
    return is_of_d && !ps_case_sets(problem, "equation", keys[material]) ? "diffusion"
                                                                         : keys[material];
}

static bool has_any(const ps_case *problem, int first, int count)
{
    bool found = false;
    for (int m = first; m < first + count; m++)
        found |= problem->varying.material[m] || !ps_is_number(problem->material[m], 0);
    return found;
}

bool ps_has_flow(const ps_case *problem)
{
    return has_any(problem, PS_V1, problem->grid.dims);
}

bool ps_is_mobile(const ps_case *problem)
{
    return ps_has_flow(problem) || has_any(problem, PS_D11, problem->grid.dims);
}

void *ps_case_section(const ps_case *problem, const char *section)
{
    for (int n = 0; n < problem->patch_count; n++)
        if (!strcmp(problem->patches[n].section, section))
            return &problem->patches[n];
    for (int n = 0; n < problem->source_count; n++)
        if (!strcmp(problem->sources[n].section, section))
            return &problem->sources[n];
    return (char *)problem + ps_section_find(section)->offset;
}

static double listed_time(const ps_case *problem, int boundary)
{
    return boundary ? problem->points.values[boundary - 1] : problem->start;
}

ps_span ps_case_span(const ps_case *problem, int slice, int count)
{
    if (!problem->points.count && !problem->steady)
        return (ps_span){{problem->start, problem->end}, problem->slices, slice, count};
    int last = ps_min(slice + count, problem->slices);
    return (ps_span){{listed_time(problem, slice), listed_time(problem, last)}, 1, 0, 1};
}

ps_interval ps_case_span_lengths(const ps_case *problem, int count)
{
    ps_interval lengths = ps_point(ps_span_step(ps_case_span(problem, 0, count), 1));
    for (int slice = 1; slice + count <= problem->points.count; slice++)
        lengths = ps_join(lengths, ps_point(ps_span_step(ps_case_span(problem, slice, count), 1)));
    return lengths;
}

ps_status ps_case_blame(ps_scope *scope, const ps_case *problem, const char *section,
                        const char *key)
{
    const ps_setting *setting = ps_case_setting(problem, section, key);
    section_name own = section_for(section, problem->name);
    if (problem->is_named && !strcmp(section, "equation"))
        section = own.text;
    if (setting)
        return ps_settings_blame(scope, problem->settings, setting, -1);
    const char *file = problem->settings->file;
    return ps_refuse(scope, "%s%s[%s] %s: %s", file ? file : "", file ? ": " : "", section, key,
                     scope->error->message);
}

int ps_first_with_formula(const ps_case *problem, int material)
{
    int first = ps_min(material, PS_MASK + 1);
    while (problem->material[first] != problem->material[material])
        first++;
    return first;
}

void ps_case_ranges(const ps_case *problem, ps_interval variables[PS_VARIABLES])
{
    for (int axis = 0; axis < PS_AXES; axis++)
        variables[axis] =
            (ps_interval){problem->grid.extent[axis][0], problem->grid.extent[axis][1]};
    variables[PS_T] = (ps_interval){problem->start, problem->end};
    for (int u = PS_U; u < PS_VARIABLES; u++)
        variables[u] = PS_UNBOUNDED;
}

ps_place ps_gap_hint(const ps_case *problem)
{
    ps_place hint = {""};
    for (const ps_field *field = problem->fields; field; field = field->next)
        if (field->gaps)
            ps_print(hint.text, sizeof hint.text,
                     "; the field %.40s has missing values, and the mask must leave them out",
                     field->external.name);
    return hint;
}

ps_status ps_case_load_fields(ps_scope *scope, const ps_case *problem, ps_range columns)
{
    for (ps_field *field = problem->fields; field; field = field->next)
        PS_TRY(ps_field_load(scope, field, &problem->grid, columns));
    return PS_OK;
}

ps_status ps_case_functions_status(ps_scope *scope, const ps_case *problem)
{
    int failure = *problem->function_failure;
    return failure ? ps_fail(scope, PS_FAILED, "a function of the caller's returned %d", failure)
                   : PS_OK;
}
