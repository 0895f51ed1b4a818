/* `init`: writes a starter case. */
#include <fcntl.h>
#include <string.h>

#include "base/file.h"
#include "cli/commands.h"
#include "cli/starters.h"

static const ps_starter *starter_named(const char *word)
{
    for (const ps_starter *s = ps_starters; s->word; s++)
        if (!strcmp(s->word, word))
            return s;
    return NULL;
}

static void print_starter(FILE *file, const void *chosen)
{
    (void)fputs(((const ps_starter *)chosen)->text, file);
}

static ps_status read_arguments(ps_arguments *arguments, const char **name,
                                const ps_starter **chosen)
{
    const char *word = NULL;
    while (ps_next_argument(arguments)) {
        if (ps_is_option(arguments, "--from"))
            PS_TRY(ps_option_text(arguments, &word));
        else if (*name || arguments->word[0] == '-' || !arguments->word[0])
            return ps_refuse(arguments->scope, "init takes one name, as in parasplit init plate");
        else
            *name = arguments->word;
    }
    if (word && !starter_named(word))
        return ps_refuse(arguments->scope,
                         "there is no starter '%s'; --help lists those that --from takes", word);
    if (!*name)
        *name = word ? word : "case";
    *chosen = starter_named(word ? word : *name);
    return PS_OK;
}

ps_status ps_command_init(ps_arguments *arguments)
{
    ps_scope *scope = arguments->scope;
    const char *name = NULL;
    const ps_starter *chosen = NULL;
    PS_TRY(read_arguments(arguments, &name, &chosen));
    const char *ending = strrchr(name, '.');
    char *path = ps_format(scope, "%s%s", name, ending && !strcmp(ending, ".ini") ? "" : ".ini");
    int descriptor;
    PS_NEED(path);
    if (ps_file_exists(path))
        return ps_refuse(scope, "%s exists already; choose another name", path);
    PS_TRY(ps_file_open(scope, path, O_WRONLY | O_CREAT | O_EXCL, &descriptor));
    PS_TRY(ps_file_write(scope, path, print_starter, chosen ? chosen : ps_starters));
    (void)printf("wrote %s; edit it, then solve it with parasplit run\n", path);
    if (!chosen)
        (void)printf("It is %s. For another, use --from with\n", ps_starters->topic);
    for (const ps_starter *s = ps_starters + 1; !chosen && s->word; s++)
        (void)printf("  %-9s %s\n", s->word, s->topic);
    return PS_OK;
}
