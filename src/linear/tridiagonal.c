/* Terms whose links all lie along one axis: those of a splitting by axis, all in 1D, and all in the
 * transform basis. */
#include <math.h>

#include "linear/directions.h"
#include "linear/solvers.h"

static ps_status set_up(ps_scope *scope, const ps_system *system, ps_linear **solver)
{
    int axis = system->stage->term.axis;
    bool along_x = axis == PS_ALL_AXES || axis == PS_X;
    const ps_term *term = &system->stage->term;
    if (ps_is_periodic(system->space->grid, along_x ? PS_X : axis) && !term->is_open &&
        !term->rho[PS_X] && (along_x || !system->space->transform))
        return ps_rings_set_up(scope, system, &ps_tridiagonal_solver, solver);
    if (along_x)
        return ps_sweep_set_up(scope, system, solver);
    if (axis == PS_Y && !system->space->transform)
        return ps_lines_set_up(scope, system, solver);
    return ps_layers_set_up(scope, system, solver);
}

static bool has_lines(const ps_solver_task *task)
{
    return task->splitting == PS_DIMENSIONAL || task->sizes->dims == 1;
}

static bool has_modes(const ps_solver_task *task)
{
    return task->sizes->transformed;
}

/* Two tables of links, one of pivots, and two more where lines come in from another rank. */
static ps_footprint memory(const ps_solver_task *task)
{
    const ps_sizes *sizes = task->sizes;
    ps_range columns = task->stage->owned[task->rank];
    unsigned links = sizes->survey->varies, pivots = links;
    if (task->stage->term.axis == PS_X)
        pivots |= 1U << PS_X;
    if (task->stage->term.axis == PS_ALL_AXES && sizes->transformed)
        pivots = PS_ON_SPACE;
    bool joined = task->stage->sharing_ranks > 1 && task->rank > 0;
    double rings = sizes->periodic ? ps_length(columns) * sizes->column_bytes : 0;
    return (ps_footprint){.kept = rings + ps_table_bytes(sizes, links, 2, columns) +
                                  ps_table_bytes(sizes, pivots, 1 + 2 * joined, columns)};
}

/* A pass each way. Strips leave gaps out, and joining lines across ranks adds a pass and two scans.
 */
static double seconds(const ps_solver_task *task)
{
    double rounds = ceil(log2(task->stage->sharing_ranks));
    double passes = task->splitting == PS_DD ? 1.6 : 2 + (rounds > 0);
    return passes * ps_pass_seconds(task->sizes, ps_length(task->stage->owned[task->rank])) +
           2 * rounds * ps_message_seconds(task->sizes->column_bytes);
}

const ps_solver ps_tridiagonal_solver = {.variant.keys = "",
                                         .name = "tridiagonal",
                                         .takes_flow = true,
                                         .conserves = true,
                                         .effort = 1,
                                         .can_solve = has_lines,
                                         .memory = memory,
                                         .seconds = seconds,
                                         .set_up = set_up};

const ps_solver ps_transform_solver = {.variant.keys = "",
                                       .name = "transform",
                                       .conserves = true,
                                       .effort = 1,
                                       .can_solve = has_modes,
                                       .memory = memory,
                                       .seconds = seconds,
                                       .set_up = set_up};
