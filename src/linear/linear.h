/* Solvers of (I + shift L) u = r for one term, behind one interface. */
#ifndef PS_LINEAR_LINEAR_H
#define PS_LINEAR_LINEAR_H

#include "space/operator.h"

/* Tridiagonal solves are called `transform` when the run is in that basis. */
typedef enum { PS_TRIDIAGONAL, PS_TRANSFORM, PS_CHOLESKY, PS_MULTIGRID } ps_linear_kind;

const char *ps_linear_name(ps_linear_kind kind);

enum { PS_LARGEST_BATCH = 24 };

/* Whether this build has hypre. */
extern const bool ps_have_multigrid;

/* Work that a solver does on the data while it is in cache: `before` forms the right-hand side of a
 * row, and `after` uses the solution on a bundle of columns. Either may be NULL. They reach all of
 * the rank's columns, also those outside the term's strips, and run on any thread. */
typedef struct {
    void (*before)(void *context, int member, ps_site at);
    void (*after)(void *context, int member, ps_range bundle, int thread);
    void *context;
} ps_hooks;

typedef struct {
    const ps_space *space;
    const ps_cells *cells;
    const ps_stage *stage;
    ps_range columns; /* this rank's */
    double shift;
    int batch; /* the most vectors in one solve */
} ps_system;

/* A solver has one of the two functions. A term along y or z couples no columns, so it is solved
 * bundle by bundle, from the `after` hook of the term along x. */
typedef struct ps_linear {
    /* Collective over the strip axis. Solves in place, for `count` vectors. */
    ps_status (*solve)(struct ps_linear *solver, const ps_vector *u, int count, ps_hooks hooks);
    ps_system system;
    void (*solve_bundle)(const struct ps_linear *solver, ps_vector u, ps_range bundle, int thread);
} ps_linear;

/* Collective over the strip axis, and fails on all of it. */
ps_status ps_linear_create(ps_scope *scope, ps_linear_kind kind, const ps_system *system,
                           ps_linear **solver);

/* The rest is for the solvers themselves. */

/* `op` lives only during the call. */
typedef ps_status ps_linear_maker(ps_scope *scope, const ps_system *system, const ps_operator *op,
                                  ps_linear **solver);
ps_linear_maker ps_sweep_create, ps_lines_create, ps_layers_create, ps_cholesky_create,
    ps_multigrid_create;

/* Bundles count from the rank's first column, and have enough rows to fill the vector lanes. */
static inline int ps_bundle_width(const ps_space *space)
{
    return space->nz < PS_LANES ? PS_LANES : 1;
}

static inline int ps_bundle_count(const ps_system *system)
{
    return (ps_length(system->columns) + ps_bundle_width(system->space) - 1) /
           ps_bundle_width(system->space);
}

static inline ps_range ps_bundle(const ps_system *system, int index)
{
    int width = ps_bundle_width(system->space), begin = system->columns.begin + index * width;
    return (ps_range){begin, ps_min(begin + width, system->columns.end)};
}

static inline int ps_bundle_of(const ps_system *system, int column)
{
    return (column - system->columns.begin) / ps_bundle_width(system->space);
}

/* Run one hook over all columns, for solvers that cannot fuse it. */
void ps_run_before(const ps_system *system, ps_hooks hooks, int count);
void ps_run_after(const ps_system *system, ps_hooks hooks, int count);

/* Row j of the symmetric matrix W (I + shift L) on line k of column i: the diagonal, and then one
 * entry for each link. */
void ps_symmetric_row(const ps_operator *op, double shift, double mass, int i, int j, int k,
                      double *entries);

/* W on a line of the box, with 1 outside the mask, where rows are those of the identity. */
void ps_line_masses(const ps_system *system, int i, int k, double *masses);

#endif
