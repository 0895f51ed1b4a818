#include "output/solution.h"

#include "output/resolved.h"

/* A file with /u alone keeps the first version, so that all its readers still open it. */
enum { FORMAT_OF_U = 1, FORMAT_OF_NAMES };

int ps_snapshots_up_to(const ps_case *problem, int boundary)
{
    if (!problem->every)
        return 0;
    return 1 + boundary / problem->every +
           (boundary == problem->slices && boundary % problem->every);
}

int ps_snapshot_index(const ps_case *problem, int boundary)
{
    bool stored = problem->every && (boundary % problem->every == 0 || boundary == problem->slices);
    return stored ? ps_snapshots_up_to(problem, boundary) - 1 : -1;
}

uint64_t ps_snapshot_bytes(const ps_case *problem)
{
    uint64_t bytes = (uint64_t)problem->unknown_count * sizeof(double);
    for (int axis = 0; axis < PS_AXES; axis++)
        bytes *= (uint64_t)ps_node_count(&problem->grid, axis);
    return bytes;
}

ps_slab ps_solution_slab(const ps_case *problem, int snapshot, ps_range columns)
{
    int dims = problem->grid.dims;
    ps_slab slab = {{(uint64_t)snapshot}, {1}};
    for (int axis = PS_Y; axis < dims; axis++)
        slab.count[dims - axis] = (uint64_t)ps_node_count(&problem->grid, axis);
    slab.start[dims] = (uint64_t)columns.begin;
    slab.count[dims] = (uint64_t)ps_length(columns);
    return slab;
}

static ps_status list_times(ps_scope *scope, const ps_case *problem, ps_series *series)
{
    double *times;
    int count = ps_snapshots_up_to(problem, problem->slices);
    PS_NEW(scope, times, count);
    for (int boundary = 0; boundary <= problem->slices; boundary++)
        if (ps_snapshot_index(problem, boundary) >= 0)
            times[ps_snapshot_index(problem, boundary)] = ps_case_time(problem, boundary);
    *series = (ps_series){"t", (size_t)count, times};
    return PS_OK;
}

static ps_status list_coordinates(ps_scope *scope, const ps_grid *grid, int axis, ps_series *series)
{
    static const char *const names[] = {"x", "y", "z"};
    double *coordinates;
    PS_NEW(scope, coordinates, ps_node_count(grid, axis));
    for (int n = 0; n < ps_node_count(grid, axis); n++)
        coordinates[n] = ps_grid_line(grid, axis, n);
    *series = (ps_series){names[axis], (size_t)ps_node_count(grid, axis), coordinates};
    return PS_OK;
}

ps_status ps_solution_axes(ps_scope *scope, const ps_case *problem, ps_series *axes)
{
    const ps_grid *grid = &problem->grid;
    for (int axis = 0; axis < grid->dims && axis < PS_AXES; axis++)
        PS_TRY(list_coordinates(scope, grid, axis, &axes[grid->dims - axis]));
    return list_times(scope, problem, &axes[0]);
}

ps_status ps_solution_create(ps_scope *scope, const char *path, const ps_plan *plan)
{
    PS_TEMPORARY(temporary, scope);
    const ps_grid *grid = &plan->problem->grid;
    ps_series axes[PS_STORE_RANK] = {{0}};
    char *text;
    PS_TRY(ps_resolved_case(&temporary, plan, &text));
    ps_store_layout layout = {plan->problem->is_named ? FORMAT_OF_NAMES : FORMAT_OF_U,
                              "case",
                              text,
                              axes,
                              1 + grid->dims,
                              .series_are_axes = true,
                              .arrays = ps_solution_arrays(plan->problem),
                              .rank = 1 + grid->dims,
                              .views = PS_SNAPSHOT_VIEWS,
                              .lists_arrays = plan->problem->is_named};
    PS_TRY(ps_solution_axes(&temporary, plan->problem, axes));
    for (int n = 0; n < layout.rank; n++)
        layout.shape[n] = axes[n].count;
    return ps_store_create(scope, path, &layout);
}
