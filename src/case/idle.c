#include "case/idle.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "case/keys.h"
#include "case/unknowns.h"
#include "formula/enclose.h"

void ps_warn_of_key(ps_log *log, const ps_case *problem, const char *section, const char *key,
                    const char *format, ...)
{
    ps_error text;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text.message, sizeof text.message, format, arguments);
    va_end(arguments);
    (void)ps_case_blame(&(ps_scope){.error = &text}, problem, section, key);
    ps_warn(log, "%s", text.message);
}

/* With `exactly`, in this letter case. */
static bool mentions(const char *text, const char *name, bool exactly)
{
    size_t length = strlen(name);
    for (const char *at = text; (at = exactly ? strstr(at, name) : strcasestr(at, name)); at++) {
        bool starts = at == text || !(ps_is_letter(at[-1]) || ps_is_digit(at[-1]));
        if (starts && !ps_is_letter(at[length]) && !ps_is_digit(at[length]))
            return true;
    }
    return false;
}

static bool holds_formula(const ps_setting *setting)
{
    return strcmp(setting->section, "fields") != 0 && !ps_is_given(setting);
}

static bool is_used(const ps_settings *settings, const ps_setting *named)
{
    for (const ps_setting *s = settings->first; s; s = s->next)
        if (holds_formula(s) && mentions(s->value, named->key, false))
            return true;
    return false;
}

static void warn_of_names(const ps_case *problem, ps_log *log)
{
    for (const ps_setting *s = problem->settings->first; s; s = s->next) {
        bool is_name = !ps_section_find(s->section)->keys && s->value[0];
        if (is_name && !is_used(problem->settings, s))
            ps_warn_of_key(log, problem, s->section, s->key, "no formula uses this name");
        if (holds_formula(s) && mentions(s->value, "T", true))
            ps_warn_of_key(
                log, problem, s->section, s->key,
                "T is the time t here, since names ignore letter case; the temperature is u");
    }
    for (const ps_field *field = problem->fields; field; field = field->next)
        if (field->view.array->doubt)
            ps_warn_of_key(log, problem, field->section, field->key, "%s",
                           field->view.array->doubt);
}

/* Hours for seconds, or a spreadsheet's serial days, put a record beside the run. */
static void warn_of_tables(const ps_case *problem, ps_log *log)
{
    for (const ps_named_table *table = problem->tables; table; table = table->next) {
        const ps_curve *c = &table->curve;
        double first = c->arguments[0], last = c->arguments[c->count - 1];
        bool is_of_time = false;
        char call[80];
        ps_print(call, sizeof call, "%s(t)", table->name);
        for (const ps_setting *s = problem->settings->first; s; s = s->next)
            is_of_time |= mentions(s->value, call, false);
        if (is_of_time && c->count > 4 && !problem->steady &&
            fmin(last, problem->end) - fmax(first, problem->start) <
                1e-3 * (problem->end - problem->start))
            ps_warn_of_key(log, problem, "tables", table->name,
                           "its rows run from %g to %g, but t from %g to %g; check their units",
                           first, last, problem->start, problem->end);
    }
}

/* A key of the file is not blamed for an override that switches it off, as studies do. */
static void warn_if_set(const ps_case *problem, ps_log *log, const char *section, const char *key,
                        const ps_setting *cause, const char *reason)
{
    const ps_setting *setting = ps_case_setting(problem, section, key);
    const char *fallback = ps_key_find(ps_section_find(section), key)->fallback;
    if (setting && !(fallback && !strcmp(fallback, setting->value)) &&
        !(cause && setting->line && !cause->line))
        ps_warn_of_key(log, problem, section, key, "this has no effect %s", reason);
}

static void warn_of_strips(const ps_case *problem, ps_log *log, const char *section,
                           const ps_stepping *stepping)
{
    const ps_setting *cause = ps_settings_find(problem->settings, section, "splitting");
    if (stepping->splitting == PS_DD)
        return;
    warn_if_set(problem, log, section, "strips", cause, "without splitting = dd");
    warn_if_set(problem, log, section, "overlap", cause, "without splitting = dd");
}

/* `auto` may take any method, so it leaves no key idle. */
static void warn_of_method_keys(const ps_case *problem, ps_log *log)
{
    const ps_setting *cause = ps_settings_find(problem->settings, "solver", "method");
    const ps_section *solver = ps_section_find("solver"), *coarse = ps_section_find("coarse");
    const ps_variant *method = (const ps_variant *)problem->solver.method;
    bool iterates = !method || ps_variant_uses(method, "iterations");
    char reason[64];
    ps_print(reason, sizeof reason, "with method = %s", method ? method->word : "auto");
    for (const ps_key *key = solver->keys; method && key < solver->keys + solver->key_count; key++)
        if (ps_variant_using(problem->catalogue, PS_METHODS, key->name) &&
            !ps_variant_uses(method, key->name))
            warn_if_set(problem, log, "solver", key->name, cause, reason);
    for (int k = 0; !iterates && k < coarse->key_count; k++)
        warn_if_set(problem, log, "coarse", coarse->keys[k].name, cause, reason);
    if (iterates)
        warn_of_strips(problem, log, "coarse", &problem->coarse);
    warn_of_strips(problem, log, "fine", &problem->fine);
}

