#include "case/unknowns.h"

#include <string.h>

#include "case/keys.h"

int ps_unknown_named(const ps_case *problem, const char *name)
{
    for (int n = 0; problem->is_named && n < problem->unknown_count; n++)
        if (!strcmp(problem->names[n], name))
            return n;
    return -1;
}

ps_section_name ps_shared_section(const ps_case *problem, const char *section)
{
    ps_section_name shared;
    ps_print(shared.text, sizeof shared.text, "%s", section);
    char *dot = strrchr(shared.text, '.');
    bool names_a_source =
        dot == strchr(shared.text, '.') && ps_section_find(section) == ps_section_find("source");
    if (dot && !names_a_source && ps_unknown_named(problem, dot + 1) >= 0)
        *dot = '\0';
    return shared;
}

void ps_describe_missing_unknown(ps_scope *scope, const ps_case *problem, const char *name)
{
    ps_describe(scope, "there is no unknown '%s'; ", name);
    for (int n = 0; problem->is_named && n < problem->unknown_count; n++)
        ps_describe(scope, "%s%s%s", scope->error->message, n ? ", " : "the case has ",
                    problem->names[n]);
    if (!problem->is_named)
        ps_describe(scope, "%s[equation.%s] would declare it", scope->error->message, name);
}

/* What else has this name, or NULL. */
static const char *other_use(const ps_settings *settings, const char *name)
{
    static const char *const sections[] = {"constants", "fields", "tables"}, *const uses[] = {
                                                                                 "a constant",
                                                                                 "a field",
                                                                                 "a table"};
    for (int n = 0; n < PS_COUNT(sections); n++)
        if (ps_settings_find(settings, sections[n], name))
            return uses[n];
    if (ps_key_word_value(ps_key_find(ps_section_find("boundary"), "on"), name) >= 0)
        return "a part of the boundary";
    return !strcmp(name, "snapshots") ? "a group in solution.h5" : NULL;
}

static ps_status check_declaration(ps_scope *scope, const ps_case *problem, const char *name)
{
    const char *use = other_use(problem->settings, name);
    if (ps_settings_has_section(problem->settings, "equation"))
        return ps_refuse(scope,
                         "[equation] cannot stand beside [equation.%s]; give each unknown its own "
                         "keys, as in equation.%s.diffusion",
                         name, name);
    if (use)
        return ps_refuse(scope,
                         "[equation.%s]: '%s' is already the name of %s, and names ignore letter "
                         "case; choose another",
                         name, name, use);
    if (problem->unknown_count == PS_MOST_UNKNOWNS)
        return ps_refuse(scope, "[equation.%s]: a case may have %d unknowns at most", name,
                         PS_MOST_UNKNOWNS);
    return PS_OK;
}

static bool has_heading(const ps_settings *settings, const char *section)
{
    for (const ps_setting *s = settings->first; s; s = s->next)
        if (!s->key[0] && !strcmp(s->section, section))
            return true;
    return false;
}

/* A name that follows "boundary." is a patch's, unless a key of the file has brought it. */
static ps_status check_key(ps_scope *scope, const ps_case *problem, const ps_setting *setting)
{
    const char *dot = strrchr(setting->section, '.');
    if (!dot || !setting->value[0] || ps_unknown_named(problem, dot + 1) >= 0)
        return PS_OK;
    if (dot == strchr(setting->section, '.') &&
        (!setting->line || has_heading(problem->settings, setting->section)))
        return PS_OK;
    ps_describe_missing_unknown(scope, problem, dot + 1);
    return ps_settings_blame(scope, problem->settings, setting, -1);
}

ps_status ps_find_unknowns(ps_scope *scope, ps_case *problem)
{
    const char **sections, **names, *file = problem->settings->file;
    int count;
    PS_TRY(ps_settings_named_sections(scope, problem->settings, &sections, &count));
    PS_NEW(scope, names, PS_MOST_UNKNOWNS);
    names[0] = "u";
    problem->names = names;
    for (int n = 0; n < count; n++) {
        const char *name = strchr(sections[n], '.') + 1;
        if (ps_section_find(sections[n]) != ps_section_find("equation"))
            continue;
        if (check_declaration(scope, problem, name) != PS_OK)
            return file ? ps_refuse(scope, "%s: %s", file, scope->error->message) : PS_BAD_INPUT;
        names[problem->unknown_count++] = name;
    }
    problem->is_named = problem->unknown_count > 0;
    problem->unknown_count = ps_max(problem->unknown_count, 1);
    problem->name = names[0];
    for (const ps_setting *s = problem->settings->first; s; s = s->next)
        PS_TRY(check_key(scope, problem, s));
    return PS_OK;
}
