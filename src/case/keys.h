/* The one table of keys. It feeds the reader, the overrides, the help and the reference page. */
#ifndef PS_CASE_KEYS_H
#define PS_CASE_KEYS_H

#include "base/scope.h"
#include "case/variant.h"

typedef enum {
    PS_KEY_INTEGER,
    PS_KEY_REAL,
    PS_KEY_SECONDS,
    PS_KEY_WORD,
    PS_KEY_VARIANT, /* a word that selects a record */
    PS_KEY_COUNTS,
    PS_KEY_WORDS, /* any of the words, as bits */
    PS_KEY_RISING,
    PS_KEY_SPACING,
    PS_KEY_POINTS,
    PS_KEY_IN_SPACE,      /* a formula without t */
    PS_KEY_IN_TIME,       /* a formula of t alone */
    PS_KEY_IN_SPACE_TIME, /* a formula without u */
    PS_KEY_COEFFICIENT,   /* any formula; as a plain function, one of space alone */
    PS_KEY_SUPPLY         /* any formula */
} ps_key_type;

typedef struct {
    const char *name;
    ps_key_type type;
    size_t offset;        /* within the section's part of ps_case */
    const char *fallback; /* NULL if there is no default, or the help describes it */
    const char *help;
    double least, most;
    const char *words;   /* separated by spaces */
    ps_table_name table; /* of a variant, whose words follow those */
    int axes;            /* the fewest dimensions in which the key exists */
} ps_key;

typedef struct {
    const char *name;
    const ps_key *keys; /* NULL where users choose the names */
    int key_count;
    size_t offset; /* within ps_case */
    const char *help;
    enum {
        PS_NEVER_NAMED,
        PS_MAY_BE_NAMED,
        PS_ALWAYS_NAMED
    } naming; /* by users, as [source.well] */
} ps_section;

extern const ps_section ps_sections[];
extern const int ps_section_count;

/* NULL if unknown. A section that a user has named gives the one that it is an instance of. */
const ps_section *ps_section_find(const char *name);
const ps_key *ps_key_find(const ps_section *section, const char *name);

/* Whether its value can vary in space or time, as that of a constant or a field can too. */
bool ps_takes_formula(const char *section, const char *key);

/* Whether it means something for a stepper of the caller's. With NULL, whether any key does. */
bool ps_applies_to_steppers(const char *section, const char *key);

/* Refuse an unknown name, and suggest the nearest. */
ps_status ps_section_check(ps_scope *scope, const char *name);
ps_status ps_key_check(ps_scope *scope, const char *section, const char *name);

typedef struct {
    char text[24];
} ps_word;

/* Word number `value` of a key; empty if there are fewer. */
ps_word ps_key_word(const ps_key *key, int value);
ps_word ps_word_of(const char *section, const char *key, int value);

/* All the words that a key takes. */
typedef struct {
    char text[256];
} ps_words;
ps_words ps_key_words(const ps_catalogue *catalogue, const ps_key *key);

/* The number of a word, or -1. */
int ps_key_word_value(const ps_key *key, const char *word);

#endif
