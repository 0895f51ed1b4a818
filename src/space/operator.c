#include "space/operator.h"

#include <math.h>

#include "space/couplings.h"
#include "space/links.h"
#include "space/transform.h"

typedef struct {
    const ps_space *space;
    const ps_region *region;
    ps_term term;
    int link_count;
    ps_offset offsets[PS_MOST_LINKS];
    ps_couplings facets;
    double *masses;             /* a row for each thread */
    double *stiffness[PS_AXES]; /* of each mode */
} assembler;

/* rows[0] gets the reaction and transfer, and the others each link, all divided by W. */
static void assemble_nodes(const assembler *a, int thread, ps_nodes nodes, double *const *rows)
{
    const ps_cells *cells = &a->region->cells;
    double *mass = a->masses + (size_t)thread * a->space->stride;
    ps_range facets = ps_couplings_in_row(&a->facets, nodes.at[PS_X],
                                          nodes.at[PS_Z] - a->space->box.along[PS_Z].begin);
    ps_term_reaction(cells, a->term, nodes, rows[0]);
    for (const ps_coupling *c = a->facets.items + facets.begin; c < a->facets.items + facets.end;
         c++)
        if (c->j < nodes.count)
            rows[0][c->j] += c->loss;
    for (int l = 0; l < a->link_count; l++)
        ps_link_weights(cells, a->term, a->offsets[l], nodes, rows[1 + l]);
    ps_node_integrals(cells, ps_whole_term(), PS_CAPACITY, nodes, mass);
    size_t padded = ps_padded(nodes.count);
    for (size_t n = 0; n < padded; n++)
        mass[n] = n < (size_t)nodes.count && mass[n] > 0 ? mass[n] : 1;
    for (int r = 0; r <= a->link_count; r++)
        a->space->kernels->map(PS_MAP_DIVIDE, rows[r], ps_row_of(rows[r]), ps_row_of(mass), padded);
}

/* Links that lead to fixed nodes become decay. */
static void fold_link(const assembler *a, ps_offset offset, ps_nodes nodes, double *link,
                      double *decay)
{
    const ps_surface *surface = &a->region->surface;
    ps_range fixed = ps_fixed_in_line(surface, nodes.at[PS_X] + offset.by[PS_X],
                                      nodes.at[PS_Z] + offset.by[PS_Z]);
    for (int f = fixed.begin; f < fixed.end; f++) {
        int j = ps_wrap(surface->grid, PS_Y, surface->fixed[f].node[PS_Y] - offset.by[PS_Y]);
        int n = j - nodes.at[PS_Y];
        if (n >= 0 && n < nodes.count) {
            decay[n] += link[n];
            link[n] = 0;
        }
    }
}

/* Leaves out the links that cross the seam of a periodic axis. */
static void open_link(const assembler *a, ps_offset offset, ps_nodes nodes, double *link)
{
    for (int axis = 0; a->term.is_open && axis < PS_AXES; axis++) {
        int last = a->space->grid->cells[axis] - 1, edge = offset.by[axis] > 0 ? last : 0;
        if (offset.by[axis] && axis == PS_Y)
            link[edge] = 0;
        else if (offset.by[axis] && nodes.at[axis] == edge)
            ps_row_copy(link, ps_zero_row, nodes.count);
    }
}

static ps_status fill_nodal(void *context, int thread, int i, double *const *columns)
{
    const assembler *a = context;
    for (int k = 0; k < a->space->nz; k++) {
        double *rows[1 + PS_MOST_LINKS] = {columns[0] + (size_t)k * a->space->stride};
        for (int r = 1; r <= a->link_count; r++)
            rows[r] = columns[r] + (size_t)k * a->space->stride;
        ps_nodes nodes = ps_box_line(a->space, i, k);
        assemble_nodes(a, thread, nodes, rows);
        for (int l = 0; l < a->link_count; l++) {
            fold_link(a, a->offsets[l], nodes, rows[1 + l], rows[0]);
            open_link(a, a->offsets[l], nodes, rows[1 + l]);
        }
        for (int r = 0; a->region->surface.fixes_unknowns && r <= a->link_count; r++)
            ps_clear_fixed(&a->region->surface, nodes, rows[r]);
    }
    return PS_OK;
}

/* All nodes of a column are alike, so one is assembled. Its links along y and z become decay. */
static ps_status fill_modal(void *context, int thread, int i, double *const *columns)
{
    const assembler *a = context;
    const ps_space *space = a->space;
    double one[1 + PS_FACES][PS_LANES] = {{0}}, *rows[1 + PS_FACES], along[PS_AXES] = {0};
    for (int r = 0; r <= PS_FACES; r++)
        rows[r] = one[r];
    ps_nodes node = ps_box_line(space, i, 0);
    node.count = 1;
    assemble_nodes(a, thread, node, rows);
    for (int l = 0; l < a->link_count; l++) {
        if (!a->offsets[l].by[PS_X]) {
            along[a->offsets[l].by[PS_Y] ? PS_Y : PS_Z] += one[1 + l][0];
            continue;
        }
        fold_link(a, a->offsets[l], node, one[1 + l], one[0]);
        open_link(a, a->offsets[l], node, one[1 + l]);
        ps_row_copy(columns[1 + l], (ps_row){one[1 + l], 0}, (int)space->column_size);
    }
    for (int k = 0; k < space->nz; k++)
        for (int j = 0; j < space->ny; j++)
            columns[0][(size_t)k * space->stride + (size_t)j] =
                one[0][0] + along[PS_Y] * a->stiffness[PS_Y][j] +
                along[PS_Z] * a->stiffness[PS_Z][k];
    return PS_OK;
}

