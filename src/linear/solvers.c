#include "linear/solvers.h"

/* The last one serves wherever no other does. */
static const ps_solver *const solvers[] = {&ps_transform_solver, &ps_tridiagonal_solver,
                                           &ps_transport_solver, &ps_aggregation_solver,
                                           &ps_hypre_solver,     &ps_cholesky_solver};

static ps_footprint no_memory(const ps_solver_task *task)
{
    (void)task;
    return (ps_footprint){0, 0};
}

static double no_seconds(const ps_solver_task *task)
{
    (void)task;
    return 0;
}

const ps_solver ps_no_solver = {.name = "none",
                                .conserves = true,
                                .effort = 2,
                                .memory = no_memory,
                                .seconds = no_seconds,
                                .update_seconds = no_seconds};

const ps_variant *ps_solver_row(int number)
{
    return number < PS_COUNT(solvers) ? &solvers[number]->variant : NULL;
}

static bool serves(const ps_solver *solver, const ps_solver_task *task)
{
    return !solver->missing && (solver->takes_flow || !task->sizes->survey->flows) &&
           solver->can_solve(task);
}

const ps_solver *ps_choose_solver(const ps_solver_task *task, const ps_solver *preferred)
{
    if (preferred && serves(preferred, task))
        return preferred;
    for (int n = 0; n + 1 < PS_COUNT(solvers); n++) {
        const ps_solver *solver = solvers[n];
        if (serves(solver, task) && (!solver->pays || solver->pays(task)))
            return solver;
    }
    return solvers[PS_COUNT(solvers) - 1];
}
