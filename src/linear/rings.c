/* Tridiagonal solves on a periodic axis, by the formula of Sherman and Morrison.
 *
 * The link across the seam adds  p q'  to the matrix of the open line, where q'u is the first value
 * minus the last, and p has the link's two weights. With y and z the open line's solutions for r
 * and for p, the ring's is  u = y - z q'y / (1 + q'z). */
#include <string.h>

#include "linear/directions.h"

typedef struct {
    ps_linear base;
    ps_stage open_stage;
    ps_linear *open;
    int axis;
    ps_vector response; /* -z / (1 + q'z), so that closing a line only adds */
    double *gaps;       /* q'y: a column for each thread */

    const ps_vector *u; /* while solving along x */
    ps_hooks hooks;
} rings;

/* Lines along y or z, within one column. */
static size_t last_of_line(const rings *s)
{
    const ps_space *space = s->base.system.space;
    return s->axis == PS_Y ? (size_t)space->ny - 1 : space->column_size - space->stride;
}

/* Gives each value of a column the gap of its line. */
static void find_gaps(const rings *s, const double *column, double *gaps)
{
    const ps_space *space = s->base.system.space;
    size_t last = last_of_line(s), stride = space->stride;
    for (size_t row = 0; row < space->column_size; row += stride) {
        if (s->axis == PS_Y)
            ps_row_copy(gaps + row, (ps_row){(double[]){column[row] - column[row + last]}, 0},
                        (int)stride);
        else
            space->kernels->combine(gaps + row, 1, column, -1, column + last, stride);
    }
}

/* The same along x, for all columns. Collective over the strip axis. */
static void gather_gaps(const rings *s, ps_vector u, double *gaps)
{
    const ps_system *system = &s->base.system;
    const ps_space *space = system->space;
    memset(gaps, 0, space->column_size * sizeof *gaps);
    for (int end = 0; end < 2; end++) {
        int i = end ? space->grid->cells[PS_X] - 1 : 0;
        if (ps_contains(system->columns, i))
            space->kernels->add_scaled(gaps, end ? -1 : 1, ps_row_of(ps_column(u, i)),
                                       space->column_size);
    }
    ps_reduce(space->topology->strip, MPI_SUM, gaps, space->column_size);
}

static void close_column(const rings *s, ps_vector u, int i, const double *gaps)
{
    const ps_space *space = s->base.system.space;
    space->kernels->add_product(ps_column(u, i), ps_row_of(ps_column(s->response, i)), gaps,
                                space->column_size);
}

static void solve_bundle(const ps_linear *solver, ps_vector u, ps_range bundle, int thread)
{
    const rings *s = (const rings *)solver;
    double *gaps = s->gaps + (size_t)thread * solver->system.space->column_size;
    s->open->solve_bundle(s->open, u, bundle, thread);
    for (int i = bundle.begin; i < bundle.end; i++) {
        find_gaps(s, ps_column(u, i), gaps);
        close_column(s, u, i, gaps);
    }
}

static void close_bundle(void *context, int member, ps_range bundle, int thread)
{
    const rings *s = context;
    for (int i = bundle.begin; i < bundle.end; i++)
        close_column(s, s->u[member], i, s->gaps + (size_t)member * s->response.column_size);
    if (s->hooks.after)
        s->hooks.after(s->hooks.context, member, bundle, thread);
}

static ps_status solve(ps_linear *solver, const ps_vector *u, int count, ps_hooks hooks)
{
    rings *s = (rings *)solver;
    s->u = u;
    s->hooks = hooks;
    PS_TRY(s->open->solve(s->open, u, count, (ps_hooks){hooks.before, NULL, hooks.context}));
    for (int member = 0; member < count; member++)
        gather_gaps(s, u[member], s->gaps + (size_t)member * s->response.column_size);
    ps_run_after(&solver->system, (ps_hooks){NULL, close_bundle, s}, count);
    return PS_OK;
}

/* Link 0 leads back, and so crosses the seam from the first node; link 1 from the last. */
static void write_seam(const rings *s, const ps_operator *op)
{
    const ps_system *system = &s->base.system;
    const ps_space *space = system->space;
    int last = space->grid->cells[s->axis] - 1;
    for (ps_site at = {system->columns.begin, 0, 0}; at.i < system->columns.end; at.i++) {
        for (at.k = 0; at.k < space->nz; at.k++) {
            double *row = ps_values(space, s->response, at);
            for (int j = 0; j < space->ny; j++) {
                int index[] = {at.i, j, at.k}, end = index[s->axis] == last;
                double weight = ps_row_at(ps_table_row(&op->links[end], at.i, at.k), (size_t)j);
                row[j] = end || index[s->axis] == 0 ? (1 - 2 * end) * s->base.shift * weight : 0;
            }
        }
    }
}

static ps_status update(ps_linear *solver, const ps_operator *op)
{
    rings *s = (rings *)solver;
    const ps_system *system = &solver->system;
    PS_TRY(ps_linear_update(s->open, solver->shift));
    write_seam(s, op);
    for (int b = 0; s->axis != PS_X && b < ps_bundle_count(system); b++)
        s->open->solve_bundle(s->open, s->response, ps_bundle(system, b), 0);
    if (s->axis == PS_X) {
        PS_TRY(s->open->solve(s->open, &s->response, 1, (ps_hooks){0}));
        gather_gaps(s, s->response, s->gaps);
    }
    for (int i = system->columns.begin; i < system->columns.end; i++) {
        double *column = ps_column(s->response, i);
        if (s->axis != PS_X)
            find_gaps(s, column, s->gaps);
        for (size_t n = 0; n < s->response.column_size; n++)
            column[n] /= -1 - s->gaps[n];
    }
    return PS_OK;
}

ps_status ps_rings_set_up(ps_scope *scope, const ps_system *system, const ps_solver *lines,
                          ps_linear **solver)
{
    const ps_space *space = system->space;
    ps_system open = *system;
    rings *s;
    PS_NEW(scope, s, 1);
    *s = (rings){.base = {*system, .update = update},
                 .open_stage = *system->stage,
                 .axis = ps_max(system->stage->term.axis, PS_X)};
    if (s->axis == PS_X)
        s->base.solve = solve;
    else
        s->base.solve_bundle = solve_bundle;
    s->open_stage.term.is_open = true;
    open.stage = &s->open_stage;
    open.whole = NULL;
    PS_NEW(scope, s->gaps, (size_t)ps_max(space->threads, system->batch) * space->column_size);
    PS_TRY(ps_vector_create(scope, space, system->columns, &s->response));
    *solver = &s->base;
    return ps_linear_set_up_locally(scope, lines, &open, &s->open);
}
