#include "space/facets.h"

#include "space/outline.h"

enum { NO_OWNER = -1, MOST_PORTIONS = PS_AXES * PS_CELLS_AROUND / 2 };

/* What is costly to find out about a facet. Its corners lie in two columns, so two are kept. */
typedef struct {
    int column, owner;
    bool known;
    double slant;
} facet;

typedef struct {
    const ps_cells *cells;
    const ps_case *problem;
    ps_facet_visitor visitor;
    ps_outline outline;
    ps_point_evaluator *tests; /* for each boundary that has a `where` */
    facet *known;              /* NULL if every facet is simple */
} finder;

static bool lies_in(const finder *f, int owner, const int *cell, int face)
{
    const ps_grid *grid = &f->problem->grid;
    ps_line outer = {grid, true, PS_Y, {cell[PS_X], cell[PS_Y], cell[PS_Z]}, 1, .t = 0};
    double centre[PS_AXES];
    if (!f->problem->boundaries[owner].where)
        return true;
    outer.at[face / 2] += face % 2 ? 1 : -1;
    for (int axis = 0; axis < PS_AXES; axis++)
        centre[axis] = ps_coordinate(grid, axis, outer.at[axis], true);
    if (!ps_has_cell(grid, face / 2, outer.at[face / 2])) /* a field is mirrored too */
        outer.at[face / 2] = cell[face / 2];
    return fabs(ps_evaluate_point(&f->tests[owner], centre, &outer)) > 0;
}

static facet examine(const finder *f, const int *cell, int face, bool on_box)
{
    const ps_boundary *boundaries = f->problem->boundaries;
    unsigned place = 1U << (on_box ? face : PS_MASK_EDGE);
    facet found = {cell[PS_X], f->problem->boundary_count - 1, true, 1};
    while (found.owner != NO_OWNER &&
           !(boundaries[found.owner].places & place && lies_in(f, found.owner, cell, face)))
        found.owner--;
    if (!on_box && f->visitor.with_slants)
        found.slant = ps_outline_slant(&f->outline, cell, face);
    return found;
}

static facet facet_of(const finder *f, const int *cell, int face, bool on_box)
{
    const int *count = f->problem->grid.cells;
    if (!f->known)
        return examine(f, cell, face, on_box);
    size_t row = (size_t)(cell[PS_X] & 1) * (size_t)count[PS_Z] + (size_t)cell[PS_Z];
    facet *kept =
        &f->known[(row * (size_t)count[PS_Y] + (size_t)cell[PS_Y]) * PS_FACES + (size_t)face];
    if (!kept->known || kept->column != cell[PS_X])
        *kept = examine(f, cell, face, on_box);
    return *kept;
}

/* The area that a node gets from the side along `normal` of its cell `number`. */
static double corner_area(const ps_space *space, const int *node, const int *cell, int number,
                          int normal)
{
    const ps_grid *grid = space->grid;
    double area = 2 * space->measures.corner_volume / space->measures.unit[normal];
    for (int axis = 0; axis < grid->dims; axis++)
        if (axis != normal)
            area *= ps_measure_factor(&space->measures, axis, PS_HALF,
                                      ps_wrap(grid, axis, cell[axis]), !(number >> axis & 1));
    if (ps_is_radial(grid, normal))
        area *= ps_axis_weight(grid, normal, ps_grid_line(grid, normal, node[normal]));
    return area;
}

typedef struct {
    ps_portion portions[MOST_PORTIONS];
    int count;
} portion_list;

static void add_area(portion_list *list, int owner, int face, int number, double area)
{
    ps_portion *portion = list->portions, *end = portion + list->count;
    while (portion < end && (portion->owner != owner || portion->face != face))
        portion++;
    if (portion == end) {
        *portion = (ps_portion){.owner = owner, .face = face};
        list->count++;
    }
    portion->area += area;
    portion->by_cell[number] = area;
}

/* Bit c of `existing` and of `inside` is for cell c around the node. */
static void visit_node(const finder *f, const int *node, unsigned existing, unsigned inside)
{
    const ps_grid *grid = &f->problem->grid;
    portion_list list;
    list.count = 0;
    for (int number = 0, cell[PS_AXES]; number < 1 << grid->dims; number++) {
        if (!(inside >> number & 1))
            continue;
        (void)ps_find_cell(grid, node, number, cell);
        for (int axis = 0; axis < grid->dims; axis++) {
            int other = number ^ 1 << axis, face = 2 * axis + (other > number);
            bool on_box = !(existing >> other & 1);
            if (inside >> other & 1 || !(on_box || f->visitor.with_mask))
                continue;
            facet found = facet_of(f, cell, face, on_box);
            double area = found.slant * corner_area(f->cells->space, node, cell, number, axis) *
                          ps_corner_share(grid, ps_detached_corners(f->cells, cell),
                                          ps_opposite(grid, number), face);
            if (found.owner != NO_OWNER && area > 0)
                add_area(&list, found.owner, face, number, area);
        }
    }
    if (list.count)
        f->visitor.visit(f->visitor.context, node, list.portions, list.count);
}

