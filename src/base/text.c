#include "base/text.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "base/grid.h"

typedef struct {
    int unit_bytes;
    bool big_endian, legacy;
} encoding;

static int utf8_length(unsigned char lead)
{
    if (lead < 0x80)
        return 1;
    if (lead < 0xC2 || lead > 0xF4)
        return 0;
    return 2 + (lead >= 0xE0) + (lead >= 0xF0);
}

static bool is_utf8(const unsigned char *bytes, size_t size)
{
    for (size_t at = 0; at < size;) {
        size_t end = at + (size_t)utf8_length(bytes[at]);
        if (end == at || end > size)
            return false;
        for (at++; at < end; at++)
            if ((bytes[at] & 0xC0) != 0x80)
                return false;
    }
    return true;
}

/* Wide encodings show in their mark or, without one, in the zero bytes of a first ASCII letter. */
static encoding detect_encoding(const unsigned char *b, size_t size)
{
    if (size >= 4 && size % 4 == 0 && ((!b[0] && !b[1]) || (!b[2] && !b[3])))
        return (encoding){4, !b[0] && !b[1], false};
    if (size >= 2 && ((b[0] == 0xFF && b[1] == 0xFE) || (b[0] && !b[1])))
        return (encoding){2, false, false};
    if (size >= 2 && ((b[0] == 0xFE && b[1] == 0xFF) || (!b[0] && b[1])))
        return (encoding){2, true, false};
    return (encoding){1, false, !is_utf8(b, size)};
}

static uint32_t read_unit(const unsigned char *bytes, encoding kind)
{
    uint32_t unit = 0;
    for (int i = 0; i < kind.unit_bytes; i++)
        unit = unit << 8 | bytes[kind.big_endian ? i : kind.unit_bytes - 1 - i];
    return unit;
}

/* Windows-1252 differs from Latin-1 in its quotes and dashes, which do turn up in values. */
static uint32_t from_legacy(uint32_t byte)
{
    static const uint32_t punctuation[] = {0x2018, 0x2019, 0x201C, 0x201D, 0x2022, 0x2013, 0x2014};
    return byte >= 0x91 && byte <= 0x97 ? punctuation[byte - 0x91] : byte;
}

static char *put_utf8(char *out, uint32_t code)
{
    if (code > 0x10FFFF || (code >= 0xD800 && code < 0xE000))
        code = 0xFFFD;
    int tail = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    *out++ = (char)(tail ? (0xFF80U >> tail) | code >> 6 * tail : code);
    while (tail--)
        *out++ = (char)(0x80 | (code >> 6 * tail & 0x3F));
    return out;
}

static bool transcode(const unsigned char *bytes, size_t size, char *out)
{
    encoding kind = detect_encoding(bytes, size);
    size_t step = (size_t)kind.unit_bytes;
    for (size_t at = 0; at + step <= size; at += step) {
        uint32_t code = read_unit(bytes + at, kind);
        if (step == 2 && code >> 10 == 0x36 && at + 4 <= size) {
            at += 2;
            code = 0x10000 + ((code & 0x3FF) << 10 | (read_unit(bytes + at, kind) & 0x3FF));
        }
        if (!code)
            return false;
        if (step == 1 && !kind.legacy)
            *out++ = (char)code;
        else
            out = put_utf8(out, kind.legacy ? from_legacy(code) : code);
    }
    return size % step == 0;
}

/* Also drops byte-order marks, wherever joining files left them, and DOS's end-of-file mark. */
static void unify_line_ends(char *text)
{
    char *out = text;
    for (const char *in = text; *in; in++) {
        if (*in == '\xEF' && !strncmp(in, "\xEF\xBB\xBF", 3))
            in += 2;
        else if (*in == '\r' && in[1] != '\n' && in[1] != '\r')
            *out++ = '\n';
        else if (*in != '\r' && *in != '\x1A')
            *out++ = *in;
    }
    *out = '\0';
}

ps_status ps_text_decode(ps_scope *scope, const char *name, const char *bytes, size_t size,
                         char **text)
{
    size_t mark = size >= 3 && !memcmp(bytes, "\xEF\xBB\xBF", 3) ? 3 : 0;
    PS_NEW(scope, *text, 3 * size + 1);
    if (!transcode((const unsigned char *)bytes + mark, size - mark, *text))
        return ps_refuse(scope, "%s is not a text file, or is cut short", name);
    unify_line_ends(*text);
    return PS_OK;
}

/* The plain form of the superscript at *text, which then moves past it; or 0. */
static char take_superscript(const char **text)
{
    static const char plain[] = "0123456789+-";
    static const char *const raised[] = {"\u2070", "\u00B9", "\u00B2", "\u00B3",
                                         "\u2074", "\u2075", "\u2076", "\u2077",
                                         "\u2078", "\u2079", "\u207A", "\u207B"};
    for (int n = 0; (unsigned char)**text >= 0x80 && n < PS_COUNT(raised); n++) {
        if (strncmp(*text, raised[n], strlen(raised[n])) == 0) {
            *text += strlen(raised[n]);
            return plain[n];
        }
    }
    return 0;
}

