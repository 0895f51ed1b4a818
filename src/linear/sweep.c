/* Tridiagonal solves along x, vectorised along y. A column without links is a system of its own, so
 * the same sweep serves strips and the gaps between them. Each thread keeps one run of columns,
 * which then stays in its own cache; where that cuts a system, the seams join the parts. */
#include <math.h>

#include "base/threads.h"
#include "linear/directions.h"
#include "linear/pivot.h"
#include "linear/seams.h"

enum { INFLOW = PS_ROW_TABLES, OUTFLOW, TABLES };
enum { FACTOR_TAG = 2 };

typedef struct {
    ps_linear base;
    ps_table tables[TABLES];
    ps_seams seams;
    bool has_seams;
    int *reach; /* for each row, the points that inflow and outflow matter to */

    const ps_operator *op; /* while factoring */
    double *carry;

    ps_vector u; /* while solving */
    ps_hooks hooks;
    int member;
} sweep;

static int *reach_at(const sweep *s, int i, int k)
{
    const ps_system *system = &s->base.system;
    return &s->reach[(size_t)(i - system->columns.begin) * (size_t)system->space->nz + (size_t)k];
}

static void follow_seam(const sweep *s, const ps_part *part, int i, int k, double *const *columns)
{
    const ps_space *space = s->base.system.space;
    int *reach = reach_at(s, i, k);
    for (int j = 0; j < space->ny; j++) {
        size_t n = (size_t)k * space->stride + (size_t)j;
        if (i == part->columns.begin)
            part->inflow[n] = part->outflow[n] = columns[PS_LOWER][n] != 0;
        columns[INFLOW][n] = part->inflow[n] *= columns[PS_PIVOTS][n] * columns[PS_LOWER][n];
        columns[OUTFLOW][n] = part->outflow[n];
        part->reflection[n] += part->outflow[n] * part->inflow[n];
        part->outflow[n] *= columns[PS_PIVOTS][n] * columns[PS_UPPER][n];
        if (fmax(columns[INFLOW][n], columns[OUTFLOW][n]) > PS_NEGLIGIBLE)
            *reach = (int)ps_padded(j + 1);
    }
}

static ps_status fill_factors(void *context, int thread, int i, double *const *columns)
{
    (void)thread;
    const sweep *s = context;
    const ps_space *space = s->base.system.space;
    const ps_part *part = s->seams.parts;
    while (i >= part->columns.end)
        part++;
    for (int k = 0; k < space->nz; k++) {
        ps_factor_row(s->op, s->base.shift, i, k, s->carry + (size_t)k * space->stride, columns);
        if (s->has_seams)
            follow_seam(s, part, i, k, columns);
    }
    return PS_OK;
}

/* Pivots pass from rank to rank. A rank that fails still passes them on. */
static ps_status factor(ps_scope *scope, sweep *s)
{
    const ps_system *system = &s->base.system;
    const ps_topology *topology = system->space->topology;
    int rank = topology->strip_rank, size = (int)system->space->column_size;
    if (s->seams.spans_ranks && rank > 0)
        MPI_Recv(s->carry, size, MPI_DOUBLE, rank - 1, FACTOR_TAG, topology->strip,
                 MPI_STATUS_IGNORE);
    ps_status status = ps_tables_build(scope, 1, s->op->decay->shape, s->tables,
                                       s->has_seams ? TABLES : PS_ROW_TABLES, fill_factors, s);
    if (s->seams.spans_ranks && rank + 1 < system->stage->sharing_ranks)
        MPI_Send(s->carry, size, MPI_DOUBLE, rank + 1, FACTOR_TAG, topology->strip);
    ps_seams_prepare(&s->seams);
    return status;
}

/* Returns whether the column is linked to the next. */
static bool eliminate(const sweep *s, const ps_part *part, ps_site at, bool is_first)
{
    const ps_space *space = s->base.system.space;
    const ps_table *t = s->tables;
    double *u = ps_column(s->u, at.i);
    bool linked = false;
    for (at.k = 0; at.k < space->nz; at.k++, u += space->stride) {
        if (s->hooks.before)
            s->hooks.before(s->hooks.context, s->member, at);
        ps_row lower = is_first ? ps_zero_row : ps_table_row(&t[PS_LOWER], at.i, at.k),
               pivot = ps_table_row(&t[PS_PIVOTS], at.i, at.k);
        if (!ps_row_is(lower, 0) || !ps_row_is(pivot, 1))
            space->kernels->eliminate(u, is_first ? u : u - space->column_size, lower, pivot,
                                      space->stride);
        if (s->has_seams && *reach_at(s, at.i, at.k))
            space->kernels->add_product(part->first_x + (size_t)at.k * space->stride,
                                        ps_table_row(&t[OUTFLOW], at.i, at.k), u,
                                        (size_t)*reach_at(s, at.i, at.k));
        linked |= ps_table_row(&t[PS_UPPER], at.i, at.k).values != ps_zero_row.values;
    }
    return linked;
}

/* `after` is the solution in the next column, or NULL. Addresses fall steadily, as prefetchers
 * like. */
