#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "case/keys.h"
#include "output/resolved.h"

/* What the plan made of a key that `auto` or solver.accuracy decides; empty for the others. */
static ps_numeral planned_value(const ps_plan *plan, const char *section, const ps_key *key)
{
    const ps_stepping *stepping = !strcmp(section, "fine") ? &plan->fine.stepping
                                  : !strcmp(section, "coarse") && plan->coarse_levels
                                      ? &plan->coarse.stepping
                                      : NULL;
    ps_numeral out = {""};
    if (!strcmp(key->name, "method"))
        ps_print(out.text, sizeof out.text, "%s", ps_key_word(key, plan->choices.method).text);
    else if (!strcmp(key->name, "accuracy") && plan->accuracy > 0)
        out = ps_text_real(plan->accuracy);
    else if (stepping && key->type == PS_KEY_WORD)
        ps_print(out.text, sizeof out.text, "%s",
                 ps_key_word(key, *(const int *)((const char *)stepping + key->offset)).text);
    else if (stepping && !strcmp(key->name, "steps"))
        out = ps_text_real(stepping->steps);
    else if (stepping && !strcmp(key->name, "theta") && stepping->scheme != PS_FIE)
        out = ps_text_real(stepping->theta);
    return out;
}

static void print_entry(FILE *file, const char *key, const char *value, bool is_path)
{
    const char *quote = !is_path ? "" : strchr(value, '"') ? "'" : "\"";
    (void)fprintf(file, "%s = %s", key, quote);
    for (; *value; value++)
        (void)fputc(*value == '\n' ? ' ' : *value, file);
    (void)fprintf(file, "%s\n", quote);
}

static void print_section(FILE *file, const ps_plan *plan, const ps_section *section)
{
    const ps_settings *settings = plan->problem->settings;
    bool is_face = !strncmp(section->name, "boundary", strlen("boundary"));
    if ((is_face || !section->keys) && !ps_settings_has_section(settings, section->name))
        return;
    (void)fprintf(file, "[%s]\n", section->name);
    for (const ps_setting *s = settings->first; s && !section->keys; s = s->next)
        if (!strcmp(s->section, section->name) && s->value[0])
            print_entry(file, s->key, s->value, !strcmp(section->name, "fields"));
    for (int k = 0; section->keys && k < section->key_count; k++) {
        const ps_key *key = &section->keys[k];
        const ps_setting *setting = ps_settings_find(settings, section->name, key->name);
        ps_numeral planned = planned_value(plan, section->name, key);
        /* A tolerance that is not set means more than its number. */
        bool applies = key->axes <= plan->problem->grid.dims &&
                       strcmp(key->name, "tolerance") != 0 &&
                       (!is_face || key->type == PS_KEY_WORD);
        const char *value = planned.text[0] ? planned.text
                            : setting       ? setting->value
                            : applies       ? key->fallback
                                            : NULL;
        if (value)
            print_entry(file, key->name, value, false);
    }
    (void)fputc('\n', file);
}

ps_status ps_resolved_case(ps_scope *scope, const ps_plan *plan, char **text)
{
    char *buffer = NULL;
    size_t size;
    FILE *file = open_memstream(&buffer, &size);
    if (!file)
        return ps_fail(scope, PS_FAILED, "out of memory");
    for (int s = 0; s < ps_section_count; s++)
        print_section(file, plan, &ps_sections[s]);
    bool complete = !ferror(file);
    complete &= fclose(file) == 0;
    /* Overrides come in any encoding; the attribute is UTF-8. */
    ps_status status = complete ? ps_text_decode(scope, "the case", buffer, size, text)
                                : ps_fail(scope, PS_FAILED, "out of memory");
    free(buffer);
    return status;
}
