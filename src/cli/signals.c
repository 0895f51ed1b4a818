#include <signal.h>
#include <stdatomic.h>

#include "base/file.h"
#include "cli/commands.h"

static _Atomic(parasplit *) listener;
static atomic_bool signalled;

static void pass_on(int number)
{
    (void)number;
    signalled = true;
    parasplit *solver = listener;
    if (solver)
        parasplit_request_stop(solver);
}

/* A second Ctrl-C ends the program at once. A closed pipe or a file size limit shows as a failed
 * write, not as a signal. */
ps_status ps_catch_signals(ps_scope *scope)
{
    struct sigaction always = {.sa_handler = pass_on, .sa_flags = SA_RESTART}, once = always,
                     never = {.sa_handler = SIG_IGN};
    once.sa_flags |= (int)SA_RESETHAND;
    if (sigaction(SIGUSR1, &always, NULL) || sigaction(SIGTERM, &always, NULL) ||
        sigaction(SIGINT, &once, NULL) || sigaction(SIGPIPE, &never, NULL) ||
        sigaction(SIGXFSZ, &never, NULL))
        return ps_file_failed(scope, "catch", "signals");
    return PS_OK;
}

void ps_signal_solver(parasplit *solver)
{
    listener = solver;
    if (solver && signalled)
        parasplit_request_stop(solver);
}
