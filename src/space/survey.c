#include "space/survey.h"

#include <math.h>
#include <string.h>

#include "formula/evaluate.h"
#include "parallel/agree.h"
#include "space/contacts.h"

/* What each rank finds. They are combined by their maximum up to VOLUME; the rest are summed. */
enum {
    MIXED,
    MASKED,
    CONTACTS,
    REACTS,
    OUTRUNS,
    SPEED,
    PECLET,
    JUMP,
    DIFFUSIVITY,
    GROWTH,
    CAPACITY,
    INVERSE_CAPACITY,
    VARIES,
    VOLUME = VARIES + PS_AXES,
    FILLED,
    NEW_ROWS,
    FINDINGS
};

typedef struct {
    double of[PS_MATERIALS];
} cell;

typedef struct {
    ps_scope *scope;
    const ps_case *problem;
    ps_evaluator *evaluators[PS_MATERIALS];
    int count[PS_AXES]; /* 1 along an axis that no formula uses */
    int materials;      /* without v, if that is 0 */
    bool may_vanish;    /* D */
    double widest[PS_AXES];
    cell *column, *previous;
    double *found;
} scanner;

static ps_status refuse_cell(const scanner *s, int material, const ps_line *line, int j,
                             const char *fault, double value)
{
    const char *section = material == PS_MASK ? "domain" : "equation",
               *key = ps_material_key(s->problem, material);
    return ps_refuse_key(s->scope, s->problem, section, key, "%s at %s, where it is %g%s", fault,
                         ps_place_on(line, j).text, value,
                         isnan(value) ? ps_gap_hint(s->problem).text : "");
}

/* Scaled to a unit diagonal, so that units cannot overflow the determinant. Returns the largest
 * off-diagonal entry if D is not positive definite, and else 0. */
static int indefinite_entry(const cell *c)
{
    const double *d = c->of;
    if (d[PS_D12] == 0 && d[PS_D13] == 0 && d[PS_D23] == 0)
        return 0;
    double root[] = {sqrt(d[PS_D11]), sqrt(d[PS_D22]), sqrt(d[PS_D33])};
    double p = d[PS_D12] / root[0] / root[1], q = d[PS_D13] / root[0] / root[2],
           r = d[PS_D23] / root[1] / root[2];
    if (fabs(p) < 1 && 1 + 2 * p * q * r - p * p - q * q - r * r > 0)
        return 0;
    if (fabs(p) >= fmax(fabs(q), fabs(r)))
        return PS_D12;
    return fabs(q) >= fabs(r) ? PS_D13 : PS_D23;
}

static bool must_be_positive(int material)
{
    return material == PS_CAPACITY || (material >= PS_D11 && material <= PS_D33);
}

static ps_status check_cell(const scanner *s, const cell *c, const ps_line *line, int j)
{
    for (int m = 0; m < (c->of[PS_MASK] == 0 ? 1 : s->materials); m++) {
        if (!isfinite(c->of[m]))
            return refuse_cell(s, m, line, j, "not finite", c->of[m]);
        if (must_be_positive(m) && c->of[m] <= 0 &&
            (c->of[m] < 0 || m == PS_CAPACITY || !s->may_vanish))
            return refuse_cell(s, m, line, j,
                               m == PS_CAPACITY
                                   ? "not positive"
                                   : "D is not positive definite (a mask leaves cells out)",
                               c->of[m]);
    }
    int entry = c->of[PS_MASK] == 0 ? 0 : indefinite_entry(c);
    return entry ? refuse_cell(s, entry, line, j, "D is not positive definite", c->of[entry])
                 : PS_OK;
}

static void raise_to(double *largest, double value)
{
    *largest = value > *largest ? value : *largest;
}

static bool is_same(const cell *a, const cell *b)
{
    int differences = 0;
#pragma GCC unroll 12
    for (int m = 0; m < PS_MATERIALS; m++)
        differences |= a->of[m] != b->of[m];
    return !differences;
}

static void compare_cells(const scanner *s, const cell *a, const cell *b, int axis)
{
    if (is_same(a, b))
        return;
    bool both_inside = a->of[PS_MASK] != 0 && b->of[PS_MASK] != 0;
    for (int m = 0; m < (both_inside ? s->materials : 1); m++) {
        if (a->of[m] == b->of[m])
            continue;
        s->found[VARIES + axis] = 1;
        if (must_be_positive(m))
            raise_to(&s->found[JUMP],
                     a->of[m] > b->of[m] ? a->of[m] / b->of[m] : b->of[m] / a->of[m]);
    }
}

