/* Expanding the energy of a cell's corners gives a weighted graph. Each cell adds
 * 2 corner_volume d_aa / h_a^2 to its edges along a, and plus or minus
 * 2 corner_volume d_ab / (h_a h_b) to the two diagonals of its faces in the plane of a and b.
 * space/measures.h adapts these to uneven axes. */
#include "space/integrals.h"

#include <string.h>

#include "space/contacts.h"

/* Which cells hold a node and its neighbour, and where the term's weight is taken. */
typedef struct {
    const ps_cells *cells;
    ps_term term;
    ps_offset offset;
    bool at_centres;
    ps_role roles[PS_AXES];
} stencil;

/* The weight of the cell before a node (side 0) or after it (side 1); 0 if it does not count. */
static inline double side_weight(const stencil *s, int axis, int node, int side)
{
    const ps_space *space = s->cells->space;
    int cell = node - 1 + side, by = s->offset.by[axis];
    if (!ps_has_cell(space->grid, axis, cell) || by == (side ? -1 : 1))
        return 0;
    cell = ps_wrap(space->grid, axis, cell);
    double weight = ps_measure_factor(&space->measures, axis, s->roles[axis], cell, !side);
    if (s->term.rho[axis])
        weight *= s->term.rho[axis][2 * cell + (s->at_centres || by ? 1 : 2 * !side)];
    return weight;
}

/* The up to four rows of cells around a line of nodes. */
typedef struct {
    ps_row rows[4];
    double weights[4];
} cell_rows;

/* Added in pairs, so that equal cells give exactly equal coefficients at and away from faces. */
static inline double sum_rows(const cell_rows *c, int j)
{
    size_t at = (size_t)j;
    return (c->weights[0] * ps_row_at(c->rows[0], at) + c->weights[1] * ps_row_at(c->rows[1], at)) +
           (c->weights[2] * ps_row_at(c->rows[2], at) + c->weights[3] * ps_row_at(c->rows[3], at));
}

/* The same for several cells. Rows that do not count leave the sums as they are. */
static void sum_run(const cell_rows *c, int first, int count, double *sums)
{
    const double *rows[4] = {0};
    double weights[4] = {0};
    int used = 0;
    bool all_vary = true;
    for (int n = 0; n < 4; n++) {
        if (c->weights[n] == 0)
            continue;
        all_vary &= c->rows[n].mask != 0;
        rows[used] = c->rows[n].values + (c->rows[n].mask & (size_t)first);
        weights[used++] = c->weights[n];
    }
    if (all_vary && used == 2) { // NOLINT(bugprone-branch-clone): it does not see into `omp simd`
#pragma omp simd
        for (int n = 0; n < count; n++)
            sums[n] = weights[0] * rows[0][n] + weights[1] * rows[1][n];
    } else if (all_vary && used == 4) {
#pragma omp simd
        for (int n = 0; n < count; n++)
            sums[n] = (weights[0] * rows[0][n] + weights[1] * rows[1][n]) +
                      (weights[2] * rows[2][n] + weights[3] * rows[3][n]);
    } else {
        for (int n = 0; n < count; n++)
            sums[n] = sum_rows(c, first + n);
    }
}

/* ps_corner_share for a corner or its link. A cell with detached corners loses its diagonal links,
 * which alone could make it indefinite. */
static double corner_share(const stencil *s, unsigned detached, int corner)
{
    int along = 0;
    for (int axis = 0; axis < PS_AXES; axis++)
        along |= (s->offset.by[axis] != 0) << axis;
    if (!along || !detached)
        return ps_corner_share(s->cells->space->grid, detached, corner, PS_IN_VOLUME);
    return __builtin_popcount((unsigned)along) == 1 && !(detached >> corner & 1) &&
           !(detached >> (corner ^ along) & 1);
}

/* What each cell around one node gives to it. Returns the sum. */
static double cell_terms(const stencil *s, int material, const int *node, double *terms)
{
    const ps_grid *grid = s->cells->space->grid;
    double sum = 0;
    for (int number = 0, cell[PS_AXES]; number < 1 << grid->dims; number++) {
        terms[number] = 0;
        if (!ps_find_cell(grid, node, number, cell))
            continue;
        terms[number] =
            ps_cell_value(s->cells, material, cell) *
            corner_share(s, ps_detached_corners(s->cells, cell), ps_opposite(grid, number));
        for (int axis = 0; axis < grid->dims; axis++)
            terms[number] *= side_weight(s, axis, node[axis], number >> axis & 1);
        sum += terms[number];
    }
    return sum;
}

