#include "output/identity.h"

#include <inttypes.h>
#include <string.h>

#include "base/file.h"
#include "base/text.h"
#include "case/keys.h"
#include "plan/catalogue.h"

static bool affects_results(const char *name)
{
    static const char *const harmless[] = {
        "checkpoint.interval",    "checkpoint.walltime", "output.io",
        "output.trace",           "solver.linear",       "solver.simd",
        "solver.splitting_check", "solver.sweep"};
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

static uint64_t checksum_of(const ps_curve *curve)
{
    uint64_t sum = 0;
    for (size_t n = 0; n < 2 * (size_t)curve->count; n++)
        sum += ps_checksum_number((n % 2 ? curve->values : curve->arguments)[n / 2], n);
    return sum;
}

/* Their order is that of the parts of a state. */
static ps_status list_unknowns(ps_scope *scope, const ps_case *problem, json_t *keys)
{
    for (; problem && problem->is_named; problem = problem->next) {
        char name[80], role[32];
        ps_print(name, sizeof name, "equation.%s", problem->name);
        ps_print(role, sizeof role, "unknown %d", problem->number + 1);
        PS_TRY(ps_json_set(scope, keys, name, json_string(role)));
    }
    return PS_OK;
}

static ps_status list_stepper(ps_scope *scope, const ps_external_stepper *stepper, json_t *keys)
{
    char text[128];
    ps_print(text, sizeof text, "%s, of %d values whose checksum at the start is %016" PRIx64,
             stepper->is_linear ? "linear" : "not linear", stepper->total, stepper->checksum);
    return ps_json_set(scope, keys, "the stepper", json_string(text));
}

static ps_status list_checksums(ps_scope *scope, const ps_case *problem, json_t *keys)
{
    char name[256], checksum[48];
    for (const ps_field *field = problem->fields; field; field = field->next) {
        ps_print(name, sizeof name, "fields.%s", field->external.name);
        ps_print(checksum, sizeof checksum, "values with checksum %016" PRIx64, field->checksum);
        PS_TRY(ps_json_set(scope, keys, name, json_string(checksum)));
    }
    for (const ps_named_table *table = problem->tables; table; table = table->next) {
        ps_print(name, sizeof name, "tables.%s", table->name);
        ps_print(checksum, sizeof checksum, "rows with checksum %016" PRIx64,
                 checksum_of(&table->curve));
        PS_TRY(ps_json_set(scope, keys, name, json_string(checksum)));
    }
    return PS_OK;
}

/* Keys at their default are left out, so that a key which a later release adds changes nothing. One
 * for a named unknown may replace another, so it stays. */
static ps_status list_keys(ps_scope *scope, const ps_case *problem, json_t **keys)
{
    char name[256];
    PS_TRY(ps_json_keep(scope, json_object(), keys));
    for (const ps_setting *s = problem->settings->first; s; s = s->next) {
        const ps_key *key = ps_key_find(ps_section_find(s->section), s->key);
        char *value = normalised(scope, s->value);
        PS_NEED(value);
        ps_print(name, sizeof name, "%s.%s", s->section, s->key);
        if (value[0] && affects_results(name) &&
            (problem->is_named || !(key && key->fallback && !strcmp(key->fallback, value))))
            PS_TRY(ps_json_set(scope, *keys, name, json_string(value)));
    }
    for (const ps_boundary *b = problem->boundaries;
         b < problem->boundaries + problem->boundary_count; b++) {
        char role[48] = "a section of its own";
        if (b->is_patch) /* a later one wins */
            ps_print(role, sizeof role, "patch %d",
                     problem->patch_count -
                         (int)(problem->boundaries + problem->boundary_count - b) + 1);
        if (strchr(b->section, '.') && ps_settings_has_section(problem->settings, b->section))
            PS_TRY(ps_json_set(scope, *keys, b->section, json_string(role)));
    }
    PS_TRY(problem->stepper ? list_stepper(scope, problem->stepper, *keys)
                            : list_unknowns(scope, problem, *keys));
    return list_checksums(scope, problem, *keys);
}

static json_t *stepping_json(const ps_stepping *stepping)
{
    return json_pack("{ss ss si sf}", "scheme", stepping->scheme->variant.word, "splitting",
                     ps_word_of("fine", "splitting", stepping->splitting).text, "steps",
                     stepping->steps, "theta", stepping->theta);
}

ps_status ps_identity_of_request(ps_scope *scope, const ps_plan *plan, json_t **identity)
{
    json_t *keys;
    PS_TRY(list_keys(scope, plan->problem, &keys));
    return ps_json_keep(scope,
                        json_pack("{sO sb sb}", "keys", keys, "verify", plan->choices.verify,
                                  "estimate", plan->choices.estimate),
                        identity);
}

static ps_word variation_key(int unknown)
{
    ps_word key = {"variation"};
    if (unknown > 0)
        ps_print(key.text, sizeof key.text, "variation %d", unknown + 1);
    return key;
}

ps_status ps_identity_write(ps_scope *scope, const ps_plan *plan, char **text)
{
    PS_TEMPORARY(temporary, scope);
    const ps_choices *choices = &plan->choices;
    json_t *root;
    PS_TRY(ps_identity_of_request(&temporary, plan, &root));
    PS_TRY(ps_json_set(scope, root, "method", json_string(choices->method->variant.word)));
    PS_TRY(ps_json_set(scope, root, "fine", stepping_json(&plan->fine.stepping)));
    PS_TRY(ps_json_set(scope, root, "coarse", stepping_json(&plan->coarse.stepping)));
    PS_TRY(ps_json_set(scope, root, "yardstick", stepping_json(&plan->reference.stepping)));
    PS_TRY(ps_json_set(scope, root, "accuracy", json_real(choices->accuracy)));
    PS_TRY(ps_json_set(scope, root, "window", json_integer(choices->window)));
    for (int n = 0; n < plan->problem->unknown_count; n++)
        PS_TRY(ps_json_set(scope, root, variation_key(n).text, json_real(choices->variations[n])));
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

static const char *word_in(const json_t *object, const char *key)
{
    const char *word = json_string_value(json_object_get(object, key));
    return word ? word : "";
}

static bool read_stepping(const json_t *object, const ps_stepping *given, ps_stepping *stepping)
{
    *stepping = *given;
    stepping->steps = (int)json_integer_value(json_object_get(object, "steps"));
    stepping->theta = json_number_value(json_object_get(object, "theta"));
    stepping->scheme = ps_variant_named(&ps_all_variants, PS_SCHEMES, word_in(object, "scheme"));
    stepping->splitting = ps_key_word_value(ps_key_find(ps_section_find("fine"), "splitting"),
                                            word_in(object, "splitting"));
    return stepping->scheme && stepping->splitting > PS_AUTO && stepping->steps > 0;
}

ps_status ps_identity_compare(ps_scope *scope, const json_t *identity, const ps_plan *request)
{
    PS_TEMPORARY(temporary, scope);
    const ps_choices *asked = &request->choices;
    json_t *then = json_object_get(identity, "keys"), *now;
    PS_TRY(list_keys(&temporary, request->problem, &now));
    PS_TRY(compare_keys(scope, then, then, now));
    PS_TRY(compare_keys(scope, now, then, now));
    if (json_is_true(json_object_get(identity, "verify")) != asked->verify)
        return ps_refuse(scope, "it was run %s --verify", asked->verify ? "without" : "with");
    if (json_is_true(json_object_get(identity, "estimate")) != asked->estimate)
        return ps_refuse(scope, "it was run %s --estimate", asked->estimate ? "without" : "with");
    return PS_OK;
}

/* A stored case has the choices of `auto` where the user may have had none. */
static bool may_be_chosen(const char *section, const char *key)
{
    bool is_stepping = !strcmp(section, "fine") || !strcmp(section, "coarse");
    return is_stepping ? strcmp(key, "strips") != 0 && strcmp(key, "overlap") != 0
                       : ps_has_word("method window", key);
}

static const char *value_or_default(ps_scope *scope, const ps_settings *settings,
                                    const ps_setting *named)
{
    const ps_setting *setting = ps_settings_find(settings, named->section, named->key);
    const ps_key *key = ps_key_find(ps_section_find(named->section), named->key);
    if (setting)
        return normalised(scope, setting->value);
    return key && key->fallback ? key->fallback : "the default";
}

static ps_status compare_settings(ps_scope *scope, const ps_settings *listed,
                                  const ps_settings *then, const ps_case *problem)
{
    for (const ps_setting *s = listed->first; s; s = s->next) {
        char name[256];
        const char *old = value_or_default(scope, then, s),
                   *fresh = value_or_default(scope, problem->settings, s);
        PS_NEED(old && fresh);
        ps_print(name, sizeof name, "%s.%s", s->section, s->key);
        bool chosen = may_be_chosen(s->section, s->key) &&
                      (!ps_settings_find(problem->settings, s->section, s->key) ||
                       !strcmp(fresh, "auto") || !strcmp(s->key, "theta") ||
                       (problem->solver.accuracy > 0 && !strcmp(s->key, "steps")));
        if (strcmp(old, fresh) != 0 && affects_results(name) && !chosen)
            return ps_refuse(scope, "%s was %.200s and is now %.200s", name, old, fresh);
    }
    return PS_OK;
}

ps_status ps_identity_compare_case(ps_scope *scope, char *text, const ps_plan *request)
{
    PS_TEMPORARY(temporary, scope);
    ps_settings then = {0};
    PS_TRY(ps_settings_parse(&temporary, &then, "its case", text));
    PS_TRY(compare_settings(&temporary, &then, &then, request->problem));
    return compare_settings(&temporary, request->problem->settings, &then, request->problem);
}

/* In format 1 all steps are fixed, and solver.accuracy switches the estimate on. */
ps_status ps_identity_match(ps_scope *scope, const char *text, int version, const ps_plan *request,
                            ps_choices *choices)
{
    PS_TEMPORARY(temporary, scope);
    const ps_case *problem = request->problem;
    ps_plan asked = *request;
    json_t *root;
    asked.choices.estimate |= version == 1 && problem->solver.accuracy > 0;
    PS_TRY(ps_json_parse(&temporary, text, &root));
    PS_TRY(ps_identity_compare(scope, root, &asked));
    *choices = request->choices;
    choices->accuracy = json_number_value(json_object_get(root, "accuracy"));
    for (int n = 0; n < problem->unknown_count; n++)
        choices->variations[n] = json_number_value(json_object_get(root, variation_key(n).text));
    choices->window = (int)json_integer_value(json_object_get(root, "window"));
    choices->method = ps_variant_named(&ps_all_variants, PS_METHODS, word_in(root, "method"));
    bool known =
        problem->stepper ||
        (read_stepping(json_object_get(root, "fine"), &problem->fine, &choices->fine) &&
         read_stepping(json_object_get(root, "coarse"), &problem->coarse, &choices->coarse) &&
         read_stepping(json_object_get(root, "yardstick"), &problem->fine, &choices->reference));
    return known && choices->method && choices->window >= 0
               ? PS_OK
               : ps_refuse(scope, "it uses a method that this release does not know");
}