/* A run of superscripts is one exponent. Returns whether there was one. */
static bool copy_exponent(const char **in, char **out)
{
    char next = take_superscript(in);
    if (!next)
        return false;
    for (*(*out)++ = '^'; next; next = take_superscript(in))
        *(*out)++ = next;
    return true;
}

void ps_text_simplify(char *text)
{
    static const struct {
        const char *fancy, *plain;
    } swaps[] = {{"\u2212", "-"},  {"\u2013", "-"}, {"\u2010", "-"}, {"\u2011", "-"},
                 {"\u00A0", " "},  {"\u202F", " "}, {"\u2009", " "}, {"\u3000", " "},
                 {"\u200B", ""},   {"\u2018", "'"}, {"\u2019", "'"}, {"\u201C", "\""},
                 {"\u201D", "\""}, {"\u00D7", "*"}, {"\u00B7", "*"}, {"\u03C0", "pi"},
                 {"\u2264", "<="}, {"\u2265", ">="}};
    char *out = text;
    for (const char *in = text; *in;) {
        if (copy_exponent(&in, &out))
            continue;
        int swap = (unsigned char)*in < 0x80 ? PS_COUNT(swaps) : 0;
        while (swap < PS_COUNT(swaps) &&
               strncmp(in, swaps[swap].fancy, strlen(swaps[swap].fancy)) != 0)
            swap++;
        if (swap == PS_COUNT(swaps)) {
            *out++ = *in++;
            continue;
        }
        in += strlen(swaps[swap].fancy);
        for (const char *plain = swaps[swap].plain; *plain; plain++)
            *out++ = *plain;
    }
    *out = '\0';
}

char *ps_text_next_line(char **rest)
{
    return *rest && **rest ? strsep(rest, "\n") : NULL;
}

char *ps_text_trim(char *text)
{
    while (ps_is_space(*text))
        text++;
    size_t length = strlen(text);
    while (length && ps_is_space(text[length - 1]))
        text[--length] = '\0';
    return text;
}

void ps_text_lower(char *text)
{
    for (; *text; text++)
        if (*text >= 'A' && *text <= 'Z')
            *text += 'a' - 'A';
}

static size_t read_exponent(const char *text, long *exponent)
{
    if (!*text || !strchr("eEdD", *text))
        return 0;
    size_t at = text[1] == '+' || text[1] == '-' ? 2 : 1;
    if (!ps_is_digit(text[at]))
        return 0;
    long size = 0;
    for (; ps_is_digit(text[at]); at++)
        size = size > 100000000 ? size : 10 * size + (text[at] - '0');
    *exponent += text[1] == '-' ? -size : size;
    return at;
}

/* strtod gets the digits without their point, the one character that a locale would change. */
size_t ps_text_number(const char *text, double *value)
{
    enum { MOST_DIGITS = 60 };
    char digits[MOST_DIGITS + 32] = "0";
    size_t at = 0, kept = 1;
    long exponent = 0;
    bool after_point = false;
    for (; ps_is_digit(text[at]) || (text[at] == '.' && !after_point); at++) {
        if (text[at] == '.') {
            after_point = true;
            continue;
        }
        exponent += (kept == MOST_DIGITS) - after_point;
        if (kept < MOST_DIGITS && (kept > 1 || text[at] != '0'))
            digits[kept++] = text[at];
    }
    if (at == (size_t)after_point)
        return 0;
    at += read_exponent(text + at, &exponent);
    ps_print(digits + kept, sizeof digits - kept, "e%ld", exponent);
    *value = strtod(digits, NULL);
    return at;
}

ps_numeral ps_text_real(double value)
{
    ps_numeral out;
    for (int digits = 15; digits <= 17; digits++) {
        ps_print(out.text, sizeof out.text, "%.*g", digits, value);
        if (strtod(out.text, NULL) == value)
            break;
    }
    char *comma = strchr(out.text, ',');
    if (comma)
        *comma = '.';
    return out;
}

static int edit_distance(const char *a, const char *b)
{
    enum { LONGEST = 96 };
    int row[LONGEST + 1], length = (int)strnlen(b, LONGEST);
    for (int j = 0; j <= length; j++)
        row[j] = j;
    for (int i = 0; i < LONGEST && a[i]; i++) {
        int diagonal = row[0]++;
        for (int j = 0; j < length; j++) {
            int best = ps_min(ps_min(row[j], row[j + 1]) + 1, diagonal + (a[i] != b[j]));
            diagonal = row[j + 1];
            row[j + 1] = best;
        }
    }
    return row[length];
}

void ps_nearest_offer(ps_nearest *nearest, const char *candidate)
{
    int distance = edit_distance(nearest->word, candidate);
    if (!nearest->best[0] || distance < nearest->distance) {
        ps_print(nearest->best, sizeof nearest->best, "%s", candidate);
        nearest->distance = distance;
    }
}

size_t ps_text_signed(const char *text, double *value)
{
    size_t sign = *text == '-' || *text == '+', length = ps_text_number(text + sign, value);
    if (!length)
        return 0;
    *value = *text == '-' ? -*value : *value;
    return sign + length;
}

size_t ps_text_line_count(const char *text)
{
    size_t count = 1;
    for (; (text = strchr(text, '\n')); text++)
        count++;
    return count;
}
