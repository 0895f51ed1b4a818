/* Jansson values that a scope owns. */
#ifndef PS_OUTPUT_JSON_H
#define PS_OUTPUT_JSON_H

#include <jansson.h>

#include "base/scope.h"

/* Takes over a new value, which is NULL if memory ran out. */
ps_status ps_json_keep(ps_scope *scope, json_t *value, json_t **kept);

ps_status ps_json_parse(ps_scope *scope, const char *text, json_t **value);

/* Hands a new value to an object. */
ps_status ps_json_set(ps_scope *scope, json_t *object, const char *key, json_t *value);

ps_status ps_json_text(ps_scope *scope, const json_t *value, char **text);

/* JSON has no NaN or infinity, so they become null. */
json_t *ps_json_real(double value);

#endif
