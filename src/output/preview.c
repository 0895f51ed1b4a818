#include "output/preview.h"

#include "base/file.h"
#include "base/text.h"
#include "space/facets.h"

typedef struct {
    ps_scope *scope;
    const ps_case *problem;
    ps_cells cells;
    int through[PS_AXES]; /* the cell in which the cuts meet */
    double *areas;
    FILE *file;
    bool is_first;
    ps_status *status;
} previewer;

static void print_numbers(FILE *file, const char *before, const double *values, int count)
{
    (void)fprintf(file, "%s[", before);
    for (int n = 0; n < count; n++)
        (void)fprintf(file, "%s%s", n ? "," : "", ps_text_real(values[n]).text);
    (void)fputc(']', file);
}

static void print_lines(FILE *file, const ps_grid *grid)
{
    (void)fputs("\"lines\": [", file);
    for (int axis = 0; axis < grid->dims; axis++)
        for (int node = 0; node <= grid->cells[axis]; node++)
            (void)fprintf(file, "%s%s%s%s", axis || node ? "," : "", node ? "" : "[",
                          ps_text_real(ps_grid_line(grid, axis, node)).text,
                          node == grid->cells[axis] ? "]" : "");
    (void)fputs("],\n", file);
}

static void print_points(FILE *file, const ps_case *problem)
{
    (void)fputs("\"probes\": [", file);
    for (int n = 0; n < problem->probes.count; n++)
        print_numbers(file, n ? "," : "", problem->probes.at[n], problem->grid.dims);
    (void)fputs("],\n\"sources\": {", file);
    for (int n = 0; n < problem->source_count; n++) {
        (void)fprintf(file, "%s\"%s\": ", n ? "," : "", problem->sources[n].section);
        print_numbers(file, "", problem->sources[n].at.at[0], problem->grid.dims);
    }
    (void)fputs("},\n", file);
}

/* As runs of [count, d11, capacity], with x fastest; both are 0 outside the mask. */
static void print_materials(const previewer *p, int normal)
{
    const int *count = p->problem->grid.cells;
    int fast = normal == PS_X ? PS_Y : PS_X, slow = normal == PS_Z ? PS_Y : PS_Z, cell[PS_AXES];
    double run[3] = {0};
    cell[normal] = p->through[normal];
    (void)fputs(normal == PS_Z ? "[" : ",[", p->file);
    for (cell[slow] = 0; cell[slow] < count[slow]; cell[slow]++) {
        for (cell[fast] = 0; cell[fast] < count[fast]; cell[fast]++) {
            double diffusion = ps_cell_value(&p->cells, PS_D11, cell),
                   capacity = ps_cell_value(&p->cells, PS_CAPACITY, cell);
            if (run[0] > 0 && (diffusion != run[1] || capacity != run[2])) {
                print_numbers(p->file, "", run, 3);
                (void)fputc(',', p->file);
                run[0] = 0;
            }
            run[0]++;
            run[1] = diffusion;
            run[2] = capacity;
        }
    }
    print_numbers(p->file, "", run, 3);
    (void)fputs("]\n", p->file);
}

/* In the cells of the first cut, or in every n-th of a large one, with x fastest. */
static void print_fields(const previewer *p)
{
    enum { MOST_POINTS = 400 };
    const ps_grid *grid = &p->problem->grid;
    int step[] = {1 + (grid->cells[PS_X] - 1) / MOST_POINTS,
                  1 + (grid->cells[PS_Y] - 1) / MOST_POINTS};
    (void)fprintf(p->file, "\"field_steps\": [%d,%d],\n\"fields\": {", step[PS_X], step[PS_Y]);
    for (ps_field *field = p->problem->fields; field; field = field->next) {
        (void)fprintf(p->file, "\"%s\": [", field->external.name);
        for (int j = 0; j < grid->cells[PS_Y]; j += step[PS_Y]) {
            for (int i = 0; i < grid->cells[PS_X]; i += step[PS_X]) {
                double value;
                ps_field_sample(field,
                                &(ps_line){grid, true, PS_Y, {i, j, p->through[PS_Z]}, .count = 1},
                                &value);
                (void)fprintf(p->file, "%s%s", i || j ? "," : "",
                              isfinite(value) ? ps_text_real(value).text : "null");
            }
        }
        (void)fputs(field->next ? "],\n" : "]", p->file);
    }
    (void)fputs("},\n", p->file);
}

