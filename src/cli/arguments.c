#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "cli/commands.h"

bool ps_next_argument(ps_arguments *arguments)
{
    if (!*arguments->next)
        return false;
    arguments->word = *arguments->next++;
    const char *equals =
        strncmp(arguments->word, "--", 2) == 0 ? strchr(arguments->word, '=') : NULL;
    arguments->attached = equals ? equals + 1 : NULL;
    return true;
}

bool ps_is_option(const ps_arguments *arguments, const char *name)
{
    size_t length = strlen(name);
    return !strncmp(arguments->word, name, length) &&
           (!arguments->word[length] || arguments->word + length + 1 == arguments->attached);
}

ps_status ps_option_text(ps_arguments *arguments, const char **value)
{
    *value = arguments->attached ? arguments->attached : *arguments->next;
    if (!*value)
        return ps_refuse(arguments->scope, "%s needs a value", arguments->word);
    arguments->next += !arguments->attached;
    return PS_OK;
}

ps_status ps_option_count(ps_arguments *arguments, int most, int *value)
{
    const char *text;
    char *end;
    PS_TRY(ps_option_text(arguments, &text));
    long count = strtol(text, &end, 10);
    if (*end || count < 1 || count > most)
        return ps_refuse(arguments->scope, "%.*s takes a whole number from 1 to %d, not '%s'",
                         (int)strcspn(arguments->word, "="), arguments->word, most, text);
    *value = (int)count;
    return PS_OK;
}

ps_status ps_unknown_option(const ps_arguments *arguments, const char *known)
{
    ps_nearest nearest = {.word = arguments->word};
    for (char name[32]; *known; known += strlen(name), known += *known == ' ') {
        ps_print(name, sizeof name, "%.*s", (int)strcspn(known, " "), known);
        ps_nearest_offer(&nearest, name);
    }
    return ps_refuse(
        arguments->scope, "unknown %s '%s'; the nearest is '%s' (see parasplit --help)",
        arguments->word[0] == '-' ? "option" : "command", arguments->word, nearest.best);
}