static ps_status prepare(ps_scope *scope, assembler *a, ps_range columns, int threads)
{
    const ps_space *space = a->space;
    a->link_count = ps_term_links(space, a->term, a->offsets);
    PS_NEW(scope, a->masses, (size_t)threads * space->stride);
    PS_TRY(ps_couplings_create(scope, a->region, a->term, PS_FROM_FACETS, columns, &a->facets));
    for (int axis = PS_Y; space->transform && axis < PS_AXES; axis++) {
        PS_NEW(scope, a->stiffness[axis], ps_length(space->box.along[axis]));
        for (int mode = 0; mode < ps_length(space->box.along[axis]); mode++)
            a->stiffness[axis][mode] = ps_mode_stiffness(space->transform, axis, mode);
    }
    return PS_OK;
}

ps_status ps_operator_create(ps_scope *scope, const ps_region *region, ps_term term,
                             ps_range columns, ps_operator *op)
{
    PS_TEMPORARY(temporary, scope);
    const ps_space *space = region->space;
    assembler a = {.space = space, .region = region, .term = term};
    int threads = ps_threads_for(space, columns);
    PS_TRY(prepare(&temporary, &a, columns, threads));
    *op = (ps_operator){.space = space};
    for (int l = 0; l < a.link_count; l++)
        if (!space->transform || a.offsets[l].by[PS_X])
            op->offsets[op->link_count++] = a.offsets[l];
    ps_table *tables;
    PS_NEW(scope, tables, 1 + op->link_count);
    op->decay = tables;
    op->links = tables + 1;
    return ps_tables_build(scope, threads, (ps_shape){columns, space->nz, space->ny}, tables,
                           1 + op->link_count, space->transform ? fill_modal : fill_nodal, &a);
}

ps_status ps_whole_operator(ps_scope *scope, ps_region *region, const ps_operator **op)
{
    if (!region->whole) {
        PS_NEW(scope, region->whole, 1);
        PS_TRY(ps_operator_create(scope, region, ps_whole_term(), region->columns, region->whole));
    }
    *op = region->whole;
    return PS_OK;
}

static double bound_at(const ps_operator *op, int i, size_t j, int k)
{
    double diagonal = ps_row_at(ps_table_row(op->decay, i, k), j), others = 0;
    for (int l = 0; l < op->link_count; l++) {
        double weight = ps_row_at(ps_table_row(&op->links[l], i, k), j);
        diagonal += weight;
        others += fabs(weight);
    }
    return fabs(diagonal) + others;
}

double ps_operator_bound(const ps_operator *op, ps_range columns)
{
    double bound = 0;
    for (int i = columns.begin; i < columns.end; i++)
        for (int k = 0; k < op->space->nz; k++)
            for (size_t j = 0; j < (size_t)op->space->ny; j++)
                bound = fmax(bound, bound_at(op, i, j, k));
    return bound;
}

/* The kernel takes the ends of a row to have no links beyond them. */
static void apply_at_seam(const ps_operator *op, double scale, ps_vector u, ps_site at, int j,
                          double *out)
{
    const ps_space *space = op->space;
    double own = ps_values(space, u, at)[j];
    double sum = -ps_row_at(ps_table_row(op->decay, at.i, at.k), (size_t)j) * own;
    for (int l = 0; l < op->link_count; l++) {
        const int *by = op->offsets[l].by;
        double weight = ps_row_at(ps_table_row(&op->links[l], at.i, at.k), (size_t)j);
        ps_site next = {at.i + by[PS_X], ps_wrap(space->grid, PS_Z, at.k + by[PS_Z]), 0};
        if (weight != 0)
            sum += weight *
                   (ps_values(space, u, next)[ps_wrap(space->grid, PS_Y, j + by[PS_Y])] - own);
    }
    out[j] = scale * sum;
}

void ps_operator_apply(const ps_operator *op, double scale, ps_vector u, ps_site at, double *out)
{
    const ps_space *space = op->space;
    ps_arm arms[PS_MOST_LINKS];
    int count = 0;
    for (int l = 0; l < op->link_count; l++) {
        const int *by = op->offsets[l].by;
        ps_row weight = ps_table_row(&op->links[l], at.i, at.k);
        int rows = by[PS_Z] ? ps_wrap(space->grid, PS_Z, at.k + by[PS_Z]) - at.k : 0;
        if (weight.values != ps_zero_row.values)
            arms[count++] = (ps_arm){by[PS_X] * (ptrdiff_t)space->column_size +
                                         rows * (ptrdiff_t)space->stride + by[PS_Y],
                                     weight};
    }
    ps_row decay = ps_table_row(op->decay, at.i, at.k);
    space->kernels->apply(out, ps_values(space, u, at), scale, decay, arms, count, space->stride);
    if (ps_is_periodic(space->grid, PS_Y) && !space->transform) {
        apply_at_seam(op, scale, u, at, 0, out);
        apply_at_seam(op, scale, u, at, space->ny - 1, out);
    }
}