static bool passes_contacts(const ps_cells *cells, ps_nodes nodes)
{
    const ps_grid *grid = cells->space->grid;
    for (int n = 0; cells->detached.rows && n < 4; n++)
        if (!ps_row_is(ps_table_row(
                           &cells->detached, ps_cell_beside(grid, PS_X, nodes.at[PS_X], n & 1),
                           ps_wrap(grid, PS_Z, ps_cell_beside(grid, PS_Z, nodes.at[PS_Z], n >> 1))),
                       0))
            return true;
    return false;
}

/* The same as the loop below, for the nodes j of a range that have a cell on both sides. */
static void sum_inner_nodes(const stencil *s, const cell_rows *c, double scale, ps_range range,
                            double *out)
{
    enum { CHUNK = 256 };
    const double *factors = s->cells->space->measures.factors[PS_Y][s->roles[PS_Y]];
    double takes_before = s->offset.by[PS_Y] != 1, takes_after = s->offset.by[PS_Y] != -1,
           sums[CHUNK + 1];
    for (int first = range.begin; first < range.end; first += CHUNK, out += CHUNK) {
        int count = ps_min(CHUNK, range.end - first);
        sum_run(c, first - 1, count + 1, sums);
        for (int n = 0; factors && n < count; n++)
            out[n] = scale * (takes_before * factors[2 * (size_t)(first + n) - 1] * sums[n] +
                              takes_after * factors[2 * (size_t)(first + n)] * sums[n + 1]);
        if (factors)
            continue;
#pragma omp simd
        for (int n = 0; n < count; n++)
            out[n] = scale * (takes_before * sums[n] + takes_after * sums[n + 1]);
    }
}

static void sum_rows_of_cells(const stencil *s, int material, double scale, ps_nodes nodes,
                              double *out)
{
    cell_rows c;
    const ps_grid *grid = s->cells->space->grid;
    bool uniform = !s->term.rho[PS_Y] && ps_is_even(grid, PS_Y);
    for (int n = 0; n < 4; n++) {
        c.weights[n] = side_weight(s, PS_X, nodes.at[PS_X], n & 1) *
                       side_weight(s, PS_Z, nodes.at[PS_Z], n >> 1);
        c.rows[n] = c.weights[n] == 0
                        ? ps_zero_row
                        : ps_table_row(&s->cells->material[material], nodes.at[PS_X] - 1 + (n & 1),
                                       ps_wrap(grid, PS_Z, nodes.at[PS_Z] - 1 + (n >> 1)));
        uniform &= !c.rows[n].mask;
    }
    for (int n = 0; n < nodes.count; n++) {
        int j = nodes.at[PS_Y] + n;
        double before = side_weight(s, PS_Y, j, 0), after = side_weight(s, PS_Y, j, 1);
        if (before != 0)
            before *= sum_rows(&c, ps_wrap(grid, PS_Y, j - 1));
        if (after != 0)
            after *= sum_rows(&c, ps_wrap(grid, PS_Y, j));
        double sum = scale * (before + after);
        out[n] = sum;
        while (uniform && j > 0 && n + 2 < nodes.count) /* only the ends of the line can differ */
            out[++n] = sum;
        if (!uniform && !s->term.rho[PS_Y] && n + 2 < nodes.count) {
            sum_inner_nodes(s, &c, scale, (ps_range){j + 1, nodes.at[PS_Y] + nodes.count - 1},
                            out + n + 1);
            n = nodes.count - 2;
        }
    }
}

static void sum_cells(const stencil *s, int material, double scale, ps_nodes nodes, double *out)
{
    double terms[PS_CELLS_AROUND];
    if (!passes_contacts(s->cells, nodes))
        sum_rows_of_cells(s, material, scale, nodes, out);
    else
        for (int n = 0; n < nodes.count; n++, nodes.at[PS_Y]++)
            out[n] = scale * cell_terms(s, material, nodes.at, terms);
}

void ps_cell_weights(const ps_cells *cells, int material, const ps_line *line, double *room,
                     ps_row weights[PS_CELLS_AROUND])
{
    stencil s = {.cells = cells, .term = ps_whole_term()};
    size_t stride = ps_padded(line->count);
    int node[] = {line->at[PS_X], line->at[PS_Y], line->at[PS_Z]};
    for (size_t n = 0; n < (size_t)line->count; n++, node[line->axis]++) {
        double terms[PS_CELLS_AROUND] = {0}, sum = cell_terms(&s, material, node, terms);
        for (size_t number = 0; number < PS_CELLS_AROUND; number++)
            room[number * stride + n] = sum > 0 ? terms[number] / sum : 0;
    }
    for (size_t number = 0; number < PS_CELLS_AROUND; number++)
        weights[number] = ps_row_of(room + number * stride);
}

