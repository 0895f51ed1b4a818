/* Methods in time: how the slices of a window are coupled.
 *
 * A method sees states, their sums and norms, propagators that advance them, and messages to the
 * groups before and after it; all through time/window.h. It is one record, which time/methods.c
 * lists. Its own state goes into a checkpoint as numbers, and as vectors for each slice, beside the
 * window's `ends`. A checkpoint can come at any poll or wait. */
#ifndef PS_TIME_METHOD_H
#define PS_TIME_METHOD_H

#include "time/window.h"

/* States, for the memory estimate. */
typedef struct {
    double vectors_per_slice, extra_vectors;
} ps_method_needs;

/* Seconds for one slice on one group, with and without source and boundary data. */
typedef struct {
    double forced, unforced;
    double update; /* of its solvers, for another step */
} ps_slice_cost;

/* What the time of a window is made of. */
typedef struct {
    const ps_solver_keys *keys;
    int coarse_levels, groups, strips, group_slices, batch, iterations;
    ps_sweeps sweeps;
    ps_slice_cost fine, coarse;
    double pass, send; /* seconds for one state */
} ps_window_costs;

/* One iteration, against one of parareal. */
typedef struct {
    double factor; /* of its convergence factor */
    int sweeps;    /* with the fine propagator; each makes one more slice exact */
} ps_method_pace;

typedef struct ps_method {
    ps_variant variant;
    bool iterates;        /* with a coarse propagator; else its window is one slice */
    bool multilevel;      /* it takes coarse propagators over several slices too */
    bool robust;          /* on a linear problem, it converges with any coarse propagator */
    bool shortens_sweeps; /* as ps_sweeps allows */

    ps_method_needs (*needs)(const ps_solver_keys *keys, int batch);
    double (*seconds)(const ps_window_costs *costs);
    ps_method_pace (*pace)(const ps_solver_keys *keys, int coarse_levels); /* NULL for 1 and 1 */
    void (*describe)(const ps_solver_keys *keys, char *text, size_t size); /* may be NULL */

    ps_status (*create)(ps_scope *scope, ps_window *window, void **state);
    /* Solves the window, from where `numbers` left it. */
    ps_status (*solve)(void *state);

    size_t (*number_count)(const ps_window *window);
    /* Each number is written by one group only. All zeros stand for a fresh window. */
    void (*save)(const void *state, double *numbers);
    void (*load)(void *state, const double *numbers);
    int (*vector_count)(const void *state); /* NULL for none */
    /* NULL where there is nothing to store. */
    const ps_vector *(*vector)(const void *state, int own_index, int which);
} ps_method;

extern const ps_method ps_serial;

const ps_variant *ps_method_row(int number);

/* The first method that iterates, and is robust on this problem or is not meant to be; or NULL.
 * With `after`, the next such one. */
const ps_method *ps_iterative_method(const ps_case *problem, bool robust, const ps_method *after);

#endif
