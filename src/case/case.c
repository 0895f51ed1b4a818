#include "case/case.h"

ps_status ps_case_blame(ps_scope *scope, const ps_case *problem, const char *section,
                        const char *key)
{
    const ps_setting *setting = ps_settings_find(problem->settings, section, key);
    if (setting)
        return ps_settings_blame(scope, problem->settings, setting, -1);
    const char *file = problem->settings->file;
    return ps_refuse(scope, "%s%s[%s] %s: %s", file ? file : "", file ? ": " : "", section, key,
                     scope->error->message);
}

void ps_case_ranges(const ps_case *problem, ps_interval variables[PS_VARIABLES])
{
    for (int axis = 0; axis < PS_AXES; axis++)
        variables[axis] =
            (ps_interval){problem->grid.extent[axis][0], problem->grid.extent[axis][1]};
    variables[PS_T] = (ps_interval){problem->start, problem->end};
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
    return failure ? ps_fail(scope, PS_FAILED,
                             "a function given to parasplit_set_function returned %d", failure)
                   : PS_OK;
}
