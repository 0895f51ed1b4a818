#include "space/cells.h"

#include <string.h>

#include "formula/evaluate.h"
#include "space/contacts.h"

typedef struct {
    const ps_space *space;
    int count; /* of the materials with a formula of their own */
    ps_evaluator **evaluators[PS_MATERIALS];
} sampler;

static ps_status fill_materials(void *context, int thread, int i, double *const *columns)
{
    const sampler *s = context;
    const ps_grid *grid = s->space->grid;
    int ny = grid->cells[PS_Y];
    for (int k = 0; k < grid->cells[PS_Z]; k++) {
        ps_line line = {grid, true, PS_Y, {i, 0, k}, ny, .t = 0};
        ps_row mask = ps_evaluate(s->evaluators[PS_MASK][thread], &line);
        for (int m = 0; m < s->count; m++) {
            double *out = columns[m] + (size_t)k * ps_padded(ny);
            ps_row_copy(
                out, m == PS_MASK ? ps_unit_row : ps_evaluate(s->evaluators[m][thread], &line), ny);
            for (int j = 0; s->space->survey->masked && j < ny; j++)
                out[j] = ps_row_at(mask, (size_t)j) != 0 ? out[j] : 0;
        }
    }
    return PS_OK;
}

bool ps_find_cell(const ps_grid *grid, const int *node, int number, int *cell)
{
    bool exists = true;
    for (int axis = 0; axis < PS_AXES; axis++) {
        cell[axis] = axis < grid->dims ? node[axis] - 1 + (number >> axis & 1) : 0;
        exists &= ps_has_cell(grid, axis, cell[axis]);
        if (axis != PS_X)
            cell[axis] = ps_wrap(grid, axis, cell[axis]);
    }
    return exists;
}

static unsigned cells_inside(const ps_cells *cells, const int *node)
{
    const ps_grid *grid = cells->space->grid;
    unsigned inside = 0;
    for (int number = 0, cell[PS_AXES]; number < 1 << grid->dims; number++)
        if (ps_find_cell(grid, node, number, cell) && ps_cell_is_inside(cells, cell))
            inside |= 1U << number;
    return inside;
}

static ps_status fill_detached(void *context, int thread, int i, double *const *columns)
{
    (void)thread;
    const ps_cells *cells = context;
    const ps_grid *grid = cells->space->grid;
    int ny = grid->cells[PS_Y];
    for (int n = 0; n < ny * grid->cells[PS_Z]; n++) {
        int j = n % ny, k = n / ny;
        unsigned detached = 0;
        bool inside = ps_cell_is_inside(cells, (int[]){i, j, k});
        for (int corner = 0; inside && corner < 1 << grid->dims; corner++) {
            int node[] = {i + (corner & 1), j + (corner >> 1 & 1), k + (corner >> 2)};
            if (!(ps_cells_with_node(cells_inside(cells, node)) >> ps_opposite(grid, corner) & 1))
                detached |= 1U << corner;
        }
        columns[0][(size_t)k * ps_padded(ny) + (size_t)j] = detached;
    }
    return PS_OK;
}

unsigned ps_detached_corners(const ps_cells *cells, const int *cell)
{
    return cells->detached.rows ? (unsigned)ps_table_at(&cells->detached, cell) : 0;
}

ps_status ps_cells_create(ps_scope *scope, const ps_space *space, ps_range columns, ps_cells *cells)
{
    PS_TEMPORARY(temporary, scope);
    const int *count = space->grid->cells;
    sampler s = {.space = space};
    int threads = ps_threads_for(space, columns);
    ps_formula *const *formulas = space->problem->material;
    int table_of[PS_MATERIALS];
    ps_table tables[PS_MATERIALS];
    for (int m = 0; m < PS_MATERIALS; m++) {
        int same = ps_first_with_formula(space->problem, m);
        table_of[m] = same < m ? table_of[same] : s.count;
        if (same == m)
            PS_TRY(ps_evaluators_create(&temporary, space->kernels, formulas[m], count[PS_Y],
                                        threads, &s.evaluators[s.count++]));
    }
    ps_range around =
        ps_clip(space->grid, PS_X, (ps_range){columns.begin - 1, columns.end}, count[PS_X]);
    ps_shape shape = {around, count[PS_Z], count[PS_Y]}, with_neighbours = shape;
    with_neighbours.columns = ps_clip(space->grid, PS_X, ps_widen(around), count[PS_X]);
    *cells = (ps_cells){.space = space, .has_flow = ps_has_flow(space->problem)};
    PS_TRY(ps_tables_build(scope, threads, with_neighbours, tables, s.count, fill_materials, &s));
    for (int m = 0; m < PS_MATERIALS; m++)
        cells->material[m] = tables[table_of[m]];
    return ps_tables_build(scope, threads, shape, &cells->detached, space->survey->has_contacts,
                           fill_detached, cells);
}

ps_nodes ps_box_line(const ps_space *space, int i, int k)
{
    return (ps_nodes){{i, space->box.along[PS_Y].begin, space->box.along[PS_Z].begin + k},
                      space->ny};
}

double ps_corner_share(const ps_grid *grid, unsigned detached, int corner, int face)
{
    static const unsigned on_face[PS_FACES] = {0x55, 0xAA, 0x33, 0xCC, 0x0F, 0xF0};
    unsigned sharing = (1U << (1 << grid->dims)) - 1;
    if (!detached || detached >> corner & 1)
        return !detached;
    if (face != PS_IN_VOLUME)
        sharing &= on_face[face];
    return (double)__builtin_popcount(sharing) / __builtin_popcount(sharing & ~detached);
}
