/* The public calls that make a solver, watch it, and read its results. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "api/solver.h"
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

parasplit *parasplit_create_fortran(const MPI_Fint *comm)
{
    int started = 0, ended = 0;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    if (ended || (!started && (comm || !ps_start_mpi(MPI_THREAD_SERIALIZED))))
        return NULL;
    return parasplit_create(comm ? MPI_Comm_f2c(*comm) : MPI_COMM_WORLD);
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

void parasplit_on_log(parasplit *solver, parasplit_log_observer observer, void *user)
{
    solver->on_log = observer;
    solver->log_user = user;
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

const void *parasplit_result(const parasplit *solver, const char *name, size_t *size)
{
    size_t unused;
    if (!solver->kept || !solver->summary || !name)
        return NULL;
    return ps_kept_find(solver->kept, name, size ? size : &unused);
}

const char *parasplit_message(const parasplit *solver)
{
    return solver->error.message;
}
