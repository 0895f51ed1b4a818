#include "case/values.h"

#include <float.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"

enum { MOST_PROBES = 10000 };

typedef struct {
    ps_resolver *resolver;
    ps_scope *scope;
    const ps_key *key;
    const ps_setting *setting;
} reader;

/* A constant formula that stands in a range of the value's characters. */
static ps_status read_real(const reader *r, ps_range span, double *value)
{
    PS_TEMPORARY(temporary, r->scope);
    char *text = ps_format(&temporary, "%.*s", ps_length(span), r->setting->value + span.begin);
    ps_formula *formula;
    PS_NEED(text);
    PS_TRY(ps_resolve_formula(r->resolver, r->setting, text, span.begin, &formula));
    if (formula->op != PS_OP_NUMBER)
        return ps_refuse(r->scope,
                         "this must be a constant: it cannot use x, y, z, t, u or a field");
    *value = formula->number;
    return isfinite(*value) ? PS_OK : ps_refuse(r->scope, "this is not a finite number");
}

static ps_status check_range(const reader *r, double value)
{
    if (value >= r->key->least && value <= r->key->most)
        return PS_OK;
    return ps_refuse(r->scope, "must be between %.10g and %.10g", r->key->least, r->key->most);
}

static ps_status read_integer(const reader *r, ps_range span, int *value)
{
    const char *text = r->setting->value + span.begin;
    size_t digits = strspn(text, "0123456789");
    if (digits && digits <= 3 && (int)digits + 4 == ps_length(span) &&
        !strncmp(text + digits, ".000", 4))
        return ps_refuse(
            r->scope, "the point could mark decimals or thousands; write a count in digits alone");
    double real;
    PS_TRY(read_real(r, span, &real));
    if (fabs(real - round(real)) > 8 * DBL_EPSILON * fabs(real))
        return ps_refuse(r->scope, "must be a whole number");
    PS_TRY(check_range(r, round(real)));
    *value = (int)round(real);
    return PS_OK;
}

/* Blanks separate items, except around an operator: "0 2 * pi" and "-1 -0.5" are two each. */
static bool ends_item(const char *at)
{
    const char *next = at + strspn(at, " \t\n");
    if (next == at || strchr("+-*/^", at[-1]))
        return false;
    return !*next || !(strchr("*/^", *next) || (strchr("+-", *next) && ps_is_space(next[1])));
}

/* In counts, the x of "100x100" or "100 x 100". */
static bool is_by(const reader *r, const char *at)
{
    return r->key->type == PS_KEY_COUNTS && (*at == 'x' || *at == 'X') && at > r->setting->value &&
           (ps_is_digit(at[-1]) || ps_is_space(at[-1])) &&
           (ps_is_digit(at[1]) || ps_is_space(at[1]));
}

/* Finds the item that follows `item`, and whether a comma comes first. False at the end. */
static bool next_item(const reader *r, ps_range *item, bool *after_comma)
{
    const char *text = r->setting->value;
    int at = item->end, depth = 0;
    for (*after_comma = false; ps_is_space(text[at]) || text[at] == ',' || is_by(r, text + at);
         at++)
        *after_comma |= text[at] == ',';
    for (item->begin = at; text[at]; at++) {
        if (!depth && at > item->begin &&
            (text[at] == ',' || is_by(r, text + at) || ends_item(text + at)))
            break;
        depth += (text[at] == '(') - (text[at] == ')');
    }
    item->end = at;
    return ps_length(*item) > 0;
}

/* "0,5" may be one number or two, and so may the count "2,500". */
static ps_status check_commas(const reader *r)
{
    const char *text = r->setting->value;
    ps_range before = {0}, item = {0};
    for (bool comma; next_item(r, &item, &comma); before = item) {
        int length = ps_length(item);
        bool bare = comma && ps_length(before) && item.begin == before.end + 1 &&
                    ps_is_digit(text[before.end - 1]) && ps_is_digit(text[item.begin]) &&
                    !memchr(text + before.begin, '.', (size_t)(item.end - before.begin));
        bool thousands = length == 3 && (ps_length(before) < 3 || text[item.begin] == '0');
        if (bare && (r->key->type != PS_KEY_COUNTS || thousands))
            return ps_refuse(r->scope,
                             "'%.*s' could be one number or two; decimals take a point, thousands "
                             "no mark, and a comma between items a space after it",
                             ps_min(item.end - before.begin, 40), text + before.begin);
    }
    return PS_OK;
}

static ps_status read_counts(const reader *r, ps_counts *counts)
{
    ps_range item = {0};
    *counts = (ps_counts){0, {1, 1, 1}};
    for (bool comma; next_item(r, &item, &comma);) {
        if (counts->count == PS_AXES)
            return ps_refuse(r->scope, "give one count for each axis, three at most");
        PS_TRY(read_integer(r, item, &counts->along[counts->count++]));
    }
    return counts->count ? PS_OK : ps_refuse(r->scope, "give one count for each axis");
}