/* Along an axis that is scanned once, of the whole axis. */
static double measure_along(const scanner *s, int axis, int index)
{
    const ps_grid *grid = &s->problem->grid;
    if (ps_is_even(grid, axis))
        return s->count[axis] == 1 ? grid->cells[axis] : 1;
    double width = s->count[axis] == 1 ? grid->extent[axis][1] - grid->extent[axis][0]
                                       : ps_cell_width(grid, axis, index);
    return ps_axis_measure(grid, axis, ps_grid_line(grid, axis, index), width) /
           ps_mean_width(grid, axis);
}

/* Its volume is in cells of the mean widths. */
static void note_cell(const scanner *s, const cell *c, double volume)
{
    if (c->of[PS_MASK] == 0) {
        s->found[MASKED] = 1;
        return;
    }
    s->found[VOLUME] += volume;
    s->found[FILLED]++;
    raise_to(&s->found[MIXED], c->of[PS_D12] != 0 || c->of[PS_D13] != 0 || c->of[PS_D23] != 0);
    for (int m = PS_D11; m <= PS_D33; m++)
        if (c->of[m] > s->found[DIFFUSIVITY] * c->of[PS_CAPACITY])
            s->found[DIFFUSIVITY] = c->of[m] / c->of[PS_CAPACITY];
    raise_to(&s->found[CAPACITY], c->of[PS_CAPACITY]);
    raise_to(&s->found[INVERSE_CAPACITY], 1 / c->of[PS_CAPACITY]);
    raise_to(&s->found[REACTS], c->of[PS_REACTION] != 0);
    if (c->of[PS_REACTION] < 0)
        raise_to(&s->found[GROWTH], -c->of[PS_REACTION] / c->of[PS_CAPACITY]);
}

/* What the flow leaves the box with is forgotten, but it may go round a few times. The grid smears
 * a front as diffusion would. */
static void note_flow(const scanner *s, const cell *c, const int *at)
{
    const ps_grid *grid = &s->problem->grid;
    double duration = s->problem->steady ? INFINITY : s->problem->end - s->problem->start;
    for (int axis = 0; axis < grid->dims && c->of[PS_MASK] != 0; axis++) {
        double flow = fabs(c->of[PS_V1 + axis]), diffusion = c->of[PS_D11 + axis];
        if (flow == 0)
            continue;
        double width = s->count[axis] == 1 ? s->widest[axis] : ps_cell_width(grid, axis, at[axis]);
        double distance = flow / c->of[PS_CAPACITY] * duration;
        if (!ps_is_periodic(grid, axis) || s->problem->steady)
            distance = fmin(distance, 3 * (grid->extent[axis][1] - grid->extent[axis][0]));
        raise_to(&s->found[OUTRUNS], flow * width > (2 + 1e-9) * diffusion);
        raise_to(&s->found[SPEED], flow / c->of[PS_CAPACITY]);
        raise_to(&s->found[PECLET], distance / (diffusion / flow + width / 20));
    }
}

static unsigned is_inside(const cell *c)
{
    return c->of[PS_MASK] != 0;
}

static void note_contact(const scanner *s, unsigned inside)
{
    raise_to(&s->found[CONTACTS], ps_cells_with_node(inside) != inside);
}

/* Looks at the nodes between two columns of cells. At a face, a cell stands for its mirror image.
 */
static void find_contacts(const scanner *s, const cell *before, const cell *after)
{
    int ny = s->count[PS_Y], nz = s->count[PS_Z];
    for (int k = 0; k <= nz; k++) {
        size_t below = (size_t)ps_max(k - 1, 0) * (size_t)ny,
               above = (size_t)ps_min(k, nz - 1) * (size_t)ny;
        unsigned last = 0;
        for (size_t j = 0; j < (size_t)ny; j++) {
            unsigned layer = is_inside(before + below + j) | is_inside(after + below + j) << 1 |
                             is_inside(before + above + j) << 4 | is_inside(after + above + j) << 5;
            if (layer != last) {
                note_contact(s, (j ? last : layer) | layer << 2);
                note_contact(s, layer | layer << 2);
            }
            last = layer;
        }
    }
}

static void find_contacts_beside(const scanner *s, int i)
{
    if (s->problem->material[PS_MASK]->op == PS_OP_NUMBER)
        return;
    if (i > 0)
        find_contacts(s, s->previous, s->column);
    if (i == 0 || i + 1 == s->count[PS_X])
        find_contacts(s, s->column, s->column);
}

static bool is_same_row(const cell *a, const cell *b, int count)
{
    for (int j = 0; j < count; j++)
        if ((is_inside(a + j) || is_inside(b + j)) && !is_same(a + j, b + j))
            return false;
    return true;
}

