/* Expanding the energy of a cell's corners gives a weighted graph. Each cell adds
 * 2 corner_volume d_aa / h_a^2 to its edges along a, and plus or minus
 * 2 corner_volume d_ab / (h_a h_b) to the two diagonals of its faces in the plane of a and b. */
#include "space/cells.h"

#include "formula/evaluate.h"

typedef struct {
    const ps_space *space;
    ps_evaluator **evaluators[PS_MATERIALS];
} sampler;

static ps_status fill_materials(void *context, int thread, int i, double *const *columns)
{
    const sampler *s = context;
    const ps_grid *grid = s->space->grid;
    int ny = grid->cells[PS_Y];
    for (int k = 0; k < grid->cells[PS_Z]; k++) {
        ps_line line = {grid, true, PS_Y, {i, 0, k}, ny, 0};
        ps_row mask = ps_evaluate(s->evaluators[PS_MASK][thread], &line);
        for (int m = 0; m < PS_MATERIALS; m++) {
            double *out = columns[m] + (size_t)k * ps_padded(ny);
            ps_row_copy(
                out, m == PS_MASK ? ps_unit_row : ps_evaluate(s->evaluators[m][thread], &line), ny);
            for (int j = 0; s->space->survey->masked && j < ny; j++)
                out[j] = ps_row_at(mask, (size_t)j) != 0 ? out[j] : 0;
        }
    }
    return PS_OK;
}

ps_status ps_cells_create(ps_scope *scope, const ps_space *space, ps_range columns, ps_cells *cells)
{
    PS_TEMPORARY(temporary, scope);
    const int *count = space->grid->cells;
    sampler s = {.space = space};
    int threads = ps_threads_for(space, columns);
    for (int m = 0; m < PS_MATERIALS; m++)
        PS_TRY(ps_evaluators_create(&temporary, space->kernels, space->problem->material[m],
                                    count[PS_Y], threads, &s.evaluators[m]));
    ps_range around =
        ps_intersect((ps_range){columns.begin - 1, columns.end}, (ps_range){0, count[PS_X]});
    cells->space = space;
    return ps_tables_build(scope, threads, (ps_shape){around, count[PS_Z], count[PS_Y]},
                           cells->material, PS_MATERIALS, fill_materials, &s);
}

ps_nodes ps_box_line(const ps_space *space, int i, int k)
{
    return (ps_nodes){{i, space->box.along[PS_Y].begin, space->box.along[PS_Z].begin + k},
                      space->ny};
}

/* Which cells hold a node and its neighbour, and where the term's weight is taken. */
typedef struct {
    const ps_cells *cells;
    ps_term term;
    ps_offset offset;
    bool at_centres;
} stencil;

/* The weight of the cell before a node (side 0) or after it (side 1); 0 if it does not count. */
static inline double side_weight(const stencil *s, int axis, int node, int side)
{
    int cell = node - 1 + side, by = s->offset.by[axis];
    if (cell < 0 || cell >= s->cells->space->grid->cells[axis] || by == (side ? -1 : 1))
        return 0;
    return s->term.rho[axis] ? s->term.rho[axis][s->at_centres ? 2 * cell + 1 : 2 * node + by] : 1;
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

static void sum_cells(const stencil *s, int material, double scale, ps_nodes nodes, double *out)
{
    cell_rows c;
    bool uniform = !s->term.rho[PS_Y];
    for (int n = 0; n < 4; n++) {
        c.weights[n] = side_weight(s, PS_X, nodes.at[PS_X], n & 1) *
                       side_weight(s, PS_Z, nodes.at[PS_Z], n >> 1);
        c.rows[n] = c.weights[n] == 0
                        ? ps_zero_row
                        : ps_table_row(&s->cells->material[material], nodes.at[PS_X] - 1 + (n & 1),
                                       nodes.at[PS_Z] - 1 + (n >> 1));
        uniform &= !c.rows[n].mask;
    }
    for (int n = 0; n < nodes.count; n++) {
        int j = nodes.at[PS_Y] + n;
        double before = side_weight(s, PS_Y, j, 0), after = side_weight(s, PS_Y, j, 1);
        double sum = scale * ((before != 0 ? before * sum_rows(&c, j - 1) : 0) +
                              (after != 0 ? after * sum_rows(&c, j) : 0));
        out[n] = sum;
        while (uniform && j > 0 && n + 2 < nodes.count) /* only the ends of the line can differ */
            out[++n] = sum;
    }
}

void ps_node_integrals(const ps_cells *cells, ps_term term, int material, ps_nodes nodes,
                       double *out)
{
    sum_cells(&(stencil){.cells = cells, .term = term}, material,
              ps_corner_volume(cells->space->grid), nodes, out);
}

void ps_face_areas(const ps_cells *cells, ps_term term, int face, ps_nodes nodes, double *out)
{
    const ps_grid *grid = cells->space->grid;
    sum_cells(&(stencil){.cells = cells, .term = term}, PS_MASK,
              2 * ps_corner_volume(grid) / ps_spacing(grid, face / 2), nodes, out);
}

void ps_link_weights(const ps_cells *cells, ps_term term, ps_offset offset, ps_nodes nodes,
                     double *out)
{
    const ps_grid *grid = cells->space->grid;
    int a = offset.by[PS_X] ? PS_X : offset.by[PS_Y] ? PS_Y : PS_Z;
    int b = offset.by[PS_Z] ? PS_Z : offset.by[PS_Y] ? PS_Y : PS_X;
    double scale = 2 * ps_corner_volume(grid) * offset.by[a] * offset.by[b] /
                   (ps_spacing(grid, a) * ps_spacing(grid, b));
    /* With weights from edges, a term of a full tensor would be indefinite. */
    stencil s = {cells, term, offset, cells->space->survey->mixed};
    sum_cells(&s, a == b ? PS_D11 + a : PS_D12 + a + b - 1, scale, nodes, out);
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

bool ps_term_holds_face(const ps_space *space, ps_term term, int face)
{
    return face < 2 * space->grid->dims && space->problem->faces[face].type != PS_DIRICHLET &&
           (term.axis == PS_ALL_AXES || term.axis == face / 2);
}
