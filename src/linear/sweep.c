/* Tridiagonal solves along x or z, vectorised across the lines of y. A row without links is a
 * system of its own, so the same sweep serves strips, the gaps between them, and diagonal terms.
 *
 * Lines that cross ranks use the partition method. With y = p (r + a y_before) and
 * x = y + p c x_after, a rank first sweeps as if nothing came in. Its true y differs by
 * `inflow` times the previous rank's last y, and its first x is the sum of `outflow` times y plus
 * a multiple of the next rank's first x. Two scans settle those interface values. */
#include <string.h>

#include "base/threads.h"
#include "linear/linear.h"
#include "linear/pivot.h"
#include "linear/scan.h"

enum { LOWER, UPPER, PIVOT, INFLOW, OUTFLOW, TABLES };
enum { FACTOR_TAG = 2 };

typedef struct {
    ps_linear base;
    int axis, threads, pieces; /* a line is cut into pieces to give every thread work */
    bool spans, follows;       /* ranks; another rank */
    ps_table tables[TABLES];

    ps_scan rightward, leftward;
    double *last_y, *first_x, *reflection; /* reflection: the first x per unit of incoming y */

    const ps_operator *op; /* while factoring */
    double *carry;

    ps_vector u; /* while solving */
    ps_hooks hooks;
    int member;
} sweep;

static ps_row row_at(const sweep *s, int table, ps_segment at)
{
    return ps_row_from(ps_table_row(&s->tables[table], at.i, at.k), at.first);
}

static size_t in_column(const sweep *s, ps_segment at)
{
    return (size_t)at.k * s->base.system.space->stride + at.first;
}

static void factor_line(const sweep *s, int i, int k, double *const *columns)
{
    const ps_space *space = s->base.system.space;
    size_t start = (size_t)k * space->stride;
    double shift = s->base.system.shift, *carry = s->carry + (s->axis == PS_X ? start : 0);
    ps_row decay = ps_table_row(s->op->decay, i, k), links[2];
    for (int l = 0; l < 2; l++)
        links[l] = s->op->link_count ? ps_table_row(&s->op->links[l], i, k) : ps_zero_row;
    for (size_t j = 0; j < (size_t)space->ny; j++) {
        double lower = columns[LOWER][start + j] = shift * ps_row_at(links[0], j);
        double upper = columns[UPPER][start + j] = shift * ps_row_at(links[1], j);
        columns[PIVOT][start + j] =
            ps_next_pivot(&carry[j], shift * ps_row_at(decay, j), lower, upper);
    }
}

/* The running products end as the factors of the two scans. */
static void follow_interface(const sweep *s, double *const *columns)
{
    double *inflow = s->rightward.factors, *outflow = s->leftward.factors;
    for (size_t n = 0; n < s->base.system.space->column_size; n++) {
        columns[INFLOW][n] = inflow[n] *= columns[PIVOT][n] * columns[LOWER][n];
        columns[OUTFLOW][n] = outflow[n];
        s->reflection[n] += outflow[n] * inflow[n];
        outflow[n] *= columns[PIVOT][n] * columns[UPPER][n];
    }
}

static ps_status fill_factors(void *context, int thread, int i, double *const *columns)
{
    (void)thread;
    const sweep *s = context;
    for (int k = 0; k < s->base.system.space->nz; k++)
        factor_line(s, i, k, columns);
    if (s->follows)
        follow_interface(s, columns);
    return PS_OK;
}

/* Pivots pass from rank to rank. A rank that fails still passes them on. */
static ps_status factor(ps_scope *scope, sweep *s)
{
    const ps_system *system = &s->base.system;
    const ps_space *space = system->space;
    int rank = space->topology->strip_rank, size = (int)space->column_size;
    if (s->follows) {
        MPI_Recv(s->carry, size, MPI_DOUBLE, rank - 1, FACTOR_TAG, space->topology->strip,
                 MPI_STATUS_IGNORE);
        ps_row_copy(s->rightward.factors, ps_unit_row, size);
        ps_row_copy(s->leftward.factors, ps_unit_row, size);
    }
    ps_status status = ps_tables_build(scope, 1, s->op->decay->shape, s->tables,
                                       s->follows ? TABLES : INFLOW, fill_factors, s);
    if (!s->spans)
        return status;
    if (rank + 1 < system->stage->sharing_ranks)
        MPI_Send(s->carry, size, MPI_DOUBLE, rank + 1, FACTOR_TAG, space->topology->strip);
    ps_scan_prepare(&s->rightward);
    ps_scan_prepare(&s->leftward);
    return status;
}

/* A task's first segment, and how many follow it along the axis. */
static ps_segment first_segment(const sweep *s, int task, int *length)
{
    const ps_system *system = &s->base.system;
    const ps_space *space = system->space;
    ps_range part = ps_share((int)(space->stride / PS_LANES), s->pieces, task % s->pieces);
    int across = task / s->pieces;
    bool along_x = s->axis == PS_X;
    *length = along_x ? ps_length(system->columns) : space->nz;
    return (ps_segment){system->columns.begin + (along_x ? 0 : across), along_x ? across : 0,
                        (size_t)part.begin * PS_LANES, (size_t)ps_length(part) * PS_LANES};
}

static ps_segment moved(const sweep *s, ps_segment at, int steps)
{
    *(s->axis == PS_X ? &at.i : &at.k) += steps;
    return at;
}

