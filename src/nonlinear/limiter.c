#include "nonlinear/limiter.h"

#include "base/threads.h"
#include "space/links.h"

/* A fixed node at the end of a line has only one slope. It bounds nothing, so it may keep that. */
typedef struct {
    int axis;
    ptrdiff_t node, neighbour; /* in an array */
    double reach;
} line_end;

struct ps_limiter {
    ps_equation *e;
    ps_transfer *halo;
    double *slopes; /* an array over the nodes, for the axis at hand */
    int axis;

    /* For the links along axes. The reach is 1 over the step to the neighbour, or 0 without one.
     * The excess is the added conductance times the length, and negative if the flow comes in;
     * without rows if it varies. */
    ps_table reaches[PS_FACES], excesses[PS_FACES];
    line_end *ends;
    int end_count;
};

static double reach_of(const ps_grid *grid, int axis, int node, int by)
{
    return by / ps_cell_width(grid, axis, ps_wrap(grid, axis, node - (by < 0)));
}

static ps_status fill_reaches(void *context, int thread, int i, double *const *columns)
{
    const ps_equation *e = context;
    for (int link = 0; link < 2 * e->space->grid->dims; link++) {
        for (ps_site at = {i, 0, thread}; at.k < e->nz; at.k++) {
            double *row = columns[link] + (size_t)at.k * e->padded;
            int axis = link / 2, node[] = {i, 0, at.k};
            ps_line_fluxes(e, PS_MASK, link, at, row);
            for (int j = 0; j < e->terms.lines.length; j++, node[e->terms.axis]++)
                if (row[j] != 0)
                    row[j] = reach_of(e->space->grid, axis, node[axis], e->offsets[link].by[axis]);
        }
    }
    return PS_OK;
}

static void find_excess(const ps_limiter *l, int link, ps_site at, double *out)
{
    const ps_equation *e = l->e;
    double *flows = ps_scratch_row(e, at.thread, 1);
    ps_row reach = ps_table_row(&l->reaches[link], at.i, at.k);
    ps_line_conductances(e, link, at, out);
    ps_line_fluxes(e, PS_V1 + link / 2, link, at, flows);
    for (size_t j = 0; j < (size_t)e->terms.lines.length; j++) {
        double added = ps_added_conductance(out[j], flows[j]);
        out[j] = added > 0 ? copysign(added / ps_row_at(reach, j), flows[j]) : 0;
    }
}

static ps_status fill_excesses(void *context, int thread, int i, double *const *columns)
{
    const ps_limiter *l = context;
    for (int link = 0; link < 2 * l->e->space->grid->dims; link++)
        for (ps_site at = {i, 0, thread}; at.k < l->e->nz; at.k++)
            find_excess(l, link, at, columns[link] + (size_t)at.k * l->e->padded);
    return PS_OK;
}

static void note_if_end(ps_limiter *l, const int *node, int axis)
{
    const ps_equation *e = l->e;
    const ps_grid *grid = e->space->grid;
    double areas[2];
    for (int side = 0; side < 2; side++)
        ps_link_fluxes(&e->frozen.cells, PS_MASK, e->offsets[2 * axis + side],
                       (ps_nodes){{node[PS_X], node[PS_Y], node[PS_Z]}, 1}, &areas[side]);
    int by = (areas[1] != 0) - (areas[0] != 0), next[] = {node[PS_X], node[PS_Y], node[PS_Z]};
    next[axis] = axis == PS_X ? node[axis] + by : ps_wrap(grid, axis, node[axis] + by);
    if (by && ps_contains(ps_widen(e->columns), next[PS_X]))
        l->ends[l->end_count++] =
            (line_end){axis, ps_node_of(e, e->u, node) - e->u, ps_node_of(e, e->u, next) - e->u,
                       reach_of(grid, axis, node[axis], by)};
}

ps_status ps_limiter_create(ps_scope *scope, ps_equation *e, const ps_range *owned,
                            ps_limiter **limiter)
{
    const ps_surface *surface = &e->frozen.surface;
    int dims = e->space->grid->dims;
    ps_columns layout = ps_columns_of(e->space);
    ps_limiter *l;
    PS_NEW(scope, l, 1);
    PS_NEW(scope, l->ends, (size_t)surface->fixed_count * (size_t)dims);
    l->e = e;
    *limiter = l;
    layout.column_size = (size_t)(e->nz * e->stride);
    for (const ps_fixed_node *f = surface->fixed; f < surface->fixed + surface->fixed_count; f++)
        for (int axis = 0; axis < dims && ps_contains(ps_widen(e->columns), f->node[PS_X]); axis++)
            note_if_end(l, f->node, axis);
    PS_TRY(ps_transfer_create(scope, layout, owned, owned, true, &l->halo));
    PS_TRY(ps_node_array(scope, e, &l->slopes));
    PS_TRY(
        ps_tables_build(scope, e->threads, e->terms.lines, l->reaches, 2 * dims, fill_reaches, e));
    return ps_tables_build(scope, e->threads, e->terms.lines, l->excesses,
                           ps_links_vary(e) ? 0 : 2 * dims, fill_excesses, l);
}

