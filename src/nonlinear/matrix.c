#include "nonlinear/matrix.h"

#include <math.h>

/* A linear solve need only be as good as the matrix. */
static const double TOLERANCE = 0.01;

void ps_matrix_drop(ps_matrix *m)
{
    ps_scope_close(&m->values);
    m->solver = NULL;
    m->shift = 0;
}

static void release(void *matrix)
{
    ps_matrix_drop(matrix);
}

static bool has_links(const ps_case *problem)
{
    bool found = problem->unknown_count == 1 || ps_is_mobile(problem);
    for (int b = 0; b < problem->boundary_count; b++)
        found |= !ps_is_number(problem->boundaries[b].transfer, 0);
    return found;
}

ps_status ps_matrix_create(ps_scope *scope, ps_system system, const ps_solver *kind, ps_matrix *m)
{
    const ps_space *space = system.region->space;
    ps_table *masses = &m->region.cells.node_masses;
    *m = (ps_matrix){scope, kind, *system.region, .has_links = has_links(space->problem),
                     .values.error = scope->error};
    m->system = (ps_system){&m->region, space,  system.stage,          system.columns,
                            1,          &m->op, .tolerance = TOLERANCE};
    PS_TRY(ps_table_of_variables(scope, (ps_shape){system.columns, space->nz, space->ny}, masses));
    m->diagonal = (ps_vector){NULL, system.columns.begin, 1, .column_size = space->column_size};
    if (ps_length(system.columns))
        m->diagonal.values = ps_variable_row(masses, system.columns.begin, 0);
    return ps_defer(scope, release, m);
}

ps_status ps_matrix_make(ps_matrix *m, double shift)
{
    ps_matrix_drop(m);
    if (m->has_links) {
        PS_TRY(ps_agree(m->scope, m->system.space->topology->strip,
                        ps_operator_create(&m->values, &m->region, ps_whole_term(),
                                           m->system.columns, &m->op)));
        PS_TRY(ps_linear_set_up(&m->values, m->kind, &m->system, &m->solver));
        PS_TRY(ps_linear_update(m->solver, shift));
    }
    m->shift = shift;
    return PS_OK;
}

bool ps_matrix_fits(const ps_matrix *m, double shift)
{
    return m->shift > 0 && fabs(log(shift / m->shift)) <= 0.25;
}

ps_status ps_matrix_solve(const ps_matrix *m, ps_vector vector, double error)
{
    if (!m->has_links)
        return PS_OK;
    m->solver->range = error / TOLERANCE;
    return m->solver->solve(m->solver, &vector, 1, (ps_hooks){0});
}
