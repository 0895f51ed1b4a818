/* The usage text, and `help`, which reads the key table. */
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "case/keys.h"
#include "cli/commands.h"
#include "plan/catalogue.h"

void ps_print_usage(void)
{
    (void)fputs(
        "parasplit solves heat and reaction-diffusion problems, in parallel in space and time.\n"
        "\n"
        "  [mpirun -np P] parasplit run CASE.ini [section.key=value ...] [options]\n"
        "      -o DIR         the output folder (default: <case name>.out)\n"
        "      --ranks TxS    T time ranks by S strip ranks (default: chosen)\n"
        "      --verify       also step sequentially, and compare each iterate with that\n"
        "      --estimate     measure the time error against a finer run\n"
        "      --force        replace finished results in DIR\n"
        "      --restart      continue from the checkpoint in DIR, if there is one\n"
        "      --quiet        print only warnings and errors\n"
        "\n"
        "  parasplit check CASE.ini [section.key=value ...] [options of run] [--cores N]\n"
        "      Validate a case, and print its plan, memory and predicted time.\n"
        "      --cores N      recommend a layout for N cores\n"
        "      --preview FILE, --section X,Y,Z   write what parasplit-plot CASE.ini draws\n"
        "\n"
        "  parasplit factor [Z ...] [options]\n"
        "      The convergence factor K at z = Z (such as -2 or -1+3i), or its largest value.\n"
        "      --fine SCHEME, --coarse SCHEME   default: fie; with a theta, as dr:0.5\n"
        "      --steps S      fine steps in a slice (default: 20)\n"
        "      --degree D     of --coarse resolvent (default: 12)\n"
        "      --terms M      splitting terms (default: one for each Z, or 2; with resolvent, 1)\n"
        "      --real FIRST:LAST:COUNT, --imag FIRST:LAST:COUNT   a grid of equal z, as CSV\n"
        "      --log          space the real parts evenly in their logarithm\n"
        "\n"
        "  parasplit init [NAME]    write a starter case, NAME.ini\n"
        "      --from KIND    plate (default), bridge, well, fire, freezing, pattern or plume\n"
        "  parasplit help [KEY]     list the keys of a case, or explain a key or a section\n"
        "  parasplit --help | --version\n"
        "\n"
        "Exit status: 0 done; 2 bad input; 3 tolerance not met, or a value not finite;\n"
        "4 I/O or memory failure; 75 stopped early with a checkpoint.\n",
        stdout);
}

static void print_key(const ps_section *section, const ps_key *key)
{
    static const char *const kinds[] = {[PS_KEY_INTEGER] = "a whole number",
                                        [PS_KEY_REAL] = "a number",
                                        [PS_KEY_SECONDS] = "a time",
                                        [PS_KEY_WORD] = "one of: ",
                                        [PS_KEY_VARIANT] = "one of: ",
                                        [PS_KEY_COUNTS] = "up to three whole numbers",
                                        [PS_KEY_WORDS] = "any of: ",
                                        [PS_KEY_RISING] = "increasing numbers",
                                        [PS_KEY_SPACING] = "one or two widths",
                                        [PS_KEY_IN_TIME] = "a formula of t",
                                        [PS_KEY_POINTS] = "points",
                                        [PS_KEY_IN_SPACE] = "a formula of x, y and z",
                                        [PS_KEY_IN_SPACE_TIME] = "a formula of x, y, z and t",
                                        [PS_KEY_COEFFICIENT] = "a formula of x, y, z, t and u",
                                        [PS_KEY_SUPPLY] = "a formula of x, y, z, t and u"};
    const ps_variant *row;
    (void)printf("%s.%s\n    %s\n", section->name, key->name, key->help);
    for (int n = 0; key->type == PS_KEY_VARIANT && (row = ps_all_variants.row[key->table](n)); n++)
        if (row->word)
            (void)printf("      %s: %s\n", row->word, row->help);
    (void)printf("    Takes %s%s", kinds[key->type],
                 key->words ? ps_key_words(&ps_all_variants, key).text : "");
    if (key->most > key->least && key->most < 1e300)
        (void)printf(" from %g to %g", key->least, key->most);
    if (key->fallback)
        (void)printf(". Default: %s", key->fallback);
    (void)puts(".");
}

static void list_keys(void)
{
    for (const ps_section *section = ps_sections; section < ps_sections + ps_section_count;
         section++) {
        if (!section->help)
            continue;
        (void)printf("[%s] %s\n", section->name, section->help);
        for (int k = 0; k < section->key_count; k++)
            (void)printf("%s%s%s", k ? " " : "    ", section->keys[k].name,
                         k + 1 == section->key_count ? "\n" : "");
    }
}

/* The topic is a section, a key, or section.key. Returns whether it matched. */
static bool explain(const ps_section *section, const char *topic, ps_nearest *nearest)
{
    bool whole = !strcmp(section->name, topic), found = whole;
    if (whole && section->help)
        (void)printf("[%s] %s\n", section->name, section->help);
    ps_nearest_offer(nearest, section->name);
    for (int k = 0; k < section->key_count; k++) {
        const ps_key *key = &section->keys[k];
        char full[96];
        ps_print(full, sizeof full, "%s.%s", section->name, key->name);
        ps_nearest_offer(nearest, strchr(topic, '.') ? full : key->name);
        if (whole || !strcmp(full, topic) || (section->help && !strcmp(key->name, topic))) {
            print_key(section, key);
            found = true;
        }
    }
    return found;
}

ps_status ps_command_help(ps_arguments *arguments)
{
    if (!*arguments->next)
        list_keys();
    while (ps_next_argument(arguments)) {
        char *topic = ps_format(arguments->scope, "%s", arguments->word);
        PS_NEED(topic);
        ps_text_lower(topic);
        ps_nearest nearest = {.word = topic};
        bool found = !strcmp(topic, "run") || !strcmp(topic, "check") || !strcmp(topic, "factor") ||
                     !strcmp(topic, "init");
        if (found)
            ps_print_usage();
        for (int s = 0; s < ps_section_count; s++)
            found |= explain(&ps_sections[s], topic, &nearest);
        if (!found)
            return ps_refuse(arguments->scope, "unknown key '%s'; the nearest is '%s'", topic,
                             nearest.best);
    }
    return PS_OK;
}
