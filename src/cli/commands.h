/* The program's commands. Each takes the arguments after its name, and leaves any message in the
 * scope, which main prints. */
#ifndef PS_CLI_COMMANDS_H
#define PS_CLI_COMMANDS_H

#include "base/scope.h"

/* The rest of a command line, which ends in NULL. */
typedef struct {
    ps_scope *scope;
    char **next;
    const char *word;     /* the argument at hand */
    const char *attached; /* the value in --option=value, or NULL */
} ps_arguments;

bool ps_next_argument(ps_arguments *arguments);
bool ps_is_option(const ps_arguments *arguments, const char *name);
ps_status ps_option_text(ps_arguments *arguments, const char **value);
ps_status ps_option_count(ps_arguments *arguments, int most, int *value);

/* Refuses the argument at hand, and names the nearest of these options, separated by spaces. */
ps_status ps_unknown_option(const ps_arguments *arguments, const char *known);

/* Collective over MPI_COMM_WORLD. */
ps_status ps_command_run(ps_arguments *arguments);
ps_status ps_command_check(ps_arguments *arguments);

ps_status ps_command_factor(ps_arguments *arguments);
ps_status ps_command_init(ps_arguments *arguments);
ps_status ps_command_help(ps_arguments *arguments);

void ps_print_usage(void);

/* From now on SIGUSR1, SIGTERM and SIGINT ask for a checkpoint and a stop. */
ps_status ps_catch_signals(ps_scope *scope);

/* Names the solver that they go to, or NULL. One that came before is passed on now. */
void ps_signal_solver(parasplit *solver);

#endif