void ps_node_integrals(const ps_cells *cells, ps_term term, int material, ps_nodes nodes,
                       double *out)
{
    const ps_range *box = cells->space->box.along;
    if (material == PS_CAPACITY && cells->node_masses.rows) {
        int j = ps_wrap(cells->space->grid, PS_Y, nodes.at[PS_Y]),
            k = ps_wrap(cells->space->grid, PS_Z, nodes.at[PS_Z]);
        ps_row masses = ps_table_row(&cells->node_masses, nodes.at[PS_X], k - box[PS_Z].begin);
        memcpy(out, masses.values + j - box[PS_Y].begin, (size_t)nodes.count * sizeof *out);
        return;
    }
    sum_cells(&(stencil){.cells = cells, .term = term}, material,
              cells->space->measures.corner_volume, nodes, out);
}

void ps_term_reaction(const ps_cells *cells, ps_term term, ps_nodes nodes, double *out)
{
    ps_node_integrals(cells, term, PS_REACTION, nodes, out);
    for (int n = 0; term.axis != PS_ALL_AXES && n < nodes.count; n++)
        out[n] /= cells->space->grid->dims;
}

void ps_link_conductances(const ps_cells *cells, ps_term term, ps_offset offset, ps_nodes nodes,
                          double *out)
{
    const ps_measures *measures = &cells->space->measures;
    /* With weights from edges, a term of a full tensor would be indefinite. */
    bool mixed = cells->space->survey->mixed;
    stencil s = {cells, term, offset, .at_centres = mixed};
    int a = PS_Z, b = PS_X; /* the first and the last axis of the link */
    for (int axis = 0; axis < PS_AXES; axis++) {
        s.roles[axis] = mixed ? PS_MEAN_HALF : PS_HALF;
        if (offset.by[axis]) {
            a = ps_min(a, axis);
            b = axis;
        }
    }
    s.roles[a] = s.roles[b] = a == b ? PS_ACROSS : PS_DIAGONAL;
    double scale = 2 * measures->corner_volume * offset.by[a] * offset.by[b] /
                   (measures->unit[a] * measures->unit[b]);
    sum_cells(&s, a == b ? PS_D11 + a : PS_D12 + a + b - 1, scale, nodes, out);
}

void ps_link_fluxes(const ps_cells *cells, int material, ps_offset offset, ps_nodes nodes,
                    double *out)
{
    const ps_measures *measures = &cells->space->measures;
    stencil s = {cells, ps_whole_term(), offset, .roles = {PS_HALF, PS_HALF, PS_HALF}};
    int axis = ps_link_axis(offset);
    s.roles[axis] = PS_THROUGH;
    sum_cells(&s, material, 2 * measures->corner_volume * offset.by[axis] / measures->unit[axis],
              nodes, out);
}

void ps_links_along_x(const ps_cells *cells, int material, int by, ps_range columns, double *out)
{
    const ps_measures *measures = &cells->space->measures;
    const ps_grid *grid = cells->space->grid;
    ps_role role = material == PS_D11 ? PS_ACROSS : PS_THROUGH;
    double unit = measures->unit[PS_X],
           scale = 2 * measures->corner_volume / (unit * (role == PS_ACROSS ? unit : by));
    for (int cell = columns.begin - (by < 0); cell < columns.end - (by < 0); cell++)
        *out++ = !ps_has_cell(grid, PS_X, cell)
                     ? 0
                     : scale * (ps_measure_factor(measures, PS_X, role, ps_wrap(grid, PS_X, cell),
                                                  by < 0) *
                                ps_cell_value(cells, material, (int[]){cell, 0, 0}));
}

static int add_pair(ps_offset *offsets, int count, int a, int b, int sign)
{
    for (int way = -1; way <= 1; way += 2, count++) {
        offsets[count] = (ps_offset){{0}};
        offsets[count].by[b] = way * sign;
        offsets[count].by[a] = way;
    }
    return count;
}

/* A full tensor gets all its diagonal links, even zero ones: hypre knows only whole stencils. */
int ps_term_links(const ps_space *space, ps_term term, ps_offset *offsets)
{
    int count = 0, dims = space->grid->dims;
    for (int a = 0; a < dims; a++)
        if (term.axis == PS_ALL_AXES || term.axis == a)
            count = add_pair(offsets, count, a, a, 1);
    for (int a = 0; a < dims && term.axis == PS_ALL_AXES && space->survey->mixed; a++)
        for (int b = a + 1; b < dims; b++)
            count = add_pair(offsets, add_pair(offsets, count, a, b, 1), a, b, -1);
    return count;
}