static double *values_at(const sweep *s, ps_segment at)
{
    return ps_values(s->base.system.space, s->u, at);
}

static void eliminate(const sweep *s, ps_segment at, bool is_first)
{
    const ps_kernels *kernels = s->base.system.space->kernels;
    if (s->hooks.before)
        s->hooks.before(s->hooks.context, s->member, at);
    double *u = values_at(s, at);
    ps_row lower = is_first ? ps_zero_row : row_at(s, LOWER, at), pivot = row_at(s, PIVOT, at);
    if (!ps_row_is(lower, 0) || !ps_row_is(pivot, 1))
        kernels->eliminate(u, is_first ? u : values_at(s, moved(s, at, -1)), lower, pivot,
                           at.count);
    if (s->follows && !ps_row_is(row_at(s, OUTFLOW, at), 0))
        kernels->add_product(s->first_x + in_column(s, at), row_at(s, OUTFLOW, at), u, at.count);
}

/* Goes back over the `length` segments that end at `at`. */
static void substitute(const sweep *s, ps_segment at, int length)
{
    const ps_kernels *kernels = s->base.system.space->kernels;
    const double *after = s->spans ? s->leftward.incoming + in_column(s, at) : NULL;
    for (; length > 0; length--, at = moved(s, at, -1)) {
        double *u = values_at(s, at);
        if (s->follows && !ps_row_is(row_at(s, INFLOW, at), 0))
            kernels->add_product(u, row_at(s, INFLOW, at), s->rightward.incoming + in_column(s, at),
                                 at.count);
        if (after)
            kernels->substitute(u, after, row_at(s, UPPER, at), row_at(s, PIVOT, at), at.count);
        if (s->hooks.after)
            s->hooks.after(s->hooks.context, s->member, at);
        after = u;
    }
}

/* Without other ranks, each system is finished as soon as it ends, while it is still in cache. */
static void sweep_forward(void *context, int task, int thread)
{
    (void)thread;
    const sweep *s = context;
    int length, pending = 0;
    ps_segment at = first_segment(s, task, &length);
    for (int n = 0; n < length; n++, at = moved(s, at, 1)) {
        eliminate(s, at, pending++ == 0);
        if (!s->spans && (n + 1 == length || ps_row_is(row_at(s, UPPER, at), 0))) {
            substitute(s, at, pending);
            pending = 0;
        }
    }
}

static void sweep_back(void *context, int task, int thread)
{
    (void)thread;
    int length;
    ps_segment at = first_segment(context, task, &length);
    substitute(context, moved(context, at, length - 1), length);
}

static void settle_interfaces(const sweep *s)
{
    const ps_system *system = &s->base.system;
    size_t size = system->space->column_size;
    memcpy(s->last_y, ps_column(s->u, system->columns.end - 1), size * sizeof(double));
    ps_scan_run(&s->rightward, s->last_y);
    system->space->kernels->add_product(s->first_x, ps_row_of(s->reflection), s->rightward.incoming,
                                        size);
    ps_scan_run(&s->leftward, s->first_x);
    memset(s->first_x, 0, size * sizeof(double));
}

static ps_status solve(ps_linear *solver, const ps_vector *u, int count, ps_hooks hooks)
{
    sweep *s = (sweep *)solver;
    int tasks = s->pieces *
                (s->axis == PS_X ? solver->system.space->nz : ps_length(solver->system.columns));
    s->hooks = hooks;
    for (s->member = 0; s->member < count; s->member++) {
        s->u = u[s->member];
        ps_parallel_for(s->threads, tasks, sweep_forward, s);
        if (s->spans) {
            settle_interfaces(s);
            ps_parallel_for(s->threads, tasks, sweep_back, s);
        }
    }
    return PS_OK;
}

static ps_status allocate(ps_scope *scope, const ps_system *system, const ps_operator *op,
                          sweep **made)
{
    const ps_space *space = system->space;
    int ranks = system->stage->sharing_ranks, rank = space->topology->strip_rank;
    sweep *s;
    PS_NEW(scope, s, 1);
    *s = (sweep){.base = {solve, *system},
                 .op = op,
                 .threads = ps_threads_for(space, system->columns),
                 .spans = ranks > 1 && rank < ranks};
    s->axis = op->link_count && op->offsets[0].by[PS_Z] ? PS_Z : PS_X;
    s->follows = s->spans && rank > 0;
    s->pieces = s->axis == PS_X && space->nz < 4 * s->threads
                    ? ps_min(s->threads, (int)(space->stride / PS_LANES))
                    : 1;
    *made = s;
    PS_NEW(scope, s->carry, space->column_size);
    if (!s->spans)
        return PS_OK;
    PS_NEW(scope, s->last_y, space->column_size);
    PS_NEW(scope, s->first_x, space->column_size);
    PS_NEW(scope, s->reflection, space->column_size);
    PS_TRY(ps_scan_create(scope, space, ranks, 1, &s->rightward));
    return ps_scan_create(scope, space, ranks, -1, &s->leftward);
}

ps_status ps_sweep_create(ps_scope *scope, const ps_system *system, const ps_operator *op,
                          ps_linear **solver)
{
    sweep *s = NULL;
    PS_TRY(ps_agree(scope, system->space->topology->strip, allocate(scope, system, op, &s)));
    *solver = &s->base;
    return factor(scope, s);
}
