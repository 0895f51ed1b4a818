/* `run`, and `check`, which takes the same command line so that one can stand for the other. */
#include <stdlib.h>
#include <string.h>

#include "api/solver.h"
#include "base/file.h"
#include "cli/commands.h"

enum { MOST_RANKS = 1 << 24 };

typedef struct {
    parasplit *solver;
    bool checking;
    const char *path, *folder;
    unsigned flags;
    int cores;
    ps_preview preview;
} invocation;

static ps_status read_layout(ps_arguments *arguments, parasplit *solver)
{
    const char *text;
    char *end;
    PS_TRY(ps_option_text(arguments, &text));
    long groups = strtol(text, &end, 10),
         strips = *end == 'x' || *end == 'X' ? strtol(end + 1, &end, 10) : 0;
    if (*end || groups < 1 || strips < 1 || groups > MOST_RANKS / strips)
        return ps_refuse(arguments->scope,
                         "--ranks takes time ranks by strip ranks, as in 4x2, not '%s'", text);
    parasplit_set_ranks(solver, (int)groups, (int)strips);
    return PS_OK;
}

static ps_status read_section(ps_arguments *arguments, ps_preview *preview)
{
    const char *text;
    char *end;
    PS_TRY(ps_option_text(arguments, &text));
    const char *at = text;
    for (int axis = 0; axis < PS_AXES; axis++, at = end + 1) {
        preview->through[axis] = strtod(at, &end);
        if (end == at || *end != (axis < PS_Z ? ',' : '\0') || !isfinite(preview->through[axis]))
            return ps_refuse(arguments->scope, "--section takes a point, as in 0.5,1,0.2, not '%s'",
                             text);
    }
    preview->has_point = true;
    return PS_OK;
}

static ps_status read_option(ps_arguments *arguments, invocation *call)
{
    static const struct {
        const char *name;
        unsigned flag;
    } switches[] = {{"--verify", PARASPLIT_VERIFY},
                    {"--estimate", PARASPLIT_ESTIMATE},
                    {"--force", PARASPLIT_FORCE},
                    {"--restart", PARASPLIT_RESTART},
                    {"--quiet", PARASPLIT_QUIET}};
    for (int s = 0; s < PS_COUNT(switches); s++) {
        if (!strcmp(arguments->word, switches[s].name)) {
            call->flags |= switches[s].flag;
            return PS_OK;
        }
    }
    if (ps_is_option(arguments, "-o"))
        return ps_option_text(arguments, &call->folder);
    if (ps_is_option(arguments, "--ranks"))
        return read_layout(arguments, call->solver);
    if (ps_is_option(arguments, "--cores") && call->checking)
        return ps_option_count(arguments, MOST_RANKS, &call->cores);
    if (ps_is_option(arguments, "--preview") && call->checking)
        return ps_option_text(arguments, &call->preview.path);
    if (ps_is_option(arguments, "--section") && call->checking)
        return read_section(arguments, &call->preview);
    return ps_unknown_option(arguments, "-o --ranks --verify --estimate --force --restart --quiet");
}

static ps_status forward(ps_scope *scope, const parasplit *solver, ps_status status)
{
    return status == PS_OK ? PS_OK : ps_fail(scope, status, "%s", parasplit_message(solver));
}

static ps_status read_word(const ps_arguments *arguments, invocation *call)
{
    const char *word = arguments->word, *equals = strchr(word, '=');
    if (equals && (call->path || !ps_file_exists(word))) {
        char *key = ps_format(arguments->scope, "%.*s", (int)(equals - word), word);
        PS_NEED(key);
        return forward(arguments->scope, call->solver,
                       parasplit_set(call->solver, key, equals + 1));
    }
    if (call->path)
        return ps_refuse(arguments->scope,
                         "unexpected argument '%s'; an override is section.key=value, in quotes if "
                         "it has spaces",
                         word);
    call->path = word;
    return PS_OK;
}

static ps_status read_arguments(ps_arguments *arguments, invocation *call)
{
    while (ps_next_argument(arguments))
        PS_TRY(arguments->word[0] == '-' ? read_option(arguments, call)
                                         : read_word(arguments, call));
    if (!call->path)
        return ps_refuse(arguments->scope,
                         "no case file was given; parasplit init writes one to start from");
    const char *slash = strrchr(call->path, '/'), *name = slash ? slash + 1 : call->path,
               *dot = strrchr(name, '.');
    if (!call->folder)
        PS_NEED(call->folder = ps_format(
                    arguments->scope, "%.*s.out",
                    (int)(dot && dot > name ? (size_t)(dot - name) : strlen(name)), name));
    return PS_OK;
}

static ps_status execute(ps_arguments *arguments, invocation *call)
{
    parasplit *solver = call->solver;
    ps_scope *scope = arguments->scope;
    PS_TRY(ps_agree(scope, MPI_COMM_WORLD, read_arguments(arguments, call)));
    PS_TRY(forward(scope, solver, parasplit_read_case(solver, call->path)));
    return forward(scope, solver,
                   call->checking ? ps_check(solver, call->cores, &call->preview, call->flags)
                                  : parasplit_solve(solver, call->folder, call->flags));
}

static ps_status with_solver(ps_arguments *arguments, bool checking)
{
    invocation call = {.solver = parasplit_create(MPI_COMM_WORLD), .checking = checking};
    if (!call.solver)
        return ps_fail(arguments->scope, PS_FAILED, "out of memory");
    ps_signal_solver(call.solver);
    ps_status status = execute(arguments, &call);
    ps_signal_solver(NULL);
    parasplit_destroy(call.solver);
    return status;
}

ps_status ps_command_run(ps_arguments *arguments)
{
    return with_solver(arguments, false);
}

ps_status ps_command_check(ps_arguments *arguments)
{
    return with_solver(arguments, true);
}
