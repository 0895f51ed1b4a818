/* Text as people save it. Nothing here depends on the locale. */
#ifndef PS_BASE_TEXT_H
#define PS_BASE_TEXT_H

#include "base/scope.h"

/* Converts UTF-8, UTF-16, UTF-32 or Windows-1252 bytes to UTF-8 with '\n' line ends. */
ps_status ps_text_decode(ps_scope *scope, const char *name, const char *bytes, size_t size,
                         char **text);

/* Replaces, in place, typographic minus signs, spaces, quotes and the like by plain ones. */
void ps_text_simplify(char *text);

/* Cuts the next line off `*rest`, in place; NULL after the last. */
char *ps_text_next_line(char **rest);

char *ps_text_trim(char *text);
void ps_text_lower(char *text);

/* Reads an unsigned decimal number, with an exponent marked e or d. Returns its length, or 0. */
size_t ps_text_number(const char *text, double *value);

/* The same with a sign, if there is one. */
size_t ps_text_signed(const char *text, double *value);

size_t ps_text_line_count(const char *text);

typedef struct {
    char text[32];
} ps_numeral;

/* Few digits, with a decimal point, that read back as the same finite number. */
ps_numeral ps_text_real(double value);

/* Follows the candidate that is closest to a mistyped word. */
typedef struct {
    const char *word;
    char best[96];
    int distance;
} ps_nearest;

void ps_nearest_offer(ps_nearest *nearest, const char *candidate);

static inline bool ps_is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static inline bool ps_is_letter(char c)
{
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
}

static inline bool ps_is_space(char c)
{
    return c == ' ' || (c >= '\t' && c <= '\r');
}

#endif
