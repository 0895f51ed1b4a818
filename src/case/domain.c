#include "case/domain.h"

#include <float.h>

enum { MOST_LINES = 10000 };
static const double MOST_NODES = 1e13, MOST_ACROSS = 1e9, MOST_CELLS = 1e8, MOST_UNEVEN_CELLS = 1e7;
static const char *const axis_keys[PS_AXES] = {"x", "y", "z"};
static const char *const spacing_keys[PS_AXES] = {"spacing_x", "spacing_y", "spacing_z"};

ps_status ps_domain_dimension(ps_scope *scope, ps_case *problem)
{
    const char *spacing = ps_case_sets(problem, "domain", "spacing") ? "spacing" : NULL;
    for (int axis = 0; axis < PS_AXES && !spacing; axis++)
        if (ps_case_sets(problem, "domain", spacing_keys[axis]))
            spacing = spacing_keys[axis];
    problem->grid.dims = problem->domain.cells.count;
    if (problem->grid.dims && spacing)
        return ps_refuse_key(
            scope, problem, "domain", spacing,
            "give this or cells, not both; on the command line, domain.%s= removes it", spacing);
    if (!spacing)
        return problem->grid.dims
                   ? PS_OK
                   : ps_refuse_key(scope, problem, "domain", "cells",
                                   "this key is required, as in cells = 100 100, or else spacing");
    problem->grid.dims = 1;
    for (int axis = 0; axis < PS_AXES; axis++)
        if (ps_case_sets(problem, "domain", axis_keys[axis]))
            problem->grid.dims = axis + 1;
    for (int axis = 0; axis < problem->grid.dims; axis++)
        if (!ps_case_sets(problem, "domain", axis_keys[axis]))
            return ps_refuse_key(scope, problem, "domain", axis_keys[axis],
                                 "with %s, each axis needs its grid lines", spacing);
    return PS_OK;
}

/* One axis, before it is refined. */
typedef struct {
    const double *lines;
    int pieces;
    double *counts; /* of each piece's cells; doubles, since they may pass every limit */
    double finest, coarsest, growth; /* all 1 for equal cells */
} cut_axis;

static double length_of(const cut_axis *a, int piece)
{
    return a->lines[piece + 1] - a->lines[piece];
}

/* The width of a cell that is so many from the nearer end, before it shrinks to fit. */
static double graded_width(const cut_axis *a, double from_end)
{
    return fmin(a->finest * pow(a->growth, from_end), a->coarsest);
}

static double graded_count(const cut_axis *a, double length)
{
    double count = 0, width = a->finest, left = length * (1 - 1e-12);
    while (left > 0 && width < a->coarsest && a->growth > 1 && count <= MOST_UNEVEN_CELLS) {
        left -= width;
        count++;
        width = graded_width(a, floor(count / 2));
    }
    return count + fmax(ceil(left / width), 0);
}

/* Each further cell goes to the piece whose cells are widest. */
static void share_cells(const cut_axis *a, int cells)
{
    double whole = a->lines[a->pieces] - a->lines[0], left = cells;
    for (int p = 0; p < a->pieces; p++)
        left -= a->counts[p] = fmax(floor((cells - a->pieces) * (length_of(a, p) / whole)), 1);
    for (int more = (int)left; more > 0; more--) {
        int widest = 0;
        for (int p = 1; p < a->pieces; p++)
            if (length_of(a, p) / a->counts[p] > length_of(a, widest) / a->counts[widest])
                widest = p;
        a->counts[widest]++;
    }
}

static ps_status count_cells(ps_scope *scope, const ps_case *problem, int axis, cut_axis *a)
{
    const ps_domain *domain = &problem->domain;
    const ps_list *lines = &domain->lines[axis];
    const ps_list *spacing =
        domain->axis_spacing[axis].count ? &domain->axis_spacing[axis] : &domain->spacing;
    if (lines->count < 2 || lines->count > MOST_LINES)
        return ps_refuse_key(scope, problem, "domain", axis_keys[axis],
                             "give two numbers or more, up to %d", MOST_LINES);
    *a = (cut_axis){lines->values, lines->count - 1, NULL, 1, 1, 1};
    PS_NEW(scope, a->counts, a->pieces);
    if (domain->cells.count && domain->cells.along[axis] < a->pieces)
        return ps_refuse_key(scope, problem, "domain", "cells",
                             "the %d pieces along %s need a cell each", a->pieces, axis_keys[axis]);
    if (domain->cells.count) {
        share_cells(a, domain->cells.along[axis]);
        return PS_OK;
    }
    if (!spacing->count)
        return ps_refuse_key(scope, problem, "domain", spacing_keys[axis], "give this or spacing");
    *a = (cut_axis){a->lines,           a->pieces,          a->counts,
                    spacing->values[0], spacing->values[1], domain->growth};
    for (int p = 0; p < a->pieces; p++)
        a->counts[p] = fmax(graded_count(a, length_of(a, p)), a->pieces == 1 ? 2 : 1);
    return PS_OK;
}

static double total_cells(const cut_axis *a)
{
    double total = 0;
    for (int p = 0; p < a->pieces; p++)
        total += a->counts[p];
    return total;
}