/* The line of an array that a link leads to. Beyond the box, any will do. */
static double *linked_line(const ps_equation *e, double *array, int link, ps_site at)
{
    const int *by = e->offsets[link].by;
    int k = ps_wrap(e->space->grid, PS_Z, at.k + by[PS_Z]);
    return ps_node_row(e, array, at.i + by[PS_X], k < 0 || k >= e->nz ? at.k : k) + by[PS_Y];
}

static void find_slopes(void *context, int index, int thread)
{
    const ps_limiter *l = context;
    const ps_equation *e = l->e;
    const ps_kernels *kernels = e->space->kernels;
    for (ps_site at = {e->columns.begin + index, 0, thread}; at.k < e->nz; at.k++) {
        for (int side = 0; side < 2; side++) {
            double *slope = ps_scratch_row(e, thread, side);
            int link = 2 * l->axis + side;
            kernels->combine(slope, 1, linked_line(e, e->u, link, at), -1,
                             ps_node_line(e, e->u, at), e->padded);
            kernels->map(PS_MAP_MULTIPLY, slope, ps_row_of(slope),
                         ps_table_row(&l->reaches[link], at.i, at.k), e->padded);
        }
        kernels->map(PS_MAP_LIMIT, ps_node_line(e, l->slopes, at),
                     ps_row_of(ps_scratch_row(e, thread, 0)),
                     ps_row_of(ps_scratch_row(e, thread, 1)), e->padded);
    }
}

static void complete_slopes(const ps_limiter *l)
{
    const ps_equation *e = l->e;
    int first = e->columns.begin - 1;
    ps_vector slopes = {ps_node_row(e, l->slopes, first, 0), first, 1,
                        .column_size = (size_t)(e->nz * e->stride)};
    if (l->axis == PS_X)
        ps_transfer_run(l->halo, slopes, slopes);
    for (const line_end *end = l->ends; end < l->ends + l->end_count; end++)
        if (end->axis == l->axis)
            l->slopes[end->node] = (e->u[end->neighbour] - e->u[end->node]) * end->reach;
    if (l->axis == PS_Y)
        ps_wrap_lines(e, l->slopes, e->columns);
}

static void add_link(const ps_limiter *l, int link, ps_site at)
{
    const ps_equation *e = l->e;
    const double *own = ps_node_line(e, l->slopes, at),
                 *other = linked_line(e, l->slopes, link, at);
    double *excess = ps_scratch_row(e, at.thread, 0), *inflow = ps_node_line(e, e->inflow, at),
           by = e->offsets[link].by[l->axis];
    if (!l->excesses[link].rows)
        find_excess(l, link, at, excess);
    else if (ps_row_is(ps_table_row(&l->excesses[link], at.i, at.k), 0))
        return;
    else
        ps_row_copy(excess, ps_table_row(&l->excesses[link], at.i, at.k), e->terms.lines.length);
#pragma omp simd
    for (int j = 0; j < e->terms.lines.length; j++)
        inflow[j] -=
            by / 2 *
            ((fabs(excess[j]) + excess[j]) * own[j] + (fabs(excess[j]) - excess[j]) * other[j]);
}

static void add_inflows(void *context, int index, int thread)
{
    const ps_limiter *l = context;
    for (ps_site at = {l->e->columns.begin + index, 0, thread}; at.k < l->e->nz; at.k++)
        for (int side = 0; side < 2; side++)
            add_link(l, 2 * l->axis + side, at);
}

void ps_limiter_add(ps_limiter *l)
{
    const ps_equation *e = l->e;
    const ps_case *problem = e->space->problem;
    int count = ps_length(e->terms.lines.columns);
    for (l->axis = 0; l->axis < problem->grid.dims; l->axis++) {
        const ps_formula *varying = problem->varying.material[PS_V1 + l->axis];
        if (ps_is_number(varying ? varying : problem->material[PS_V1 + l->axis], 0))
            continue;
        ps_parallel_for(e->threads, count, find_slopes, l);
        complete_slopes(l);
        ps_parallel_for(e->threads, count, add_inflows, l);
    }
}
