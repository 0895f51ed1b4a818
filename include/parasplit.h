/* parasplit: heat and reaction-diffusion problems, parallel in space and in time.
 *
 * A solver is described by the keys of a case file. "Collective" calls are made by every rank of
 * the solver's communicator and return the same status everywhere. Every rank must give the same
 * keys and functions. Solvers share no state. No call exits or aborts on bad input; a failure of
 * MPI itself ends the job. */
#ifndef PARASPLIT_H
#define PARASPLIT_H

#include <mpi.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PARASPLIT_VERSION "0.2.0"
#define PARASPLIT_API __attribute__((visibility("default")))

typedef struct parasplit parasplit;

/* The values are also the exit statuses of the program. */
typedef enum {
    PARASPLIT_OK = 0,
    PARASPLIT_BAD_INPUT = 2,
    PARASPLIT_NOT_CONVERGED = 3, /* the tolerance was not met, or a value is not finite */
    PARASPLIT_FAILED = 4,        /* I/O, memory, or a function of the caller's */
    PARASPLIT_STOPPED = 75       /* stopped early; there is a checkpoint if there is a folder */
} parasplit_status;

/* Flags of parasplit_solve. All but the last act as the option of `parasplit run` with that name.
 */
enum {
    PARASPLIT_VERIFY = 1,
    PARASPLIT_ESTIMATE = 2,
    PARASPLIT_FORCE = 4,
    PARASPLIT_RESTART = 8,
    PARASPLIT_QUIET = 16,
    PARASPLIT_KEEP = 32 /* in place of a folder: every rank keeps all for parasplit_result */
};

/* Fills values[0 .. count) at the points (x[i], y[i], z[i]) and time t; absent axes are 0. Returns
 * 0, or anything else to fail the solve. Calls never overlap, but may come from any OpenMP thread,
 * and must not communicate. */
typedef int (*parasplit_function)(void *user, size_t count, const double *x, const double *y,
                                  const double *z, double t, double *values);

/* The same with arguments of the caller's choice: number n is arguments[n][i] at each point. */
typedef int (*parasplit_function_of)(void *user, size_t count, const double *const *arguments,
                                     double *values);

/* One dimension of an array. */
typedef struct {
    size_t count;
    const char *name;          /* such as "x" or "lat"; or NULL, and then the last one is x */
    const double *coordinates; /* of its points; or NULL, if they are the grid's cells or nodes */
} parasplit_dimension;

typedef enum { PARASPLIT_LINE, PARASPLIT_WARNING, PARASPLIT_PROGRESS } parasplit_log_kind;

/* Told on rank 0 what would be printed. Progress comes twice a second at most. */
typedef void (*parasplit_log_observer)(void *user, parasplit_log_kind kind, const char *text);

/* One step for a stepper of the caller's. */
typedef struct {
    double t0, t1;
    size_t length;
    double *state; /* this rank's part, at t0; to be left at t1 */
    MPI_Fint fortran_strip;
    MPI_Comm strip; /* the ranks that hold the other parts, and make the same call */
} parasplit_step;

/* Steps come in any order, so the result must depend on nothing but the step. Returns 0, or
 * anything else to fail the solve; but it must not leave others of its strip waiting for it. */
typedef int (*parasplit_stepper)(void *user, const parasplit_step *step);

/* Told each iteration's largest change, on rank 0. Returns nonzero to accept the iterate. */
typedef int (*parasplit_iteration_observer)(void *user, int iteration, double increment);

/* One rank's part of a snapshot: whole in y and z, and x_count nodes from node x_first in x. */
typedef struct {
    int slice; /* the slice boundary, from 0 */
    double t;
    size_t x_first, x_count, y_count, z_count;
    const double *values; /* [z][y][x]; valid during the call */
    const char *name;     /* of the unknown: "u", or that of its [equation.NAME] */
} parasplit_snapshot;

/* Called on each rank that holds part of a snapshot that output.every selects, once for each
 * unknown. Must not communicate. */
typedef void (*parasplit_snapshot_observer)(void *user, const parasplit_snapshot *part);

/* The version of the library that is loaded. */
PARASPLIT_API const char *parasplit_version(void);

/* Collective. Returns NULL if memory ran out or MPI is not initialised. Threads are used only with
 * MPI_THREAD_FUNNELED or above. `comm` must outlive the solver. */