/* Each facet in a cut once, from its lowest corner, as [owner, face, i, j, k]. */
static void print_facets(void *context, const int *node, const ps_portion *portions, int count)
{
    previewer *p = context;
    const ps_grid *grid = &p->problem->grid;
    for (const ps_portion *portion = portions; portion < portions + count; portion++) {
        int number = ((1 << grid->dims) - 1) ^ (portion->face % 2) << portion->face / 2,
            cell[PS_AXES];
        bool is_cut = false;
        p->areas[portion->owner] += portion->area;
        if (portion->by_cell[number] == 0 || !ps_find_cell(grid, node, number, cell))
            continue;
        for (int axis = 0; axis < PS_AXES; axis++) {
            cell[axis] = ps_wrap(grid, axis, cell[axis]);
            is_cut |= cell[axis] == p->through[axis];
        }
        if (is_cut)
            (void)fprintf(p->file, "%s[%d,%d,%d,%d,%d]", p->is_first ? "" : ",", portion->owner,
                          portion->face, cell[PS_X], cell[PS_Y], cell[PS_Z]);
        p->is_first &= !is_cut;
    }
}

static void print_preview(FILE *file, const void *context)
{
    previewer p = *(const previewer *)context;
    const ps_case *problem = p.problem;
    const ps_grid *grid = &problem->grid;
    p.file = file;
    (void)fprintf(file, "{\"through\": [%d,%d,%d],\n", p.through[PS_X], p.through[PS_Y],
                  p.through[PS_Z]);
    print_lines(file, grid);
    print_points(file, problem);
    print_fields(&p);
    (void)fputs("\"materials\": [", file);
    for (int normal = PS_Z; normal >= (grid->dims == 3 ? PS_X : PS_Z); normal--)
        print_materials(&p, normal);
    (void)fputs("],\n\"facets\": [", file);
    *p.status = ps_visit_facets(p.scope, &p.cells, (ps_range){0, ps_distinct_nodes(grid, PS_X)},
                                (ps_facet_visitor){print_facets, &p, true, true});
    (void)fputs("],\n\"boundaries\": [", file);
    for (int b = 0; b < problem->boundary_count; b++)
        (void)fprintf(file, "%s{\"name\": \"%s\", \"type\": \"%s\", \"area\": %s}", b ? "," : "",
                      problem->boundaries[b].name,
                      ps_boundary_acts(&problem->boundaries[b])
                          ? problem->boundaries[b].kind->variant.word
                          : "insulated",
                      ps_text_real(p.areas[b]).text);
    (void)fputs("]}\n", file);
}

/* Without a point, the middle cell: grading puts it where the grid is fine. */
static void place_cuts(const ps_case *problem, const ps_preview *preview, int *through)
{
    const double *point = preview->has_point ? preview->through : NULL;
    if (!point && problem->probes.count)
        point = problem->probes.at[0];
    for (int axis = 0; axis < PS_AXES; axis++) {
        int cells = problem->grid.cells[axis];
        double at = point ? ps_locate(&problem->grid, axis, point[axis]) : cells / 2.0;
        through[axis] = (int)fmin(fmax(at, 0), cells - 1);
    }
}

ps_status ps_preview_write(ps_scope *scope, const ps_plan *request, const ps_preview *preview)
{
    PS_TEMPORARY(temporary, scope);
    const ps_case *problem = request->problem;
    ps_status status = PS_OK;
    ps_range columns = {0, ps_node_count(&problem->grid, PS_X)};
    previewer p = {.scope = &temporary, .problem = problem, .is_first = true, .status = &status};
    ps_space *space;
    PS_NEW(&temporary, space, 1);
    *space = (ps_space){
        .problem = problem, .survey = request->survey, .kernels = request->kernels, .threads = 1};
    PS_TRY(ps_space_init(&temporary, space, false));
    PS_TRY(ps_case_load_fields(&temporary, problem, ps_widen(columns)));
    PS_TRY(ps_cells_create(&temporary, space, columns, &p.cells));
    PS_NEW(&temporary, p.areas, problem->boundary_count);
    place_cuts(problem, preview, p.through);
    PS_TRY(ps_file_write(scope, preview->path, print_preview, &p));
    return status;
}