/* Pieces that happen to have equal cells keep the fast paths too. */
static bool has_equal_cells(const cut_axis *a)
{
    double first = a->lines[0], last = a->lines[a->pieces], before = 0, total = total_cells(a);
    double rounding = 4 * DBL_EPSILON * fmax(fabs(first), fabs(last));
    bool equal = true;
    for (int p = 0; p < a->pieces; p++) {
        equal &= fabs(first + (last - first) * (before / total) - a->lines[p]) <= rounding &&
                 (a->counts[p] <= 2 || graded_width(a, 1) == a->finest);
        before += a->counts[p];
    }
    return equal;
}

static void place_piece(const cut_axis *a, int piece, int refine, double *lines)
{
    int count = (int)a->counts[piece];
    double sum = 0, before = 0;
    for (int cell = 0; cell < count; cell++)
        sum += graded_width(a, ps_min(cell, count - 1 - cell));
    for (int cell = 0; cell < count; cell++) {
        double width = graded_width(a, ps_min(cell, count - 1 - cell));
        for (int part = 0; part < refine; part++)
            *lines++ =
                a->lines[piece] + length_of(a, piece) * ((before + width * part / refine) / sum);
        before += width;
    }
    *lines = a->lines[piece + 1];
}

static ps_status place_lines(ps_scope *scope, const ps_case *problem, const cut_axis *a, int axis,
                             int refine, ps_grid *grid)
{
    double *lines, size = fmax(fabs(a->lines[0]), fabs(a->lines[a->pieces]));
    grid->cells[axis] = (int)total_cells(a) * refine;
    grid->extent[axis][0] = a->lines[0];
    grid->extent[axis][1] = a->lines[a->pieces];
    if (has_equal_cells(a))
        return PS_OK;
    PS_NEW(scope, lines, grid->cells[axis] + 1);
    grid->lines[axis] = lines;
    for (int p = 0; p < a->pieces; lines += (size_t)a->counts[p++] * (size_t)refine)
        place_piece(a, p, refine, lines);
    if (ps_finest_width(grid, axis) < 4096 * DBL_EPSILON * size)
        return ps_refuse_key(scope, problem, "domain", axis_keys[axis],
                             "a cell of width %g is lost in the rounding of these coordinates; "
                             "merge lines that nearly meet, or move the origin",
                             ps_finest_width(grid, axis));
    return PS_OK;
}

static ps_status check_size(ps_scope *scope, const ps_case *problem, const cut_axis *axes)
{
    const char *key = problem->domain.cells.count ? "cells" : "spacing";
    double nodes = 1, across = 1;
    if (problem->domain.refine > 1)
        key = "refine";
    for (int axis = 0; axis < problem->grid.dims; axis++) {
        double cells = total_cells(&axes[axis]) * problem->domain.refine;
        double most = has_equal_cells(&axes[axis]) ? MOST_CELLS : MOST_UNEVEN_CELLS;
        if (cells > most)
            return ps_refuse_key(scope, problem, "domain", key,
                                 "this gives more cells along %s than the limit of %g",
                                 axis_keys[axis], most);
        if (cells < 3 && problem->domain.periodic >> axis & 1)
            return ps_refuse_key(scope, problem, "domain", "periodic",
                                 "a periodic axis needs three cells or more");
        nodes *= cells + 1;
        across *= axis == PS_X ? 1 : cells + 1;
    }
    if (nodes > MOST_NODES || across > MOST_ACROSS)
        return ps_refuse_key(scope, problem, "domain", key,
                             "passes the limit of %g nodes, or of 1e9 across x", MOST_NODES);
    return PS_OK;
}

static ps_status check_shape(ps_scope *scope, const ps_case *problem)
{
    const ps_domain *domain = &problem->domain;
    int dims = problem->grid.dims;
    if (domain->periodic >> dims)
        return ps_refuse_key(scope, problem, "domain", "periodic", "a %dD problem has no such axis",
                             dims);
    if (domain->geometry == PS_CARTESIAN)
        return PS_OK;
    if (dims > (domain->geometry == PS_CYLINDRICAL ? 2 : 1))
        return ps_refuse_key(
            scope, problem, "domain", "geometry",
            "a cylinder has only the radius x and the axis y, and a sphere only x, "
            "but the problem is %dD",
            dims);
    if (domain->lines[PS_X].values[0] < 0)
        return ps_refuse_key(scope, problem, "domain", "x",
                             "x is the radius, which cannot be negative");
    if (domain->periodic & 1U << PS_X)
        return ps_refuse_key(scope, problem, "domain", "periodic",
                             "x is the radius, which cannot be periodic");
    return PS_OK;
}

ps_status ps_domain_grid(ps_scope *scope, ps_case *problem)
{
    const ps_domain *domain = &problem->domain;
    ps_grid plain = {problem->grid.dims,
                     {1, 1, 1},
                     {{0, 1}, {0, 1}, {0, 1}},
                     .geometry = domain->geometry,
                     .periodic = domain->periodic};
    cut_axis axes[PS_AXES] = {{0}};
    PS_TRY(check_shape(scope, problem));
    for (int axis = 0; axis < plain.dims; axis++)
        PS_TRY(count_cells(scope, problem, axis, &axes[axis]));
    PS_TRY(check_size(scope, problem, axes));
    problem->grid = problem->unrefined = plain;
    for (int axis = 0; axis < plain.dims; axis++) {
        PS_TRY(place_lines(scope, problem, &axes[axis], axis, 1, &problem->unrefined));
        PS_TRY(place_lines(scope, problem, &axes[axis], axis, domain->refine, &problem->grid));
    }
    return PS_OK;
}
