/* `init`: starter cases. */
#include <fcntl.h>
#include <string.h>

#include "base/file.h"
#include "cli/commands.h"

static const char plate[] =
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

static const char bridge[] =
    "# A thermal bridge: a concrete floor slab that cuts through a wall's insulation. SI units.\n"
    "# The inflow through `inside` is the heat loss in W for each metre along the slab, and its\n"
    "# lowest temperature tells whether water will condense.\n"
    "# `parasplit-plot` draws this file, and `parasplit-study grid` checks its grid.\n"
    "\n"
    "[constants]\n"
    "brick = 0.175         # the wall's layers from the outside, m\n"
    "insulation = 0.1\n"
    "wall = brick + insulation\n"
    "slab = 0.2            # its thickness\n"
    "in_slab = abs(y) < slab/2 && x > brick\n"
    "\n"
    "[domain]              # a grid line at every edge; cells grow away from them\n"
    "x = 0 brick wall wall+1\n"
    "y = -1.1 -slab/2 slab/2 1.1\n"
    "spacing = 0.002 0.05\n"
    "mask = x < wall || in_slab\n"
    "\n"
    "[equation]            # conductivities, W/(m K)\n"
    "diffusion = if(in_slab, 2.3, if(x < brick, 0.8, 0.035))\n"
    "\n"
    "[boundary]            # where the model is cut off\n"
    "type = neumann\n"
    "\n"
    "[boundary.outside]\n"
    "on = xmin\n"
    "type = robin\n"
    "transfer = 1 / 0.04\n"
    "ambient = -5\n"
    "\n"
    "[boundary.inside]\n"
    "on = mask\n"
    "type = robin\n"
    "transfer = 1 / 0.13\n"
    "ambient = 20\n"
    "\n"
    "[time]\n"
    "steady = on\n"
    "\n"
    "[output]\n"
    "probes = wall slab/2  # the corner of the wall and the floor\n";

static const char well[] =
    "# A pumping test in a confined aquifer, and its recovery. u is the drawdown. SI units.\n"
    "# `parasplit-plot` draws this file, and `parasplit-study grid` checks its grid.\n"
    "\n"
    "[constants]\n"
    "discharge = 0.01      # m^3/s\n"
    "radius = 0.15         # of the well, m\n"
    "hour = 3600\n"
    "stop = 24*hour        # the pump is switched off\n"
    "\n"
    "[domain]\n"
    "geometry = cylindrical    # x is the distance from the well's axis\n"
    "x = radius 30000\n"
    "spacing = 0.01 1000\n"
    "growth = 1.1\n"
    "\n"
    "[equation]\n"
    "diffusion = 2e-3      # transmissivity, m^2/s\n"
    "capacity = 1e-4       # storativity\n"
    "\n"
    "[boundary.xmin]       # the well's screen\n"
    "type = neumann\n"
    "flux = if(t < stop, discharge, 0) / (2*pi*radius)\n"
    "\n"
    "[boundary.xmax]       # too far away to notice\n"
    "value = 0\n"
    "\n"
    "[time]                # when the levels are read\n"
    "points = 10 30 100 300 1000 hour 3*hour 8*hour stop,\n"
    "         stop+100 stop+1000 stop+3*hour 2*stop\n"
    "\n"
    "[solver]\n"
    "accuracy = 1e-5\n"
    "\n"
    "[output]\n"
    "probes = radius, 25, 100    # the well, and two piezometers\n";

typedef struct {
    const char *word, *text;
} starter;

static const starter starters[] = {{"plate", plate}, {"bridge", bridge}, {"well", well}};

static const starter *starter_named(const char *word)
{
    for (const starter *s = starters; s < starters + PS_COUNT(starters); s++)
        if (!strcmp(s->word, word))
            return s;
    return NULL;
}

static void print_starter(FILE *file, const void *chosen)
{
    (void)fputs(((const starter *)chosen)->text, file);
}

static ps_status read_arguments(ps_arguments *arguments, const char **name, const starter **chosen)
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
        return ps_refuse(arguments->scope, "--from takes plate, bridge or well, not '%s'", word);
    if (!*name)
        *name = word ? word : "case";
    *chosen = starter_named(word ? word : *name);
    return PS_OK;
}

ps_status ps_command_init(ps_arguments *arguments)
{
    ps_scope *scope = arguments->scope;
    const char *name = NULL;
    const starter *chosen = NULL;
    PS_TRY(read_arguments(arguments, &name, &chosen));
    const char *ending = strrchr(name, '.');
    char *path = ps_format(scope, "%s%s", name, ending && !strcmp(ending, ".ini") ? "" : ".ini");
    int descriptor;
    PS_NEED(path);
    if (ps_file_exists(path))
        return ps_refuse(scope, "%s exists already; choose another name", path);
    PS_TRY(ps_file_open(scope, path, O_WRONLY | O_CREAT | O_EXCL, &descriptor));
    PS_TRY(ps_file_write(scope, path, print_starter, chosen ? chosen : starters));
    (void)printf("wrote %s; edit it, then solve it with parasplit run\n", path);
    if (!chosen)
        (void)puts("It is a heated plate. --from bridge gives a thermal bridge, and --from well a "
                   "pumping test.");
    return PS_OK;
}
