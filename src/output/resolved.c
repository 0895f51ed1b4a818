#include <string.h>

#include "base/file.h"
#include "base/text.h"
#include "case/keys.h"
#include "output/resolved.h"

static ps_numeral word_value(const char *word)
{
    ps_numeral out;
    ps_print(out.text, sizeof out.text, "%s", word);
    return out;
}

static ps_numeral stepping_value(const ps_stepping *stepping, const ps_key *key)
{
    if (!strcmp(key->name, "scheme"))
        return word_value(stepping->scheme->variant.word);
    if (!strcmp(key->name, "splitting"))
        return word_value(ps_key_word(key, stepping->splitting).text);
    if (!strcmp(key->name, "steps"))
        return ps_text_real(stepping->steps);
    if (!strcmp(key->name, "theta") && ps_variant_uses(&stepping->scheme->variant, "theta"))
        return ps_text_real(stepping->theta);
    return word_value("");
}

/* What the plan made of a key that `auto` or solver.accuracy decides; empty for the others. */
static ps_numeral planned_value(const ps_plan *plan, const char *section, const ps_key *key)
{
    if (plan->problem->steady)
        return word_value("");
    if (!strcmp(section, "fine"))
        return stepping_value(&plan->fine.stepping, key);
    if (!strcmp(section, "coarse") && plan->coarse_levels)
        return stepping_value(&plan->coarse.stepping, key);
    if (!strcmp(key->name, "method"))
        return word_value(plan->method->variant.word);
    if (!strcmp(key->name, "window") && plan->coarse_levels && plan->choices.window)
        return ps_text_real(plan->keys.window);
    if (!strcmp(key->name, "accuracy") && plan->accuracy > 0)
        return ps_text_real(plan->accuracy);
    return word_value("");
}

static void print_entry(FILE *file, const char *key, const char *value, bool is_path)
{
    const char *quote = "";
    if (is_path)
        quote = strchr(value, '"') ? "'" : "\"";
    (void)fprintf(file, "%s = %s", key, quote);
    for (; *value; value++)
        if (*value == '\n')
            (void)fputs("\n ", file); /* it begins a row of a table */
        else
            (void)fputc(*value, file);
    (void)fprintf(file, "%s\n", quote);
}

/* A tolerance that is not set means more than its number, and so does a type for named unknowns. */
static bool shows_default(const ps_case *problem, const char *section, const ps_key *key)
{
    bool is_replaced = (problem->points.count && !strcmp(key->name, "end")) ||
                       (!strcmp(key->name, "capacity") &&
                        ps_settings_find(problem->settings, section, "enthalpy"));
    if (!strncmp(section, "boundary", strlen("boundary")))
        return key->type == PS_KEY_VARIANT && !problem->is_named;
    return key->axes <= problem->grid.dims && strcmp(key->name, "tolerance") != 0 && !is_replaced;
}

static void print_section(FILE *file, const ps_plan *plan, const char *name)
{
    const ps_section *section = ps_section_find(name);
    const ps_settings *settings = plan->problem->settings;
    bool is_face = !strncmp(name, "boundary", strlen("boundary"));
    if (!strcmp(name, "equation") ? plan->problem->is_named
                                  : (is_face || !section->keys || section->naming) &&
                                        !ps_settings_has_section(settings, name))
        return;
    if (plan->problem->stepper && !ps_applies_to_steppers(name, NULL))
        return;
    (void)fprintf(file, "[%s]\n", name);
    for (const ps_setting *s = settings->first; s && !section->keys; s = s->next)
        if (!strcmp(s->section, name) && s->value[0])
            print_entry(file, s->key, s->value, !strcmp(name, "fields"));
    for (int k = 0; section->keys && k < section->key_count; k++) {
        const ps_key *key = &section->keys[k];
        const ps_setting *setting = ps_settings_find(settings, name, key->name);
        ps_numeral planned = planned_value(plan, name, key);
        const char *value = shows_default(plan->problem, name, key) ? key->fallback : NULL;
        if (setting)
            value = setting->value;
        if (planned.text[0])
            value = planned.text;
        if (value && (!plan->problem->stepper || ps_applies_to_steppers(name, key->name)))
            print_entry(file, key->name, value, false);
    }
    (void)fputc('\n', file);
}

typedef struct {
    const ps_plan *plan;
    const char **named;
    int named_count;
} listing;

static void print_case(FILE *file, const void *context)
{
    const listing *sections = context;
    for (int s = 0; s < ps_section_count; s++)
        print_section(file, sections->plan, ps_sections[s].name);
    for (int n = 0; n < sections->named_count; n++)
        print_section(file, sections->plan, sections->named[n]);
}

/* Overrides come in any encoding; the result is UTF-8. */
ps_status ps_resolved_case(ps_scope *scope, const ps_plan *plan, char **text)
{
    PS_TEMPORARY(temporary, scope);
    listing sections = {.plan = plan};
    char *bytes;
    PS_TRY(ps_settings_named_sections(&temporary, plan->problem->settings, &sections.named,
                                      &sections.named_count));
    PS_TRY(ps_print_to_memory(&temporary, print_case, &sections, &bytes));
    return ps_text_decode(scope, "the case", bytes, strlen(bytes), text);
}