static void warn_of_time_keys(const ps_case *problem, ps_log *log)
{
    const ps_setting *cause = ps_settings_find(problem->settings, "time", "steady");
    for (const ps_setting *s = problem->settings->first; s; s = s->next)
        if (s->key[0] && ps_has_word("time fine coarse solver", s->section) &&
            !ps_has_word("start steady tolerance linear simd", s->key))
            warn_if_set(problem, log, s->section, s->key, cause, "with steady = on");
}

static void warn_of_grid_keys(const ps_case *problem, ps_log *log)
{
    const ps_section *faces = ps_section_find("boundary.xmin");
    if (problem->domain.cells.count)
        warn_if_set(problem, log, "domain", "growth",
                    ps_settings_find(problem->settings, "domain", "cells"), "without spacing");
    for (int f = 0; f < 2 * problem->grid.dims; f++) {
        bool is_used = !ps_case_has_section(problem, faces[f].name);
        for (int b = 0; b < problem->boundary_count; b++)
            is_used |= problem->boundaries[b].section == faces[f].name;
        if (!is_used && ps_boundary_acts(&problem->places[f]))
            ps_warn(log, "[%s] has no effect: that face is %s", faces[f].name,
                    ps_is_periodic(&problem->grid, f / 2) ? "periodic"
                                                          : "the axis of a round body");
    }
}

static void warn_of_replaced_diffusion(const ps_case *problem, ps_log *log)
{
    bool uses_diffusion = false;
    const ps_setting *entry = NULL;
    for (int axis = 0; axis < problem->grid.dims; axis++) {
        char name[] = {'d', (char)('1' + axis), (char)('1' + axis), '\0'};
        entry = ps_case_setting(problem, "equation", name);
        uses_diffusion |= !entry;
    }
    if (!uses_diffusion)
        warn_if_set(problem, log, "equation", "diffusion", entry,
                    "while every diagonal entry of D has a key of its own");
}

static void warn_of_replaced_boundary(const ps_case *problem, ps_log *log)
{
    bool uses_boundary = false;
    for (int b = 0; b < problem->boundary_count; b++)
        uses_boundary |= !strcmp(problem->boundaries[b].section, "boundary");
    if (!uses_boundary && ps_case_has_section(problem, "boundary") &&
        ps_boundary_acts(&problem->boundary))
        ps_warn(log, "[boundary] has no effect: every face is periodic, an axis, or has a section "
                     "of its own, which inherits nothing from it");
}

/* A formula that varies in name only usually has a test in the wrong unit. One that stays on until
 * the end is no mistake. */
static ps_status warn_if_constant(ps_scope *scope, const ps_case *problem, ps_log *log,
                                  const char *section, const ps_key *key)
{
    const ps_formula *formula =
        *(ps_formula *const *)((char *)ps_case_section(problem, section) + key->offset);
    ps_interval variables[PS_VARIABLES], bounds;
    if (!formula->depends || formula->op == PS_OP_EXTERNAL)
        return PS_OK;
    ps_case_ranges(problem, variables);
    PS_TRY(ps_bounds_of(scope, formula, variables, &bounds));
    if (bounds.low == bounds.high && (bounds.low == 0 || !(formula->depends & PS_ON_TIME)))
        ps_warn_of_key(log, problem, section, key->name,
                       "this is %g everywhere%s; check its tests against the units of [domain]%s",
                       bounds.low + 0.0, formula->depends & PS_ON_TIME ? " and at all times" : "",
                       formula->depends & PS_ON_TIME ? " and [time]" : "");
    return PS_OK;
}

ps_status ps_warn_of_idle_keys(ps_scope *scope, const ps_case *problem, ps_log *log)
{
    warn_of_names(problem, log);
    if (problem->stepper) {
        warn_of_method_keys(problem, log);
        return PS_OK;
    }
    warn_of_tables(problem, log);
    if (problem->steady)
        warn_of_time_keys(problem, log);
    else
        warn_of_method_keys(problem, log);
    warn_of_grid_keys(problem, log);
    PS_EACH (unknown, problem)
        warn_of_replaced_diffusion(unknown, log);
    warn_of_replaced_boundary(problem, log);
    for (const ps_setting *s = problem->settings->first; s; s = s->next) {
        const ps_key *key = ps_key_find(ps_section_find(s->section), s->key);
        ps_section_name section = ps_shared_section(problem, s->section);
        const ps_case *unknown = problem;
        while (unknown && ps_case_setting(unknown, section.text, s->key) != s)
            unknown = unknown->next;
        /* `where` is also taken beyond the box, and a patch without facets is an error anyway. */
        if (unknown && key && key->type >= PS_KEY_IN_SPACE && strcmp(s->key, "where") != 0)
            PS_TRY(warn_if_constant(scope, unknown, log, section.text, key));
    }
    return PS_OK;
}
