#include "space/operator.h"

#include <math.h>

#include "formula/evaluate.h"
#include "space/transform.h"

typedef struct {
    ps_scope *scope;
    const ps_space *space;
    const ps_cells *cells;
    ps_term term;
    int link_count;
    ps_offset offsets[PS_MOST_LINKS];
    ps_evaluator **transfer[PS_FACES]; /* NULL where the face exchanges nothing */
    double *scratch;                   /* SCRATCH_LINES for each thread */
    double *stiffness[PS_AXES];        /* of each mode */
} assembler;

enum { SCRATCH_LINES = 1 + PS_CELLS_AROUND };

static double *scratch_of(const assembler *a, int thread)
{
    return a->scratch + (size_t)thread * SCRATCH_LINES * a->space->stride;
}

static ps_status add_transfer(const assembler *a, int thread, int face, ps_nodes nodes,
                              double *decay)
{
    const ps_case *problem = a->space->problem;
    int axis = face / 2, index = face % 2 ? problem->grid.cells[axis] : 0,
        skipped = index - nodes.at[axis];
    if (skipped < 0 || skipped >= (axis == PS_Y ? nodes.count : 1))
        return PS_OK;
    nodes.at[axis] = index;
    nodes.count = axis == PS_Y ? 1 : nodes.count;
    double *area = scratch_of(a, thread);
    ps_line line = {&problem->grid, false, PS_Y, {nodes.at[PS_X], nodes.at[PS_Y], nodes.at[PS_Z]},
                    nodes.count,    .t = 0};
    ps_row weights[PS_CELLS_AROUND];
    ps_cell_weights(a->cells, PS_MASK, face, &line, area + a->space->stride, weights);
    ps_row transfer = ps_evaluate_average(a->transfer[face][thread], &line, weights);
    ps_face_areas(a->cells, a->term, face, nodes, area);
    for (int n = 0; n < nodes.count; n++) {
        double value = area[n] > 0 ? ps_row_at(transfer, (size_t)n) : 0;
        if (!isfinite(value) || value < 0)
            return ps_refuse_key(a->scope, problem, problem->boundaries[face].section, "transfer",
                                 "must be finite and not negative, but is %g at %s", value,
                                 ps_place_on(&line, n).text);
        decay[skipped + n] += area[n] * value;
    }
    return PS_OK;
}

/* rows[0] gets the reaction and transfer, and the others each link, all divided by W. */
static ps_status assemble_nodes(const assembler *a, int thread, ps_nodes nodes, double *const *rows)
{
    double *mass = scratch_of(a, thread);
    ps_node_integrals(a->cells, a->term, PS_REACTION, nodes, rows[0]);
    for (int n = 0; a->term.axis != PS_ALL_AXES && n < nodes.count; n++)
        rows[0][n] /= a->space->grid->dims;
    for (int face = 0; face < PS_FACES; face++)
        if (a->transfer[face])
            PS_TRY(add_transfer(a, thread, face, nodes, rows[0]));
    for (int l = 0; l < a->link_count; l++)
        ps_link_weights(a->cells, a->term, a->offsets[l], nodes, rows[1 + l]);
    ps_node_integrals(a->cells, ps_whole_term(), PS_CAPACITY, nodes, mass);
    size_t padded = ps_padded(nodes.count);
    for (size_t n = 0; n < padded; n++)
        mass[n] = n < (size_t)nodes.count && mass[n] > 0 ? mass[n] : 1;
    for (int r = 0; r <= a->link_count; r++)
        a->space->kernels->map(PS_MAP_DIVIDE, rows[r], ps_row_of(rows[r]), ps_row_of(mass), padded);
    return PS_OK;
}

static void fold_link(const ps_box *box, ps_offset offset, ps_nodes nodes, double *link,
                      double *decay)
{
    ps_range leaving = {0, nodes.count};
    if (ps_contains(box->along[PS_X], nodes.at[PS_X] + offset.by[PS_X]) &&
        ps_contains(box->along[PS_Z], nodes.at[PS_Z] + offset.by[PS_Z]))
        leaving = offset.by[PS_Y] > 0 ? (ps_range){nodes.count - 1, nodes.count}
                                      : (ps_range){0, offset.by[PS_Y] < 0};
    for (int n = leaving.begin; n < leaving.end; n++) {
        decay[n] += link[n];
        link[n] = 0;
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
        PS_TRY(assemble_nodes(a, thread, nodes, rows));
        for (int l = 0; l < a->link_count; l++)
            fold_link(&a->space->box, a->offsets[l], nodes, rows[1 + l], rows[0]);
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
    PS_TRY(assemble_nodes(a, thread, node, rows));
    for (int l = 0; l < a->link_count; l++) {
        if (!a->offsets[l].by[PS_X]) {
            along[a->offsets[l].by[PS_Y] ? PS_Y : PS_Z] += one[1 + l][0];
            continue;
        }
        fold_link(&space->box, a->offsets[l], node, one[1 + l], one[0]);
        ps_row_copy(columns[1 + l], (ps_row){one[1 + l], 0}, (int)space->column_size);
    }
    for (int k = 0; k < space->nz; k++)
        for (int j = 0; j < space->ny; j++)
            columns[0][(size_t)k * space->stride + (size_t)j] =
                one[0][0] + along[PS_Y] * a->stiffness[PS_Y][j] +
                along[PS_Z] * a->stiffness[PS_Z][k];
    return PS_OK;
}

static ps_status prepare(assembler *a, int threads)
{
    const ps_space *space = a->space;
    a->link_count = ps_term_links(space, a->term, a->offsets);
    PS_NEW(a->scope, a->scratch, (size_t)threads * SCRATCH_LINES * space->stride);
    for (int face = 0; face < 2 * space->grid->dims; face++) {
        const ps_formula *transfer = space->problem->boundaries[face].node_transfer[face];
        if (ps_term_holds_face(space, a->term, face) && !ps_is_number(transfer, 0))
            PS_TRY(ps_evaluators_create(a->scope, space->kernels, transfer, space->ny, threads,
                                        &a->transfer[face]));
    }
    for (int axis = PS_Y; space->transform && axis < PS_AXES; axis++) {
        PS_NEW(a->scope, a->stiffness[axis], ps_length(space->box.along[axis]));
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
    assembler a = {.scope = &temporary, .space = space, .cells = &region->cells, .term = term};
    int threads = ps_threads_for(space, columns);
    PS_TRY(prepare(&a, threads));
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

void ps_operator_apply(const ps_operator *op, double scale, ps_vector u, ps_site at, double *out)
{
    const ps_space *space = op->space;
    ps_arm arms[PS_MOST_LINKS];
    int count = 0;
    for (int l = 0; l < op->link_count; l++) {
        const int *by = op->offsets[l].by;
        ps_row weight = ps_table_row(&op->links[l], at.i, at.k);
        if (weight.values != ps_zero_row.values)
            arms[count++] = (ps_arm){by[PS_X] * (ptrdiff_t)space->column_size +
                                         by[PS_Z] * (ptrdiff_t)space->stride + by[PS_Y],
                                     weight};
    }
    ps_row decay = ps_table_row(op->decay, at.i, at.k);
    space->kernels->apply(out, ps_values(space, u, at), scale, decay, arms, count, space->stride);
}
