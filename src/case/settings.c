/* The INI syntax. */
#include "case/settings.h"

#include <string.h>

#include "base/text.h"
#include "case/keys.h"

typedef struct {
    ps_scope *scope;
    ps_settings *settings;
    char *rest;
    const char *section;
    int line;
} reader;

static ps_setting *find(const ps_settings *settings, const char *section, const char *key)
{
    ps_setting *setting = settings->first;
    while (setting && (strcmp(setting->key, key) != 0 || strcmp(setting->section, section) != 0))
        setting = setting->next;
    return setting;
}

const ps_setting *ps_settings_find(const ps_settings *settings, const char *section,
                                   const char *key)
{
    const ps_setting *setting = find(settings, section, key);
    return setting && setting->value[0] ? setting : NULL;
}

bool ps_settings_has_section(const ps_settings *settings, const char *section)
{
    for (const ps_setting *setting = settings->first; setting; setting = setting->next)
        if (!strcmp(setting->section, section) && (setting->value[0] || !setting->key[0]))
            return true;
    return false;
}

ps_status ps_settings_named_sections(ps_scope *scope, const ps_settings *settings,
                                     const char ***names, int *count)
{
    *count = 0;
    PS_NEW(scope, *names, settings->count);
    for (int headings = 1; headings >= 0; headings--) {
        for (const ps_setting *s = settings->first; s; s = s->next) {
            bool is_new = strcmp(ps_section_find(s->section)->name, s->section) != 0 &&
                          (headings ? !s->key[0] : s->value[0] != '\0');
            for (int n = *count - 1; is_new && n >= 0; n--)
                is_new = strcmp((*names)[n], s->section) != 0;
            if (is_new)
                (*names)[(*count)++] = s->section;
        }
    }
    return PS_OK;
}

ps_status ps_settings_blame(ps_scope *scope, const ps_settings *settings, const ps_setting *setting,
                            int offset)
{
    int line = setting->line, column = line ? setting->column : 1;
    for (int at = 0; at < offset; at++) {
        line += line && setting->value[at] == '\n';
        column = setting->value[at] == '\n' ? 1 : column + 1;
    }
    char place[1024] = "", detail[96];
    if (line)
        ps_print(place, sizeof place, "%s:%d: ", settings->file, line);
    int shown = (int)strcspn(setting->value, "\n");
    if (offset >= 0)
        ps_print(detail, sizeof detail, ", column %d", column);
    else
        ps_print(detail, sizeof detail, " = %.*s%s", shown > 60 ? 57 : shown, setting->value,
                 shown > 60 || setting->value[shown] ? "..." : "");
    return ps_refuse(scope, "%s[%s] %s%s: %s", place, setting->section, setting->key, detail,
                     scope->error->message);
}

static ps_status append(ps_scope *scope, ps_settings *settings, const char *section,
                        const char *key, ps_setting **added)
{
    if (settings->count == PS_MOST_SETTINGS)
        return ps_refuse(scope, "more keys than the limit of %d", PS_MOST_SETTINGS);
    PS_NEW(scope, *added, 1);
    **added =
        (ps_setting){ps_format(scope, "%s", section), ps_format(scope, "%s", key), .value = ""};
    PS_NEED((*added)->section && (*added)->key);
    ps_setting **link = &settings->first;
    while (*link)
        link = &(*link)->next;
    *link = *added;
    settings->count++;
    return PS_OK;
}

static char *unquote(char *text)
{
    size_t length = strlen(text);
    if (length < 2 || !strchr("\"'", text[0]) || strchr(text + 1, text[0]) != text + length - 1)
        return text;
    text[length - 1] = '\0';
    return ps_text_trim(text + 1);
}

static char *clean_name(char *text)
{
    ps_text_simplify(text);
    ps_text_lower(text);
    return unquote(ps_text_trim(text));
}

/* Between counts a multiplication sign means "by", and paths keep their characters as they are. */
static void simplify_value(const char *section, const char *key_name, char *value)
{
    const ps_key *key = ps_key_find(ps_section_find(section), key_name);
    for (char *at = value; key && key->type == PS_KEY_COUNTS && (at = strstr(at, "\u00D7"));)
        at[0] = at[1] = ' ';
    if (strcmp(section, "fields") != 0)
        ps_text_simplify(value);
}

static ps_status store_value(ps_scope *scope, ps_setting *setting, const char *value)
{
    if (strlen(value) > PS_LONGEST_VALUE)
        return ps_refuse(scope, "%s is longer than the limit of %d characters", setting->key,
                         PS_LONGEST_VALUE);
    char *copy = ps_format(scope, "%s", value);
    PS_NEED(copy);
    simplify_value(setting->section, setting->key, copy);
    setting->value = unquote(ps_text_trim(copy));
    setting->column += (int)(setting->value - copy);
    return PS_OK;
}

ps_status ps_settings_override(ps_scope *scope, ps_settings *settings, const char *name,
                               const char *value, ps_setting **setting)
{
    PS_TEMPORARY(temporary, scope);
    char *section = ps_format(&temporary, "%s", name);
    PS_NEED(section);
    section = clean_name(section);
    char *key = strrchr(section, '.');
    if (key)
        *key++ = '\0';
    PS_TRY(key ? ps_key_check(scope, section, key) : ps_key_check(scope, "", section));
    *setting = find(settings, section, key ? key : "");
    if (!*setting)
        PS_TRY(append(scope, settings, section, key, setting));
    (*setting)->line = 0;
    (*setting)->given = (ps_given){0};
    return store_value(scope, *setting, value);
}