PARASPLIT_API parasplit *parasplit_create(MPI_Comm comm);
PARASPLIT_API void parasplit_destroy(parasplit *solver);

/* The same for other languages, with a communicator's Fortran handle. NULL stands for
 * MPI_COMM_WORLD, and starts MPI if nobody has; the caller still finalises it. */
PARASPLIT_API parasplit *parasplit_create_fortran(const MPI_Fint *comm);

/* Collective. Reads a case file, once per solver. Keys that are set by call win over the file. */
PARASPLIT_API parasplit_status parasplit_read_case(parasplit *solver, const char *path);

/* Sets "section.key" to `value`, which is copied now and checked when solving. */
PARASPLIT_API parasplit_status parasplit_set(parasplit *solver, const char *key, const char *value);

/* Gives a key that takes a formula, such as "equation.source", as a function instead. */
PARASPLIT_API parasplit_status parasplit_set_function(parasplit *solver, const char *key,
                                                      parasplit_function function, void *user);

/* The same for a function of `arguments`, such as "x t u": any of x, y, z, t and the unknowns. Its
 * derivatives are taken by differences. In place of a capacity of u, give "equation.enthalpy". */
PARASPLIT_API parasplit_status parasplit_set_function_of(parasplit *solver, const char *key,
                                                         const char *arguments,
                                                         parasplit_function_of function,
                                                         void *user);

/* Gives a key as an array, whose last dimension runs fastest. For a formula it is a field, and the
 * values and coordinates must outlive the solves. For any other key it is a list, or rows. */
PARASPLIT_API parasplit_status parasplit_set_array(parasplit *solver, const char *key, int rank,
                                                   const parasplit_dimension *dimensions,
                                                   const double *values);

/* Takes the place of the equation. The state has `length` values on this rank, which are copied
 * from `initial`. A slice takes fine.steps calls of `fine`; or coarse.steps calls of `coarse`, or
 * of `fine` if that is NULL. `is_linear` promises that both give A state + b.
 *
 * All ranks are time ranks, unless parasplit_set_ranks says otherwise. With S strip ranks, rank r
 * holds part r % S of the state. */
PARASPLIT_API parasplit_status parasplit_set_stepper(parasplit *solver, size_t length,
                                                     const double *initial, parasplit_stepper fine,
                                                     parasplit_stepper coarse, int is_linear,
                                                     void *user);

/* Fixes the layout: time ranks by strip ranks. With 0, 0 (the default) the solver chooses. */
PARASPLIT_API void parasplit_set_ranks(parasplit *solver, int time_ranks, int strip_ranks);

PARASPLIT_API void parasplit_on_iteration(parasplit *solver, parasplit_iteration_observer observer,
                                          void *user);
PARASPLIT_API void parasplit_on_snapshot(parasplit *solver, parasplit_snapshot_observer observer,
                                         void *user);

PARASPLIT_API void parasplit_on_log(parasplit *solver, parasplit_log_observer observer, void *user);

/* Collective. Solves, and writes the results to `folder`; with NULL it writes no files. */
PARASPLIT_API parasplit_status parasplit_solve(parasplit *solver, const char *folder,
                                               unsigned flags);

/* Asks a running solve to checkpoint and return PARASPLIT_STOPPED. One rank's call is enough.
 * Safe in a signal handler. */
PARASPLIT_API void parasplit_request_stop(parasplit *solver);

/* The text of summary.json for the last solve, or NULL if it gave no result. The solver owns it
 * until the next solve. */
PARASPLIT_API const char *parasplit_summary(const parasplit *solver);

/* A number from the summary, such as "error", "seconds.total" or "totals.0"; NaN if there is none.
 */
PARASPLIT_API double parasplit_summary_number(const parasplit *solver, const char *key);

/* What the last solve kept, and its size in bytes; or NULL. "t", "x", "y", "z" and the names of the
 * unknowns give doubles, as in solution.h5. "probes.csv", "flows.csv" and "case.ini" give text. The
 * solver owns them until the next solve. */
PARASPLIT_API const void *parasplit_result(const parasplit *solver, const char *name, size_t *size);

/* Why the last call failed. The solver owns the text. */
PARASPLIT_API const char *parasplit_message(const parasplit *solver);

#ifdef __cplusplus
}
#endif
#endif
