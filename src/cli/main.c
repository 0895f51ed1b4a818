#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "cli/commands.h"
#include "parallel/agree.h"
#include "parallel/node.h"

static const struct {
    const char *name;
    ps_status (*execute)(ps_arguments *);
    bool parallel;
} commands[] = {
    {"run", ps_command_run, true},        {"check", ps_command_check, true},
    {"factor", ps_command_factor, false}, {"init", ps_command_init, false},
    {"help", ps_command_help, false},
};

static ps_status report(const ps_scope *scope, ps_status status)
{
    if (status != PS_OK)
        (void)fprintf(stderr, "%s%s\n",
                      status == PS_STOPPED ? "" : "error: ", scope->error->message);
    return status;
}

/* Open MPI aborts if it cannot load its parts. */
static ps_status check_address_space(ps_scope *scope)
{
    static const double TO_START = 100e6;
    double room = ps_free_address_space();
    if (room < TO_START)
        return ps_fail(scope, PS_FAILED,
                       "out of memory: ulimit -v leaves %s, and MPI needs about %s to start",
                       ps_bytes(room).text, ps_bytes(TO_START).text);
    return PS_OK;
}

/* Before main, OpenBLAS starts threads that we never use. Each maps 130 MB, and spins for ever if
 * a limit refuses that. Only the environment can stop it, so the program starts itself again. */
static void restart_without_blas_threads(char **argv)
{
    const char *given = getenv("OPENBLAS_NUM_THREADS");
    if (isfinite(ps_free_address_space()) && (!given || strcmp(given, "1") != 0) &&
        setenv("OPENBLAS_NUM_THREADS", "1", 1) == 0)
        (void)execv("/proc/self/exe", argv);
}

/* The message goes out before any rank can exit, because a launcher then kills the others. */
static ps_status execute_in_parallel(ps_status (*execute)(ps_arguments *), ps_arguments *arguments)
{
    PS_TRY(report(arguments->scope, check_address_space(arguments->scope)));
    if (execute == ps_command_run)
        PS_TRY(report(arguments->scope, ps_catch_signals(arguments->scope)));
    if (!ps_start_mpi(MPI_THREAD_FUNNELED))
        return report(arguments->scope, ps_fail(arguments->scope, PS_FAILED, "cannot start MPI"));
    ps_status status = execute(arguments);
    if (ps_rank(MPI_COMM_WORLD) == 0)
        (void)report(arguments->scope, status);
    ps_scope_close(arguments->scope);
    MPI_Barrier(MPI_COMM_WORLD);
    MPI_Finalize();
    return status;
}

static ps_status refuse_command(ps_arguments *arguments)
{
    return ps_unknown_option(arguments, "run check factor init help --help --version");
}

static bool asks_for(char **words, const char *long_name, const char *short_name)
{
    while (*words && strcmp(*words, long_name) != 0 && strcmp(*words, short_name) != 0)
        words++;
    return *words;
}

static ps_status flush_output(ps_scope *scope)
{
    return fflush(stdout) == 0 && !ferror(stdout) ? PS_OK
                                                  : ps_file_failed(scope, "write", "the output");
}

static ps_status dispatch(ps_arguments *arguments)
{
    ps_scope *scope = arguments->scope;
    if (asks_for(arguments->next, "--version", "-V")) {
        (void)printf("parasplit %s\n", parasplit_version());
        return report(scope, flush_output(scope));
    }
    if (asks_for(arguments->next, "--help", "-h") || !ps_next_argument(arguments)) {
        ps_print_usage();
        return report(scope, *arguments->next ? flush_output(scope)
                                              : ps_refuse(scope, "no command was given"));
    }
    for (int c = 0; c < PS_COUNT(commands); c++) {
        if (strcmp(arguments->word, commands[c].name) != 0)
            continue;
        if (commands[c].parallel)
            return execute_in_parallel(commands[c].execute, arguments);
        PS_TRY(report(scope, commands[c].execute(arguments)));
        return report(scope, flush_output(scope));
    }
    return execute_in_parallel(refuse_command, arguments);
}

/* Visible, because SimGrid loads the program as a library. */
__attribute__((visibility("default"))) int main(int argc, char **argv)
{
    ps_error error = {""};
    ps_scope scope = {.error = &error};
    restart_without_blas_threads(argv);
    ps_status status = dispatch(&(ps_arguments){.scope = &scope, .next = argv + (argc > 0)});
    ps_scope_close(&scope);
    return (int)status;
}