static ps_status read_list(const reader *r, ps_list *list)
{
    ps_range item = {0};
    list->count = 0;
    PS_NEW(r->scope, list->values, strlen(r->setting->value) / 2 + 2);
    for (bool comma; next_item(r, &item, &comma);)
        PS_TRY(read_real(r, item, &list->values[list->count++]));
    return list->count ? PS_OK : ps_refuse(r->scope, "give at least one number");
}

static ps_status read_rising(const reader *r, ps_list *list)
{
    PS_TRY(read_list(r, list));
    for (int n = 1; n < list->count; n++)
        if (!(list->values[n - 1] < list->values[n]))
            return ps_refuse(r->scope,
                             "the numbers must increase, the lower first, but %.10g follows %.10g",
                             list->values[n], list->values[n - 1]);
    if (!isfinite(list->values[list->count - 1] - list->values[0]))
        return ps_refuse(r->scope, "the numbers lie too far apart");
    return PS_OK;
}

/* A comma or a new line begins a row. */
ps_status ps_read_rows(ps_resolver *resolver, const ps_setting *setting, ps_curve *curve)
{
    const reader r = {resolver, resolver->scope, &(ps_key){.type = PS_KEY_POINTS}, setting};
    ps_range item = {0};
    int count = 0;
    PS_NEW(r.scope, curve->arguments, strlen(setting->value) / 4 + 2);
    PS_NEW(r.scope, curve->values, strlen(setting->value) / 4 + 2);
    for (int end = 0;; end = item.end, count++) {
        bool comma, found = next_item(&r, &item, &comma), is_value = count % 2;
        bool new_row = !found || !count || comma ||
                       memchr(setting->value + end, '\n', (size_t)(item.begin - end));
        if (new_row == is_value)
            return ps_refuse(r.scope,
                             "row %d must be an argument and a value, as in 0 20, 600 800; "
                             "decimals take a point",
                             (count + 1) / 2);
        if (!found)
            break;
        PS_TRY(read_real(&r, item, (is_value ? curve->values : curve->arguments) + count / 2));
        if (!is_value && count && curve->arguments[count / 2] < curve->arguments[count / 2 - 1])
            return ps_refuse(r.scope, "row %d is out of order; the arguments must not fall",
                             count / 2 + 1);
    }
    curve->count = count / 2;
    return count ? PS_OK : ps_refuse(r.scope, "give at least one row");
}

static ps_status read_spacing(const reader *r, ps_list *list)
{
    PS_TRY(read_list(r, list));
    if (list->count == 1)
        list->values[list->count++] = list->values[0];
    if (list->count > 2 || !(list->values[0] > 0) || list->values[1] < list->values[0])
        return ps_refuse(
            r->scope,
            "give the finest width, which is positive, and perhaps the coarsest after it");
    return PS_OK;
}

static ps_status read_words(const reader *r, unsigned *bits)
{
    ps_range item = {0};
    *bits = 0;
    for (bool comma; next_item(r, &item, &comma);) {
        ps_word word;
        ps_print(word.text, sizeof word.text, "%.*s", ps_length(item),
                 r->setting->value + item.begin);
        int value = ps_key_word_value(r->key, word.text);
        if (value < 0)
            return ps_refuse(r->scope, "'%s' is not one of: %s", word.text, r->key->words);
        *bits |= 1U << value;
    }
    return *bits ? PS_OK : ps_refuse(r->scope, "give some of: %s", r->key->words);
}

static ps_status read_points(const reader *r, ps_points *points)
{
    const ps_grid *grid = &r->resolver->problem->grid;
    ps_range item = {0};
    int axis = 0;
    PS_NEW(r->scope, points->at, strlen(r->setting->value) / 2 + 1);
    for (bool comma; next_item(r, &item, &comma); axis = (axis + 1) % grid->dims) {
        if (points->count && comma != !axis)
            return ps_refuse(r->scope,
                             "each point has %d coordinate%s, with spaces between them and commas "
                             "between points",
                             grid->dims, grid->dims > 1 ? "s" : "");
        points->count += !axis;
        double *at = &points->at[points->count - 1][axis], slack = 1e-9 * ps_mean_width(grid, axis);
        PS_TRY(read_real(r, item, at));
        if (*at < grid->extent[axis][0] - slack || *at > grid->extent[axis][1] + slack)
            return ps_refuse(r->scope, "point %d lies outside the domain: %c runs from %g to %g",
                             points->count, 'x' + axis, grid->extent[axis][0],
                             grid->extent[axis][1]);
    }
    if (axis || points->count > MOST_PROBES)
        return ps_refuse(r->scope, "give up to %d points of %d coordinates each", MOST_PROBES,
                         grid->dims);
    return PS_OK;
}

