#include "output/json.h"

#include <math.h>

static void release(void *value)
{
    json_decref(value);
}

ps_status ps_json_keep(ps_scope *scope, json_t *value, json_t **kept)
{
    *kept = NULL;
    PS_TRY(value ? ps_defer(scope, release, value) : ps_fail(scope, PS_FAILED, "out of memory"));
    *kept = value;
    return PS_OK;
}

/* Jansson's reader drops the characters that it cannot store, and reports nothing. So the text is
 * read twice. */
ps_status ps_json_parse(ps_scope *scope, const char *text, json_t **value)
{
    json_t *parsed = json_loads(text, 0, NULL), *again = json_loads(text, 0, NULL);
    if (!json_equal(parsed, again)) {
        json_decref(parsed);
        parsed = NULL;
    }
    json_decref(again);
    return ps_json_keep(scope, parsed, value);
}

ps_status ps_json_set(ps_scope *scope, json_t *object, const char *key, json_t *value)
{
    return json_object_set_new(object, key, value) == 0
               ? PS_OK
               : ps_fail(scope, PS_FAILED, "out of memory");
}

ps_status ps_json_text(ps_scope *scope, const json_t *value, char **text)
{
    size_t size = json_dumpb(value, NULL, 0, JSON_INDENT(2));
    PS_NEW(scope, *text, size + 2);
    if (!size || json_dumpb(value, *text, size, JSON_INDENT(2)) != size)
        return ps_fail(scope, PS_FAILED, "out of memory");
    (*text)[size] = '\n';
    return PS_OK;
}

json_t *ps_json_real(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}