/* The up to four rows of cells around a line of nodes, by their numbers without the bit for y. */
typedef struct {
    ps_row masks[PS_CELLS_AROUND];
    unsigned existing;
    bool crosses_facets; /* elsewhere than at its ends */
} cell_rows;

static cell_rows rows_around(const finder *f, int i, int k)
{
    const ps_grid *grid = &f->problem->grid;
    cell_rows rows = {.existing = 0};
    for (int number = 0; number < PS_CELLS_AROUND; number++)
        rows.masks[number] = ps_zero_row;
    for (int number = 0, cell[PS_AXES]; number < 1 << grid->dims; number++) {
        if (number >> PS_Y & 1)
            continue;
        bool exists = ps_find_cell(grid, (int[]){i, 1, k}, number, cell);
        ps_row *mask = &rows.masks[number];
        if (exists)
            *mask = ps_table_row(&f->cells->material[PS_MASK], cell[PS_X], cell[PS_Z]);
        rows.existing |= (unsigned)exists << number;
        rows.crosses_facets |= !exists;
        if (f->visitor.with_mask)
            rows.crosses_facets |= mask->mask || mask->values[0] != rows.masks[0].values[0];
    }
    return rows;
}

/* The bits of those rows whose cell j is in the body. */
static unsigned inside_at(const ps_grid *grid, const cell_rows *rows, int j)
{
    size_t at = grid->dims > 1 ? (size_t)ps_wrap(grid, PS_Y, j) : 0;
    unsigned inside = 0;
    for (int n = 0; n <= (grid->dims == 3 ? 4 : 0); n += 4) {
        inside |= (unsigned)(ps_row_at(rows->masks[n], at) != 0) << n;
        inside |= (unsigned)(ps_row_at(rows->masks[n + 1], at) != 0) << (n + 1);
    }
    return inside;
}

static void visit_line(const finder *f, int i, int k)
{
    const ps_grid *grid = &f->problem->grid;
    cell_rows rows = rows_around(f, i, k);
    unsigned all = (1U << (1 << grid->dims)) - 1;
    int count = ps_distinct_nodes(grid, PS_Y),
        stride = rows.crosses_facets ? 1 : ps_max(count - 1, 1);
    for (int j = 0; j < count; j += stride) {
        unsigned existing = 0, inside = 0;
        for (int side = 0; side < 1 + (grid->dims > 1); side++) {
            if (grid->dims > 1 && !ps_has_cell(grid, PS_Y, j - 1 + side))
                continue;
            existing |= rows.existing << 2 * side;
            inside |= inside_at(grid, &rows, j - 1 + side) << 2 * side;
        }
        if (inside && inside != all)
            visit_node(f, (int[]){i, j, k}, existing, inside);
    }
}

ps_status ps_visit_facets(ps_scope *scope, const ps_cells *cells, ps_range columns,
                          ps_facet_visitor visitor)
{
    PS_TEMPORARY(temporary, scope);
    const ps_case *problem = cells->space->problem;
    const ps_grid *grid = &problem->grid;
    finder f = {.cells = cells, .problem = problem, .visitor = visitor};
    f.visitor.with_mask &= cells->space->survey->masked;
    bool costly = f.visitor.with_mask && visitor.with_slants;
    PS_TRY(ps_outline_create(&temporary, problem, &f.outline));
    PS_NEW(&temporary, f.tests, problem->boundary_count);
    for (int b = 0; b < problem->boundary_count; b++) {
        if (problem->boundaries[b].where)
            PS_TRY(
                ps_point_evaluator_create(&temporary, problem->boundaries[b].where, &f.tests[b]));
        costly |= problem->boundaries[b].where != NULL;
    }
    if (costly)
        PS_NEW(&temporary, f.known,
               (size_t)grid->cells[PS_Y] * (size_t)grid->cells[PS_Z] * 2 * PS_FACES);
    columns = ps_clip(grid, PS_X, columns, ps_node_count(grid, PS_X));
    for (int i = columns.begin; i < columns.end; i++)
        for (int k = 0; k < ps_distinct_nodes(grid, PS_Z); k++)
            visit_line(&f, i, k);
    return PS_OK;
}
