/* Keys and values as the user typed them, with where they came from. */
#ifndef PS_CASE_SETTINGS_H
#define PS_CASE_SETTINGS_H

#include "base/scope.h"

enum { PS_LARGEST_CASE_FILE = 4 << 20, PS_LONGEST_VALUE = 1 << 20, PS_MOST_SETTINGS = 10000 };

/* What a program gives in place of a value's text. */
typedef struct {
    parasplit_function function;
    parasplit_function_of function_of;
    const char *arguments; /* of the latter */
    void *user;
    struct ps_array *array;
} ps_given;

typedef struct ps_setting {
    const char *section, *key; /* lower case; the key of a section's heading is "" */
    const char *value;         /* continuation lines keep their line breaks and indentation */
    int line, column;          /* of the value; 0 if it is not from the file */
    ps_given given;
    struct ps_setting *next;
} ps_setting;

static inline bool ps_is_given(const ps_setting *setting)
{
    return setting->given.function || setting->given.function_of || setting->given.array;
}

typedef struct {
    const char *file; /* NULL before one is read */
    ps_setting *first;
    int count;
} ps_settings;

/* Adds the keys of a case file, except those that are already set. Overwrites `text`. */
ps_status ps_settings_parse(ps_scope *scope, ps_settings *settings, const char *file, char *text);

/* Sets "section.key" over whatever was there. An empty value brings the default back. */
ps_status ps_settings_override(ps_scope *scope, ps_settings *settings, const char *name,
                               const char *value, ps_setting **setting);

/* NULL if the key is not set. */
const ps_setting *ps_settings_find(const ps_settings *settings, const char *section,
                                   const char *key);

bool ps_settings_has_section(const ps_settings *settings, const char *section);

/* The sections that users have named, in the order of the file; those that only overrides make come
 * last. */
ps_status ps_settings_named_sections(ps_scope *scope, const ps_settings *settings,
                                     const char ***names, int *count);

/* Puts the setting's place before the present message, and returns PS_BAD_INPUT. `offset` is the
 * position of a fault in the value, or -1. */
ps_status ps_settings_blame(ps_scope *scope, const ps_settings *settings, const ps_setting *setting,
                            int offset);

#endif
