#include <inttypes.h>
#include <string.h>

#include "base/text.h"
#include "case/keys.h"
#include "output/json.h"
#include "output/resolved.h"

static bool affects_results(const char *name)
{
    static const char *const harmless[] = {
        "checkpoint.interval",   "checkpoint.walltime", "output.io",
        "output.trace",          "solver.linear",       "solver.simd",
        "solver.splitting_check"};
    for (int i = 0; i < PS_COUNT(harmless); i++)
        if (!strcmp(name, harmless[i]))
            return false;
    return true;
}

/* Letter case and runs of blanks mean nothing, so they make no difference. */
static char *normalised(ps_scope *scope, const char *value)
{
    char *copy = ps_format(scope, "%s", value), *out = copy;
    for (const char *in = value; copy && *in; in++)
        if (!ps_is_space(*in) || !ps_is_space(in[1]))
            *out++ = (char)(ps_is_space(*in) || *in & 0x80 ? ' ' : *in);
    if (copy) {
        *out = '\0';
        ps_text_lower(copy);
    }
    return copy;
}

/* Keys at their default are left out, so that a key which a later release adds changes nothing. */
static ps_status list_keys(ps_scope *scope, const ps_case *problem, json_t **keys)
{
    char name[160], checksum[48];
    PS_TRY(ps_json_keep(scope, json_object(), keys));
    for (const ps_setting *s = problem->settings->first; s; s = s->next) {
        const ps_key *key = ps_key_find(ps_section_find(s->section), s->key);
        char *value = normalised(scope, s->value);
        PS_NEED(value);
        ps_print(name, sizeof name, "%s.%s", s->section, s->key);
        if (value[0] && affects_results(name) &&
            !(key && key->fallback && !strcmp(key->fallback, value)))
            PS_TRY(ps_json_set(scope, *keys, name, json_string(value)));
    }
    for (int f = 0; f < 2 * problem->grid.dims; f++)
        if (strchr(problem->faces[f].section, '.'))
            PS_TRY(ps_json_set(scope, *keys, problem->faces[f].section,
                               json_string("a section of its own")));
    for (const ps_field *field = problem->fields; field; field = field->next) {
        ps_print(name, sizeof name, "fields.%s", field->external.name);
        ps_print(checksum, sizeof checksum, "values with checksum %016" PRIx64, field->checksum);
        PS_TRY(ps_json_set(scope, *keys, name, json_string(checksum)));
    }
    return PS_OK;
}

static json_t *stepping_json(const ps_stepping *stepping)
{
    return json_pack("{ss ss si sf}", "scheme", ps_word_of("fine", "scheme", stepping->scheme).text,
                     "splitting", ps_word_of("fine", "splitting", stepping->splitting).text,
                     "steps", stepping->steps, "theta", stepping->theta);
}

ps_status ps_identity_write(ps_scope *scope, const ps_plan *plan, char **text)
{
    PS_TEMPORARY(temporary, scope);
    const ps_choices *choices = &plan->choices;
    json_t *keys, *root;
    PS_TRY(list_keys(&temporary, plan->problem, &keys));
    PS_TRY(ps_json_keep(&temporary,
                        json_pack("{sO ss so so so sb sb}", "keys", keys, "method",
                                  ps_word_of("solver", "method", choices->method).text, "fine",
                                  stepping_json(&plan->fine.stepping), "coarse",
                                  stepping_json(&plan->coarse.stepping), "yardstick",
                                  stepping_json(&plan->yardstick.stepping), "verify",
                                  choices->verify, "estimate", choices->estimate),
                        &root));
    return ps_json_text(scope, root, text);
}

static ps_status compare_keys(ps_scope *scope, json_t *listed, const json_t *then,
                              const json_t *now)
{
    for (void *entry = json_object_iter(listed); entry;
         entry = json_object_iter_next(listed, entry)) {
        const char *name = json_object_iter_key(entry);
        const char *old = json_string_value(json_object_get(then, name)),
                   *fresh = json_string_value(json_object_get(now, name));
        if (!old || !fresh || strcmp(old, fresh) != 0)
            return ps_refuse(scope, "%s was %.200s and is now %.200s", name,
                             old ? old : "the default", fresh ? fresh : "the default");
    }
    return PS_OK;
}

static bool read_word(const json_t *object, const char *section, const char *key, int *value)
{
    const char *word = json_string_value(json_object_get(object, key));
    *value = word ? ps_key_word_value(ps_key_find(ps_section_find(section), key), word) : -1;
    return *value > PS_AUTO;
}

static bool read_stepping(const json_t *object, const ps_stepping *given, ps_stepping *stepping)
{
    *stepping = *given;
    stepping->steps = (int)json_integer_value(json_object_get(object, "steps"));
    stepping->theta = json_number_value(json_object_get(object, "theta"));
    return read_word(object, "fine", "scheme", &stepping->scheme) &&
           read_word(object, "fine", "splitting", &stepping->splitting) && stepping->steps > 0;
}

ps_status ps_identity_match(ps_scope *scope, const char *text, const ps_case *problem,
                            ps_choices *choices)
{
    PS_TEMPORARY(temporary, scope);
    json_t *root, *now;
    PS_TRY(ps_json_keep(&temporary, json_loads(text, 0, NULL), &root));
    PS_TRY(list_keys(&temporary, problem, &now));
    json_t *then = json_object_get(root, "keys");
    PS_TRY(compare_keys(scope, then, then, now));
    PS_TRY(compare_keys(scope, now, then, now));
    if (json_is_true(json_object_get(root, "verify")) != choices->verify)
        return ps_refuse(scope, "it was run %s --verify", choices->verify ? "without" : "with");
    if (json_is_true(json_object_get(root, "estimate")) != choices->estimate)
        return ps_refuse(scope, "it was run %s --estimate", choices->estimate ? "without" : "with");
    bool known =
        read_word(root, "solver", "method", &choices->method) &&
        read_stepping(json_object_get(root, "fine"), &problem->fine, &choices->fine) &&
        read_stepping(json_object_get(root, "coarse"), &problem->coarse, &choices->coarse) &&
        read_stepping(json_object_get(root, "yardstick"), &problem->fine, &choices->yardstick);
    return known ? PS_OK : ps_refuse(scope, "it uses a method that this release does not know");
}