/* Whether tables must store it. On an uneven grid, equal cells give different coefficients. */
static bool is_new_row(const scanner *s, const cell *row, int i, int k)
{
    const ps_grid *grid = &s->problem->grid;
    int ny = s->count[PS_Y];
    bool uniform = is_same_row(row, row + 1, ny - 1);
    if (!ps_is_even(grid, PS_Y))
        return !uniform || is_inside(row);
    return !uniform && !(k > 0 && ps_is_even(grid, PS_Z) && is_same_row(row, row - ny, ny)) &&
           !(i > 0 && ps_is_even(grid, PS_X) &&
             is_same_row(row, s->previous + (row - s->column), ny));
}

/* The column before a rank's share is scanned only to be compared with. */
static ps_status scan_column(const scanner *s, int i, ps_range share)
{
    int ny = s->count[PS_Y];
    for (int k = 0; k < s->count[PS_Z]; k++) {
        ps_line line = {&s->problem->grid, true, PS_Y, {i, 0, k}, ny, .t = 0};
        ps_row rows[PS_MATERIALS];
        double across = measure_along(s, PS_X, i) * measure_along(s, PS_Z, k);
        cell *cells = s->column + (size_t)k * (size_t)ny;
        for (int m = 0; m < s->materials; m++) {
            bool absent = m >= PS_D11 + line.grid->dims && m <= PS_D33;
            int same = absent ? PS_D11 : ps_first_with_formula(s->problem, m);
            rows[m] = same < m ? rows[same] : ps_evaluate(s->evaluators[m], &line);
            for (int j = 0; j < ny; j++)
                cells[j].of[m] = ps_row_at(rows[m], (size_t)j);
        }
        s->found[NEW_ROWS] += i >= share.begin && is_new_row(s, cells, i, k);
        for (int j = 0; j < ny && i >= share.begin; j++) {
            PS_TRY(check_cell(s, &cells[j], &line, j));
            note_cell(s, &cells[j], across * measure_along(s, PS_Y, j));
            if (s->materials > PS_V1)
                note_flow(s, &cells[j], (int[]){i, j, k});
            if (i > 0)
                compare_cells(s, &cells[j], &s->previous[cells + j - s->column], PS_X);
            if (j > 0)
                compare_cells(s, &cells[j], &cells[j - 1], PS_Y);
            if (k > 0)
                compare_cells(s, &cells[j], &cells[j - ny], PS_Z);
        }
    }
    return PS_OK;
}

static ps_status prepare_scanner(scanner *s, const ps_kernels *kernels)
{
    const ps_case *problem = s->problem;
    unsigned depends = 0;
    s->materials = ps_has_flow(problem) ? PS_MATERIALS : PS_V1;
    s->may_vanish = problem->is_named || ps_has_flow(problem);
    for (int m = 0; m < PS_MATERIALS; m++)
        depends |= problem->material[m]->depends;
    for (int axis = 0; axis < PS_AXES; axis++) {
        s->count[axis] = depends >> axis & 1 ? problem->grid.cells[axis] : 1;
        for (int n = 0; n < (problem->grid.lines[axis] ? problem->grid.cells[axis] : 1); n++)
            raise_to(&s->widest[axis], ps_cell_width(&problem->grid, axis, n));
    }
    for (int m = 0; m < s->materials; m++)
        PS_TRY(ps_evaluator_create(s->scope, kernels, problem->material[m], PS_Y, s->count[PS_Y],
                                   &s->evaluators[m]));
    PS_NEW(s->scope, s->column, (size_t)s->count[PS_Y] * (size_t)s->count[PS_Z]);
    PS_NEW(s->scope, s->previous, (size_t)s->count[PS_Y] * (size_t)s->count[PS_Z]);
    return PS_OK;
}

static ps_status scan_cells(ps_scope *scope, MPI_Comm comm, const ps_case *problem,
                            const ps_kernels *kernels, double *found)
{
    PS_TEMPORARY(temporary, scope);
    scanner s = {.scope = &temporary, .problem = problem, .found = found};
    memset(found + VOLUME, 0, (FINDINGS - VOLUME) * sizeof *found);
    PS_TRY(prepare_scanner(&s, kernels));
    ps_range share = ps_share(s.count[PS_X], ps_size(comm), ps_rank(comm));
    PS_TRY(ps_case_load_fields(&temporary, problem, share));
    for (int i = ps_max(share.begin - 1, 0); ps_length(share) && i < share.end; i++) {
        ps_status status = scan_column(&s, i, share);
        PS_TRY(ps_case_functions_status(scope, problem));
        PS_TRY(status);
        if (i >= share.begin)
            find_contacts_beside(&s, i);
        cell *done = s.column;
        s.column = s.previous;
        s.previous = done;
    }
    found[NEW_ROWS] /= (double)s.count[PS_X] * s.count[PS_Z];
    found[FILLED] /= (double)s.count[PS_X] * s.count[PS_Y] * s.count[PS_Z];
    return PS_OK;
}