static void substitute(const sweep *s, const ps_part *part, int i, const double *after)
{
    const ps_space *space = s->base.system.space;
    const ps_table *t = s->tables;
    for (int k = space->nz - 1; k >= 0; k--) {
        size_t start = (size_t)k * space->stride,
               reach = s->has_seams ? (size_t)*reach_at(s, i, k) : 0;
        double *u = ps_column(s->u, i) + start;
        if (after)
            space->kernels->substitute(u, after + start, ps_table_row(&t[PS_UPPER], i, k),
                                       ps_table_row(&t[PS_PIVOTS], i, k), space->stride);
        if (reach)
            space->kernels->add_product(u, ps_table_row(&t[INFLOW], i, k), part->y_before + start,
                                        reach);
    }
}

/* A bundle is handed on once the column before it no longer needs it. Runs that are solved early
 * share bundles, but only terms of subdomains have those, and nothing is solved in their hook. */
static void sweep_back(const sweep *s, const ps_part *part, ps_range run, int thread)
{
    const ps_system *system = &s->base.system;
    const double *after = s->has_seams ? part->x_after : NULL;
    for (int i = run.end - 1, next = i; next >= run.begin;) {
        ps_range bundle = ps_intersect(ps_bundle(system, ps_bundle_of(system, next)), run);
        for (; i >= ps_max(bundle.begin - 1, run.begin); after = ps_column(s->u, i--))
            substitute(s, part, i, after);
        if (s->hooks.after)
            s->hooks.after(s->hooks.context, s->member, bundle, thread);
        next = bundle.begin - 1;
    }
}

/* Without seams, each strip is finished as soon as it ends, while it is still in cache. */
static void forward_task(void *context, int index, int thread)
{
    const sweep *s = context;
    const ps_part *part = &s->seams.parts[index];
    bool has_strips = s->base.system.stage->term.rho[PS_X];
    for (ps_range run = {part->columns.begin, part->columns.begin}; run.end < part->columns.end;) {
        bool linked = eliminate(s, part, (ps_site){run.end, 0, thread}, run.end == run.begin);
        run.end++;
        if (!s->has_seams && (run.end == part->columns.end || (has_strips && !linked))) {
            sweep_back(s, part, run, thread);
            run.begin = run.end;
        }
    }
}

static void back_task(void *context, int index, int thread)
{
    const sweep *s = context;
    sweep_back(s, &s->seams.parts[index], s->seams.parts[index].columns, thread);
}

static ps_status solve(ps_linear *solver, const ps_vector *u, int count, ps_hooks hooks)
{
    sweep *s = (sweep *)solver;
    int parts = s->seams.count;
    s->hooks = hooks;
    for (s->member = 0; s->member < count; s->member++) {
        s->u = u[s->member];
        ps_parallel_for(parts, parts, forward_task, s);
        if (!s->has_seams)
            continue;
        for (ps_part *part = s->seams.parts; part < s->seams.parts + parts; part++)
            part->last_y = ps_column(s->u, part->columns.end - 1);
        ps_seams_settle(&s->seams);
        ps_parallel_for(parts, parts, back_task, s);
    }
    return PS_OK;
}

/* Threads take whole strips if those divide about evenly. Returns whether a system is cut. */
static bool deal_columns(const ps_system *system, ps_seams *seams)
{
    int strips = ps_stage_block_count(system->stage, system->columns),
        border = system->columns.begin;
    bool whole = strips > 0 && (strips % seams->count == 0 || strips > 3 * seams->count);
    for (int p = 0; p < seams->count; p++) {
        int next = ps_share(whole ? strips : ps_bundle_count(system), seams->count, p).end;
        int end = p + 1 == seams->count ? system->columns.end
                  : whole ? ps_stage_block(system->stage, system->columns, next).along[PS_X].begin
                          : ps_bundle(system, next).begin;
        seams->parts[p].columns = (ps_range){border, end};
        border = end;
    }
    return !whole && seams->count > 1;
}

static int sharing_ranks(const ps_system *system)
{
    return ps_length(system->columns) ? system->stage->sharing_ranks : 1;
}

/* Factoring adds to all of these, so they start afresh. */
static ps_status allocate_sums(ps_scope *scope, sweep *s)
{
    const ps_system *system = &s->base.system;
    PS_NEW(scope, s->carry, system->space->column_size);
    if (!s->has_seams)
        return PS_OK;
    PS_NEW(scope, s->reach, (size_t)ps_length(system->columns) * (size_t)system->space->nz);
    return ps_seams_create(scope, sharing_ranks(system), &s->seams);
}

static ps_status update(ps_linear *solver, const ps_operator *op)
{
    sweep *s = (sweep *)solver;
    s->op = op;
    PS_TRY(
        ps_agree(&solver->values, op->space->topology->strip, allocate_sums(&solver->values, s)));
    return factor(&solver->values, s);
}

ps_status ps_sweep_set_up(ps_scope *scope, const ps_system *system, ps_linear **solver)
{
    sweep *s;
    PS_NEW(scope, s, 1);
    s->base = (ps_linear){*system, .update = update, .solve = solve};
    s->seams.space = system->space;
    s->seams.count =
        ps_min(ps_threads_for(system->space, system->columns), ps_bundle_count(system));
    PS_NEW(scope, s->seams.parts, s->seams.count);
    s->has_seams =
        (s->seams.count > 0 && deal_columns(system, &s->seams)) || sharing_ranks(system) > 1;
    *solver = &s->base;
    return PS_OK;
}
