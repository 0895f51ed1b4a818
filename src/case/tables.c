/* The tables of a case: rows in the file itself, or a column of another. */
#include <string.h>

#include "base/file.h"
#include "base/text.h"
#include "case/values.h"
#include "fields/series.h"

enum { LARGEST_FILE = 256 << 20 };

/* A file has an ending, or exists. */
static bool names_file(const char *value, const char *path)
{
    for (const char *dot = value; (dot = strchr(dot, '.')); dot++)
        if (ps_is_letter(dot[1]) && ps_is_letter(dot[2]))
            return true;
    return ps_file_exists(path);
}

static ps_status read_file(ps_scope *scope, char *path, size_t folder_length, ps_curve *curve)
{
    PS_TEMPORARY(temporary, scope);
    char *bytes, *text, *colon = ps_file_exists(path) ? NULL : strchr(path + folder_length, ':');
    size_t size;
    if (colon)
        *colon = '\0';
    PS_TRY(ps_file_read(&temporary, path, LARGEST_FILE, &bytes, &size));
    PS_TRY(ps_text_decode(&temporary, path, bytes, size, &text));
    return ps_series_parse(scope, path, text, colon ? ps_text_trim(colon + 1) : NULL, curve);
}

static ps_status read_table(ps_resolver *resolver, const ps_setting *setting, ps_curve *curve)
{
    const char *folder = setting->value[0] == '/' ? "" : ps_setting_folder(resolver, setting);
    char *path = folder ? ps_format(resolver->scope, "%s%s", folder, setting->value) : NULL;
    PS_NEED(path);
    if (ps_is_given(setting))
        return ps_refuse(resolver->scope, "this key cannot be a function");
    if (names_file(setting->value, path))
        PS_TRY(read_file(resolver->scope, path, strlen(folder), curve));
    else
        PS_TRY(ps_read_rows(resolver, setting, curve));
    return ps_curve_finish(resolver->scope, curve);
}

ps_status ps_resolve_table(void *context, const char *name, const ps_curve **found)
{
    ps_resolver *resolver = context;
    ps_case *problem = resolver->problem;
    const ps_setting *setting = ps_settings_find(problem->settings, "tables", name);
    ps_named_table *table = problem->tables;
    while (table && strcmp(table->name, name) != 0)
        table = table->next;
    if (!setting)
        return PS_OK;
    if (ps_case_sets(problem, "constants", name) || ps_case_sets(problem, "fields", name) ||
        !strcmp(name, "u"))
        return ps_resolver_blame(
            resolver, setting, -1,
            ps_refuse(resolver->scope, "u, a constant or a field has this name too"));
    if (table && !table->curve.integrals)
        return ps_resolver_blame(resolver, setting, -1,
                                 ps_refuse(resolver->scope, "this table is defined by itself"));
    if (!table) {
        PS_NEW(resolver->scope, table, 1);
        *table = (ps_named_table){setting->key, .next = problem->tables};
        problem->tables = table;
        PS_TRY(ps_resolver_blame(resolver, setting, -1, ps_resolver_descend(resolver)));
        PS_TRY(
            ps_resolver_blame(resolver, setting, -1, read_table(resolver, setting, &table->curve)));
        resolver->depth--;
    }
    *found = &table->curve;
    return PS_OK;
}
