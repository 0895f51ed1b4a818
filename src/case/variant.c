#include "case/variant.h"

#include <string.h>
#include <strings.h>

const void *ps_variant_named(const ps_catalogue *catalogue, ps_table_name table, const char *word)
{
    const ps_variant *variant;
    for (int n = 0; (variant = catalogue->row[table](n)); n++)
        if (variant->word && !strcasecmp(variant->word, word))
            return variant;
    return NULL;
}

bool ps_has_word(const char *words, const char *word)
{
    for (const char *at = words; *at; at += strspn(at, " ")) {
        size_t length = strcspn(at, " ");
        if (length == strlen(word) && !strncmp(at, word, length))
            return true;
        at += length;
    }
    return false;
}

bool ps_variant_uses(const ps_variant *variant, const char *key)
{
    return ps_has_word(variant->keys, key);
}

int ps_variant_number(const ps_catalogue *catalogue, ps_table_name table, const void *record)
{
    int n = 0;
    while (catalogue->row[table](n) && catalogue->row[table](n) != record)
        n++;
    return n;
}

const ps_variant *ps_variant_using(const ps_catalogue *catalogue, ps_table_name table,
                                   const char *key)
{
    const ps_variant *variant;
    for (int n = 0; (variant = catalogue->row[table](n)); n++)
        if (ps_variant_uses(variant, key))
            return variant;
    return NULL;
}
