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

/* Work that a solver does on each segment while it is in cache: `before` forms the right-hand side
 * and `after` uses the solution. Either may be NULL. They reach all of the rank's columns, also
 * those outside the term's strips, and run on any thread. */
typedef void (*ps_hook)(void *context, int member, ps_segment at);
typedef struct {
    ps_hook before, after;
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

typedef struct ps_linear {
    /* Collective over the strip axis. Solves in place, for `count` vectors. */
    ps_status (*solve)(struct ps_linear *solver, const ps_vector *u, int count, ps_hooks hooks);
    ps_system system;
} ps_linear;

/* Collective over the strip axis, and fails on all of it. */
ps_status ps_linear_create(ps_scope *scope, ps_linear_kind kind, const ps_system *system,
                           ps_linear **solver);

/* The rest is for the solvers themselves. `op` lives only while they are created. */

ps_status ps_sweep_create(ps_scope *scope, const ps_system *system, const ps_operator *op,
                          ps_linear **solver);
ps_status ps_lines_create(ps_scope *scope, const ps_system *system, const ps_operator *op,
                          ps_linear **solver);
ps_status ps_cholesky_create(ps_scope *scope, const ps_system *system, const ps_operator *op,
                             ps_linear **solver);
ps_status ps_multigrid_create(ps_scope *scope, const ps_system *system, const ps_operator *op,
                              ps_linear **solver);

/* Runs a hook over all columns, for solvers that cannot fuse it. */
void ps_hook_everywhere(const ps_system *system, ps_hook hook, void *context, int count);

/* Row j of the symmetric matrix W (I + shift L) on line k of column i: the diagonal, and then one
 * entry for each link. */
void ps_symmetric_row(const ps_operator *op, double shift, double mass, int i, int j, int k,
                      double *entries);

/* W on a line of the box, with 1 outside the mask, where rows are those of the identity. */
void ps_line_masses(const ps_system *system, int i, int k, double *masses);

#endif