static ps_status read_clock(const reader *r, double *seconds)
{
    const char *at = r->setting->value;
    double days = 0, part = 0;
    size_t length = ps_text_number(at, &part);
    if (length && at[length] == '-') {
        days = part;
        at += length + 1;
    }
    *seconds = 24 * days;
    for (int i = 0; i < 3; i++, at += length + 1) {
        length = ps_text_number(at, &part);
        if (!length || at[length] != (i < 2 ? ':' : '\0') || (i && part >= 60))
            return ps_refuse(r->scope, "give seconds, HH:MM:SS or D-HH:MM:SS");
        *seconds = (i ? 60 : 1) * *seconds + part;
    }
    return PS_OK;
}

static ps_status read_word(const reader *r, int *value)
{
    static const char *const switches[] = {"no", "yes", "false", "true", "0", "1"};
    *value = ps_key_word_value(r->key, r->setting->value);
    for (int i = 0; i < PS_COUNT(switches) && !strcmp(r->key->words, "off on"); i++)
        if (!strcasecmp(switches[i], r->setting->value))
            *value = i % 2;
    return *value >= 0 ? PS_OK : ps_refuse(r->scope, "must be one of: %s", r->key->words);
}

static ps_status read_variant(const reader *r, void *value)
{
    const ps_catalogue *catalogue = r->resolver->problem->catalogue;
    const void *record = ps_variant_named(catalogue, r->key->table, r->setting->value);
    memcpy(value, &record, sizeof record);
    if (!record && ps_key_word_value(r->key, r->setting->value) < 0)
        return ps_refuse(r->scope, "must be one of: %s", ps_key_words(catalogue, r->key).text);
    return PS_OK;
}

static ps_status read_formula(const reader *r, ps_formula **formula)
{
    int dims = r->resolver->problem->grid.dims;
    PS_TRY(ps_resolve_formula(r->resolver, r->setting, r->setting->value, 0, formula));
    if (r->key->type == PS_KEY_IN_SPACE && ((*formula)->depends & PS_ON_TIME))
        return ps_refuse(r->scope, "this may not depend on t, the time, which T also means");
    if (r->key->type < PS_KEY_COEFFICIENT && ((*formula)->depends & PS_ON_U))
        return ps_refuse(r->scope, "this may not depend on %s",
                         r->resolver->problem->names[__builtin_ctz((*formula)->depends >> PS_U)]);
    if (r->key->type == PS_KEY_IN_TIME && ((*formula)->depends & PS_ON_SPACE))
        return ps_refuse(r->scope, "this may depend on t alone");
    for (int axis = dims; axis < PS_AXES; axis++)
        if ((*formula)->depends >> axis & 1)
            return ps_refuse(r->scope, "uses %c, but [domain] makes the problem %dD", 'x' + axis,
                             dims);
    if ((*formula)->op == PS_OP_NUMBER && !isfinite((*formula)->number))
        return ps_refuse(r->scope, "this is not a finite number");
    return PS_OK;
}

static ps_status read_value(const reader *r, void *value)
{
    ps_range all = {0, (int)strlen(r->setting->value)};
    ps_key_type type = r->key->type;
    if (type == PS_KEY_COUNTS || type == PS_KEY_RISING || type == PS_KEY_SPACING ||
        type == PS_KEY_POINTS)
        PS_TRY(check_commas(r));
    switch (type) {
    case PS_KEY_INTEGER:
        return read_integer(r, all, value);
    case PS_KEY_REAL:
    case PS_KEY_SECONDS:
        PS_TRY(type == PS_KEY_SECONDS && strchr(r->setting->value, ':') ? read_clock(r, value)
                                                                        : read_real(r, all, value));
        return check_range(r, *(double *)value);
    case PS_KEY_WORD:
        return read_word(r, value);
    case PS_KEY_VARIANT:
        return read_variant(r, value);
    case PS_KEY_COUNTS:
        return read_counts(r, value);
    case PS_KEY_WORDS:
        return read_words(r, value);
    case PS_KEY_RISING:
        return read_rising(r, value);
    case PS_KEY_SPACING:
        return read_spacing(r, value);
    case PS_KEY_POINTS:
        return read_points(r, value);
    default:
        return read_formula(r, value);
    }
}

ps_status ps_value_read(ps_resolver *resolver, const ps_key *key, const ps_setting *setting,
                        void *value)
{
    reader r = {resolver, resolver->scope, key, setting};
    return ps_resolver_blame(resolver, setting, -1, read_value(&r, value));
}
