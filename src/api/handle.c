/* The public calls that describe a problem and read its results. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "api/solver.h"
#include "base/file.h"
#include "base/text.h"

const char *parasplit_version(void)
{
    return PARASPLIT_VERSION;
}

parasplit *parasplit_create(MPI_Comm comm)
{
    int started = 0, ended = 0;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    if (!started || ended || comm == MPI_COMM_NULL)
        return NULL;
    parasplit *solver = calloc(1, sizeof *solver);
    int everywhere = solver != NULL;
    MPI_Comm own;
    if (MPI_Allreduce(MPI_IN_PLACE, &everywhere, 1, MPI_INT, MPI_LAND, comm) != MPI_SUCCESS ||
        !everywhere || !solver || MPI_Comm_dup(comm, &own) != MPI_SUCCESS) {
        free(solver);
        return NULL;
    }
    MPI_Comm_set_errhandler(own, MPI_ERRORS_ARE_FATAL);
    solver->comm = own;
    solver->lifetime.error = solver->last_solve.error = &solver->error;
    return solver;
}

void parasplit_destroy(parasplit *solver)
{
    if (!solver)
        return;
    ps_scope_close(&solver->last_solve);
    ps_scope_close(&solver->lifetime);
    MPI_Comm_free(&solver->comm);
    free(solver);
}

static ps_status parse_case(parasplit *solver, const char *path, const char *bytes, size_t size)
{
    PS_TEMPORARY(temporary, &solver->lifetime);
    char *text;
    PS_TRY(ps_text_decode(&temporary, path, bytes, size, &text));
    return ps_settings_parse(&solver->lifetime, &solver->settings, path, text);
}

parasplit_status parasplit_read_case(parasplit *solver, const char *path)
{
    PS_TEMPORARY(temporary, &solver->lifetime);
    char *bytes = NULL;
    size_t size = 0;
    if (!path || solver->settings.file)
        return ps_refuse(&temporary, path ? "this solver has read a case file already"
                                          : "the path of the case file is NULL");
    PS_TRY(ps_agree(&temporary, solver->comm,
                    ps_rank(solver->comm) == 0
                        ? ps_file_read(&temporary, path, PS_LARGEST_CASE_FILE, &bytes, &size)
                        : PS_OK));
    PS_TRY(ps_share_bytes(&temporary, solver->comm, &bytes, &size));
    return ps_agree(&temporary, solver->comm, parse_case(solver, path, bytes, size));
}

parasplit_status parasplit_set(parasplit *solver, const char *key, const char *value)
{
    ps_setting *setting;
    if (!key || !value)
        return ps_refuse(&solver->lifetime, "a key or its value is NULL");
    return ps_settings_override(&solver->lifetime, &solver->settings, key, value, &setting);
}

static parasplit_status set_callback(parasplit *solver, const char *key,
                                     parasplit_function function,
                                     parasplit_function_of_u function_of_u, void *user)
{
    ps_setting *setting;
    if (!key || !(function || function_of_u))
        return ps_refuse(&solver->lifetime, "a key or its function is NULL");
    PS_TRY(ps_settings_override(
        &solver->lifetime, &solver->settings, key,
        function ? "a function of the caller's" : "a function of the caller's, of u", &setting));
    setting->function = function;
    setting->function_of_u = function_of_u;
    setting->user = user;
    return PS_OK;
}

parasplit_status parasplit_set_function(parasplit *solver, const char *key,
                                        parasplit_function function, void *user)
{
    return set_callback(solver, key, function, NULL, user);
}

parasplit_status parasplit_set_function_of_u(parasplit *solver, const char *key,
                                             parasplit_function_of_u function, void *user)
{
    return set_callback(solver, key, NULL, function, user);
}

void parasplit_set_ranks(parasplit *solver, int time_ranks, int strip_ranks)
{
    solver->groups = time_ranks;
    solver->strips = strip_ranks;
}

void parasplit_on_iteration(parasplit *solver, parasplit_iteration_observer observer, void *user)
{
    solver->observers.on_iteration = observer;
    solver->observers.iteration_user = user;
}

void parasplit_on_snapshot(parasplit *solver, parasplit_snapshot_observer observer, void *user)
{
    solver->observers.on_snapshot = observer;
    solver->observers.snapshot_user = user;
}

void parasplit_request_stop(parasplit *solver)
{
    solver->stop = true;
}

const char *parasplit_summary(const parasplit *solver)
{
    return solver->summary;
}

double parasplit_summary_number(const parasplit *solver, const char *key)
{
    const json_t *value = key ? solver->summary_tree : NULL;
    for (char name[64]; value && *key; key += strcspn(key, "."), key += *key == '.') {
        ps_print(name, sizeof name, "%.*s", (int)strcspn(key, "."), key);
        value = json_is_array(value) && ps_is_digit(name[0])
                    ? json_array_get(value, strtoul(name, NULL, 10))
                    : json_object_get(value, name);
    }
    return json_is_number(value) ? json_number_value(value) : NAN;
}

const char *parasplit_message(const parasplit *solver)
{
    return solver->error.message;
}