/* Cuts a comment and trailing blanks off, and returns the length that is left. */
static size_t strip_comment(char *line)
{
    char *at = line;
    for (; *at && *at != '#' && *at != ';'; at++) {
        char *closing = *at == '"' || *at == '\'' ? strchr(at + 1, *at) : NULL;
        if (closing && (at == line || strchr(" \t=:", at[-1])))
            at = closing;
    }
    while (at > line && ps_is_space(at[-1]))
        at--;
    *at = '\0';
    return (size_t)(at - line);
}

static bool continues(const char *text, size_t length)
{
    return length && (strchr("\\+-*/^(,<>&|!", text[length - 1]) ||
                      (length > 1 && !strncmp(text + length - 2, "==", 2)) ||
                      (length > 1 && text[length - 1] == '=' && strchr("<>!", text[length - 2])));
}

/* Whether a line is a heading or "key = value", which no formula can continue into. */
static bool starts_entry(const char *line)
{
    line += strspn(line, " \t");
    const char *after = line;
    while (ps_is_letter(*after) || ps_is_digit(*after) || *after == '.')
        after++;
    after += strspn(after, " \t");
    return *line == '[' || (after > line && (*after == ':' || (*after == '=' && after[1] != '=')));
}

/* Moves continuation lines up behind `value`, which ends where the next line begins or earlier. */
static void join_lines(reader *r, const char *key, char *value)
{
    bool open = true;
    for (size_t last = 0; r->rest && *r->rest && !starts_entry(r->rest); r->line++) {
        simplify_value(r->section, key, value + last);
        size_t length = last + strlen(value + last);
        open = length > last ? continues(value, length) : open && length > 0;
        if (!open)
            return;
        if (value[length - 1] == '\\')
            value[length - 1] = ' ';
        char *next = ps_text_next_line(&r->rest);
        value[length++] = '\n';
        memmove(value + length, next, strip_comment(next) + 1);
        last = length;
    }
}

static ps_status read_heading(reader *r, char *line)
{
    size_t length = strlen(line);
    if (line[length - 1] != ']')
        return ps_refuse(r->scope, "a heading stands alone on its line, as in [domain]");
    line[length - 1] = '\0';
    r->section = clean_name(line + 1);
    PS_TRY(ps_section_check(r->scope, r->section));
    ps_setting *heading;
    return find(r->settings, r->section, "")
               ? PS_OK
               : append(r->scope, r->settings, r->section, "", &heading);
}

/* NAME.key is kept as that key in a section with NAME after its own name, as an override gives it.
 */
static ps_status place_key(const reader *r, const char **section, const char **key)
{
    const char *dot = strrchr(*key, '.');
    *section = r->section;
    if (dot && (!strncmp(*section, "boundary", strlen("boundary")) ||
                !strncmp(*section, "source", strlen("source")))) {
        PS_NEED(*section = ps_format(r->scope, "%s.%.*s", r->section, (int)(dot - *key), *key));
        if (!strcmp(ps_section_find(*section)->name, *section))
            return ps_refuse(r->scope, "'%s' belongs in [%s], as %s", *key, *section, dot + 1);
        *key = dot + 1;
    }
    return ps_key_check(r->scope, *section, *key);
}

static ps_status read_entry(reader *r, char *line)
{
    char *value = strpbrk(line, "=:");
    if (!value)
        return ps_refuse(r->scope, "expected 'key = value' or '[section]'; to continue a line, end "
                                   "the one before with an operator or \\");
    *value++ = '\0';
    const char *section, *key = clean_name(line);
    PS_TRY(place_key(r, &section, &key));
    int first_line = r->line;
    join_lines(r, key, value);
    ps_setting *setting = find(r->settings, section, key);
    if (setting && setting->line)
        return ps_refuse(r->scope, "[%s] %s is repeated; it is first set on line %d", section, key,
                         setting->line);
    if (setting)
        return PS_OK;
    PS_TRY(append(r->scope, r->settings, section, key, &setting));
    setting->line = first_line;
    setting->column = (int)(value - line) + 1;
    PS_TRY(store_value(r->scope, setting, value));
    return setting->value[0] ? PS_OK : ps_refuse(r->scope, "[%s] %s has no value", section, key);
}

static ps_status read_line(reader *r, char *line)
{
    (void)strip_comment(line);
    if (!strpbrk(line, "=:"))
        ps_text_simplify(line);
    char *start = ps_text_trim(line);
    if (!*start)
        return PS_OK;
    return *start == '[' ? read_heading(r, start) : read_entry(r, line);
}

ps_status ps_settings_parse(ps_scope *scope, ps_settings *settings, const char *file, char *text)
{
    reader r = {scope, settings, text, "", 0};
    PS_NEED(settings->file = ps_format(scope, "%s", file));
    for (char *line; (line = ps_text_next_line(&r.rest));) {
        int number = ++r.line;
        ps_status status = read_line(&r, line);
        if (status != PS_OK)
            return ps_fail(scope, status, "%s:%d: %s", file, number, scope->error->message);
    }
    return PS_OK;
}
