/* `init`: a starter case. */
#include <fcntl.h>
#include <string.h>

#include "base/file.h"
#include "cli/commands.h"

static const char starter[] =
    "# capacity * u_t = div(D grad u) - reaction * u + source, in any consistent units.\n"
    "# This case is a steel plate with a heater, held at 20 degrees on its left edge.\n"
    "# `parasplit help` lists the keys, and `parasplit help KEY` explains one.\n"
    "\n"
    "[constants]\n"
    "room = 20\n"
    "\n"
    "[domain]\n"
    "cells = 120 60        # one, two or three counts: 1D, 2D or 3D\n"
    "x = 0 0.2\n"
    "y = 0 0.1\n"
    "# mask = hypot(x - 0.06, y - 0.05) > 0.02    # 0 cuts a hole\n"
    "\n"
    "[equation]            # formulas of x, y and z; source may use t\n"
    "diffusion = 45\n"
    "capacity = 7800 * 470\n"
    "source = 5e6 * exp(-((x - 0.14)^2 + (y - 0.06)^2) / 0.015^2)\n"
    "initial = room\n"
    "\n"
    "[boundary]            # every face without a section of its own\n"
    "type = robin          # dirichlet, neumann or robin\n"
    "transfer = 25\n"
    "ambient = room\n"
    "\n"
    "[boundary.xmin]\n"
    "type = dirichlet\n"
    "value = room\n"
    "\n"
    "[time]\n"
    "end = 600\n"
    "slices = 20           # results are recorded at the end of each\n"
    "\n"
    "[solver]\n"
    "accuracy = 1e-4       # the time error, over the range of u; the steps adapt\n"
    "\n"
    "[output]\n"
    "probes = 0.14 0.06, 0.05 0.05\n";

static void print_starter(FILE *file, const void *unused)
{
    (void)unused;
    (void)fputs(starter, file);
}

ps_status ps_command_init(ps_arguments *arguments)
{
    ps_scope *scope = arguments->scope;
    const char *name = ps_next_argument(arguments) ? arguments->word : "case";
    if (*arguments->next || name[0] == '-' || !name[0])
        return ps_refuse(scope, "init takes one name, as in parasplit init plate");
    const char *ending = strrchr(name, '.');
    char *path = ps_format(scope, "%s%s", name, ending && !strcmp(ending, ".ini") ? "" : ".ini");
    int descriptor;
    PS_NEED(path);
    if (ps_file_exists(path))
        return ps_refuse(scope, "%s exists already; choose another name", path);
    PS_TRY(ps_file_open(scope, path, O_WRONLY | O_CREAT | O_EXCL, &descriptor));
    PS_TRY(ps_file_write(scope, path, print_starter, NULL));
    (void)printf("wrote %s; edit it, then solve it with parasplit run\n", path);
    return PS_OK;
}
