/* How a record appears in a case file.
 *
 * A scheme, a method in time, a linear solver and a kind of boundary are each one record, which
 * begins with a ps_variant and is listed in one table. The reader and the help know the records
 * only through that first member, and get the tables as a catalogue, since most lie in later
 * folders. */
#ifndef PS_CASE_VARIANT_H
#define PS_CASE_VARIANT_H

#include <stdbool.h>

typedef struct {
    const char *word; /* that selects it; NULL if only `auto` can */
    const char *help;
    const char *keys; /* those that it uses, of the keys that depend on the variant; with spaces */
} ps_variant;

typedef enum { PS_BOUNDARY_KINDS, PS_SCHEMES, PS_METHODS, PS_SOLVERS, PS_TABLES } ps_table_name;

/* Each function gives a row of its table, and NULL after the last. */
typedef struct {
    const ps_variant *(*row[PS_TABLES])(int number);
} ps_catalogue;

/* The whole record that a word selects, in any letter case; or NULL. */
const void *ps_variant_named(const ps_catalogue *catalogue, ps_table_name table, const char *word);

/* The row of a record, which means the same on every rank; for NULL, the one after the last. */
int ps_variant_number(const ps_catalogue *catalogue, ps_table_name table, const void *record);

/* Whether a list with spaces holds this word. */
bool ps_has_word(const char *words, const char *word);

bool ps_variant_uses(const ps_variant *variant, const char *key);

/* The first row of a table that uses a key; NULL if the key does not depend on the variant. */
const ps_variant *ps_variant_using(const ps_catalogue *catalogue, ps_table_name table,
                                   const char *key);

#endif
