/* Solvers of (I + shift L) u = r for one term of a splitting, behind one interface.
 *
 * A solver is set up once for its term's pattern, updated for each new shift or new coefficients,
 * and then used for many right-hand sides. It knows nothing of time or formulas. Each kind of
 * solver is one ps_solver record, which linear/solvers.c lists. */
#ifndef PS_LINEAR_LINEAR_H
#define PS_LINEAR_LINEAR_H

#include "multigrid/progress.h"
#include "space/operator.h"
#include "space/sizes.h"

enum { PS_LARGEST_BATCH = 24 };

/* Work that a solver does on the data while it is in cache: `before` forms the right-hand side of a
 * row, and `after` uses the solution on a bundle of columns. Either may be NULL. They reach all of
 * the rank's columns, also those outside the term's strips, and run on any thread. */
typedef struct {
    void (*before)(void *context, int member, ps_site at);
    void (*after)(void *context, int member, ps_range bundle, int thread);
    void *context;
} ps_hooks;

typedef struct {
    const ps_region *region; /* the coefficients */
    const ps_space *space;
    const ps_stage *stage;
    ps_range columns; /* this rank's */
    int batch;        /* the most vectors in one solve */
    const ps_operator
        *whole;       /* of an unsplit term, if it is at hand; an inexact solver always has it */
    double tolerance; /* for an inexact solver: of the error, over the range of u */
    bool solves_for_states; /* and not for their changes */
} ps_system;

/* A solver at work on one system. It has one of the two functions that solve: a term along y or z
 * couples no columns, so it is solved bundle by bundle, from the `after` hook of the term along x.
 */
typedef struct ps_linear {
    ps_system system;
    double shift;
    double range; /* of u, for the tolerance; the caller keeps it up to date */
    bool has_values;
    ps_scope values; /* owns all that depends on the shift and the coefficients */

    /* Collective over the strip axis. `op` lives only during the call. */
    ps_status (*update)(struct ps_linear *solver, const ps_operator *op);
    /* The same if only the shift has changed; NULL if that is no cheaper. */
    ps_status (*change_shift)(struct ps_linear *solver);
    /* Collective over the strip axis. Solves in place, for `count` vectors. */
    ps_status (*solve)(struct ps_linear *solver, const ps_vector *u, int count, ps_hooks hooks);
    void (*solve_bundle)(const struct ps_linear *solver, ps_vector u, ps_range bundle, int thread);
} ps_linear;

/* What a solver is chosen for. Its estimates also get one rank's part of one stage. */
typedef struct {
    const ps_sizes *sizes;
    int splitting, ranks;
    const ps_stage *stage;
    int rank, batch;
    double tolerance;
    double solves, shifts; /* roughly, in the whole run */
    double pace; /* the solves that a sequential run has; the more, the better each guess */
    int slices;  /* that a rank could advance together */
} ps_solver_task;

static inline double ps_own_values(const ps_solver_task *task)
{
    return ps_values_in(task->sizes, ps_length(task->stage->owned[task->rank]));
}

/* Bytes that stay, and more that are needed only during an update. */
typedef struct {
    double kept, transient;
} ps_footprint;

typedef struct ps_solver {
    ps_variant variant;
    const char *name;    /* in the plan and the summary */
    const char *missing; /* what this build lacks for it, or NULL */
    bool needs_one_rank; /* for each of its systems */
    bool takes_flow;     /* its matrix need not be symmetric */
    int lanes;           /* up to so many vectors cost less together than each alone; or 0 */
    bool conserves;      /* it forms no differences, so stiffness adds no rounding error */
    bool is_inexact;     /* it works to the system's tolerance, and changes its shift cheaply */
    double effort;       /* for each node, roughly, in tridiagonal solves */

    bool (*can_solve)(const ps_solver_task *task);
    bool (*pays)(const ps_solver_task *task); /* before later rows of the table; NULL if always */
    ps_footprint (*memory)(const ps_solver_task *task);
    double (*seconds)(const ps_solver_task *task);        /* of a solve, for each vector */
    double (*update_seconds)(const ps_solver_task *task); /* NULL for a few passes */

    /* Local. */
    ps_status (*set_up)(ps_scope *scope, const ps_system *system, ps_linear **solver);
} ps_solver;

/* All are collective over the strip axis, and fail on all of it. */
ps_status ps_linear_set_up(ps_scope *scope, const ps_solver *kind, const ps_system *system,
                           ps_linear **solver);
ps_status ps_linear_update(ps_linear *solver, double shift);       /* for new coefficients too */
ps_status ps_linear_change_shift(ps_linear *solver, double shift); /* for the same ones */

/* The rest is for the solvers themselves. */

/* For a solver within another. A failure stays on its rank. */
ps_status ps_linear_set_up_locally(ps_scope *scope, const ps_solver *kind, const ps_system *system,
                                   ps_linear **solver);

/* What an inexact solver must reach. */
ps_goal ps_goal_of(const ps_linear *solver);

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

/* The members of a batch take turns at the `before` hook by stretches of columns: short enough for
 * the coefficients to stay in cache, and long enough to repay what formulas compute once for each
 * time. */
static inline int ps_stretch_width(const ps_system *system)
{
    enum { ROWS = 32 };
    return system->batch > 1 ? ps_max(ROWS / system->space->nz, 1) : 1;
}

static inline int ps_stretch_count(const ps_system *system, ps_range columns)
{
    return (ps_length(columns) + ps_stretch_width(system) - 1) / ps_stretch_width(system);
}

static inline ps_range ps_stretch(const ps_system *system, ps_range columns, int index)
{
    int begin = columns.begin + index * ps_stretch_width(system);
    return (ps_range){begin, ps_min(begin + ps_stretch_width(system), columns.end)};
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