static ps_status scan_fields(ps_scope *scope, MPI_Comm comm, const ps_case *problem)
{
    for (ps_field *field = problem->fields; field && !problem->borrows_fields;
         field = field->next) {
        ps_status status = ps_field_scan(scope, field, ps_size(comm), ps_rank(comm));
        if (status == PS_BAD_INPUT)
            status = ps_case_blame(scope, problem, field->section, field->key);
        PS_TRY(ps_agree(scope, comm, status));
        MPI_Allreduce(MPI_IN_PLACE, &field->checksum, 1, MPI_UINT64_T, MPI_SUM, comm);
        MPI_Allreduce(MPI_IN_PLACE, &field->gaps, 1, MPI_UINT64_T, MPI_SUM, comm);
        field->external.bounds = ps_join_over(comm, field->external.bounds);
    }
    return PS_OK;
}

static bool faces_are_transformable(const ps_case *problem)
{
    static const unsigned ALONG_X = 3;
    for (const ps_boundary *b = problem->boundaries;
         b < problem->boundaries + problem->boundary_count; b++)
        if (b->places & ALONG_X ? b->transfer->depends & ~(1U << PS_X)
                                : !ps_is_number(b->transfer, 0))
            return false;
    return !problem->patch_count && !problem->source_count;
}

/* The first unknown comes last, so the sums are its own. */
static ps_status scan_unknowns(ps_scope *scope, MPI_Comm comm, const ps_case *problem,
                               const ps_kernels *kernels, double *found)
{
    if (problem->next)
        PS_TRY(scan_unknowns(scope, comm, problem->next, kernels, found));
    return scan_cells(scope, comm, problem, kernels, found);
}

/* A flow that varies may be at rest in the beginning. */
static void note_flows(const ps_case *problem, const double *found, ps_survey *survey)
{
    static const double ASSUMED_PECLET = 100;
    survey->outruns_grid = found[OUTRUNS] != 0;
    survey->speed = found[SPEED];
    survey->peclet = found[PECLET];
    for (; problem; problem = problem->next) {
        survey->flows |= ps_has_flow(problem);
        if (problem->varying.material[PS_V1])
            survey->peclet = fmax(survey->peclet, ASSUMED_PECLET);
    }
}

ps_status ps_survey_take(ps_scope *scope, MPI_Comm comm, const ps_case *problem,
                         const ps_kernels *kernels, ps_survey *survey)
{
    double found[FINDINGS] = {[JUMP] = 1};
    PS_TRY(scan_fields(scope, comm, problem));
    PS_TRY(ps_agree(scope, comm, scan_unknowns(scope, comm, problem, kernels, found)));
    ps_reduce(comm, MPI_MAX, found, VOLUME);
    ps_reduce(comm, MPI_SUM, &found[VOLUME], FINDINGS - VOLUME);
    if (found[VOLUME] == 0)
        return ps_refuse_key(scope, problem, "domain", "mask",
                             "this is 0 in every cell, so no domain is left");
    *survey = (ps_survey){.mixed = found[MIXED] != 0,
                          .masked = found[MASKED] != 0,
                          .has_contacts = found[CONTACTS] != 0,
                          .reacts = found[REACTS] != 0,
                          .jump = found[JUMP],
                          .capacity_ratio = found[CAPACITY] * found[INVERSE_CAPACITY],
                          .diffusivity = found[DIFFUSIVITY],
                          .growth_rate = found[GROWTH],
                          .volume = found[VOLUME],
                          .filled = found[FILLED],
                          .new_rows = found[NEW_ROWS]};
    survey->has_contacts |= survey->masked && problem->grid.periodic; /* the scan has no seams */
    for (int axis = 0; axis < problem->grid.dims; axis++) {
        survey->volume *= ps_mean_width(&problem->grid, axis);
        survey->varies |= (unsigned)(found[VARIES + axis] != 0 || !ps_is_even(&problem->grid, axis))
                          << axis;
    }
    note_flows(problem, found, survey);
    survey->transformable = problem->is_linear && !survey->flows && !survey->mixed &&
                            !survey->masked && survey->varies <= 1U << PS_X &&
                            faces_are_transformable(problem);
    return PS_OK;
}

double ps_fastest_rate(const ps_grid *grid, const ps_survey *survey)
{
    double rate = 0;
    for (int axis = 0; axis < grid->dims; axis++)
        rate += 4 * survey->diffusivity / pow(ps_finest_width(grid, axis), 2) +
                2 * survey->speed / ps_finest_width(grid, axis);
    return rate;
}

double ps_crossing_rate(const ps_grid *grid, const ps_survey *survey)
{
    double across = 0;
    for (int axis = 0; axis < grid->dims; axis++)
        across = fmax(across, grid->extent[axis][1] - grid->extent[axis][0]);
    return (survey->diffusivity + across * survey->speed) / (across * across);
}
