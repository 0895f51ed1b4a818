#include "linear/linear.h"

#include "base/threads.h"

static void release_values(void *solver)
{
    ps_scope_close(&((ps_linear *)solver)->values);
}

ps_status ps_linear_set_up_locally(ps_scope *scope, const ps_solver *kind, const ps_system *system,
                                   ps_linear **solver)
{
    PS_TRY(kind->set_up(scope, system, solver));
    (*solver)->values.error = scope->error;
    return ps_defer(scope, release_values, *solver);
}

ps_status ps_linear_set_up(ps_scope *scope, const ps_solver *kind, const ps_system *system,
                           ps_linear **solver)
{
    return ps_agree(scope, system->space->topology->strip,
                    ps_linear_set_up_locally(scope, kind, system, solver));
}

ps_status ps_linear_update(ps_linear *solver, double shift)
{
    PS_TEMPORARY(temporary, &solver->values);
    const ps_system *system = &solver->system;
    MPI_Comm strip = system->space->topology->strip;
    ps_operator op;
    ps_scope_close(&solver->values);
    solver->shift = shift;
    if (!system->whole)
        PS_TRY(ps_agree(&temporary, strip,
                        ps_operator_create(&temporary, system->region, system->stage->term,
                                           system->columns, &op)));
    ps_status status =
        ps_agree(&temporary, strip, solver->update(solver, system->whole ? system->whole : &op));
    solver->has_values = status == PS_OK;
    return status;
}

ps_status ps_linear_change_shift(ps_linear *solver, double shift)
{
    if (!solver->has_values || !solver->change_shift)
        return ps_linear_update(solver, shift);
    solver->shift = shift;
    return solver->change_shift(solver);
}

typedef struct {
    const ps_system *system;
    ps_hooks hooks;
    int count;
} hook_loop;

static void before_stretch(void *context, int index, int thread)
{
    const hook_loop *loop = context;
    ps_range columns = ps_stretch(loop->system, loop->system->columns, index);
    for (int member = 0; member < loop->count; member++)
        for (ps_site at = {columns.begin, 0, thread}; at.i < columns.end; at.i++)
            for (at.k = 0; at.k < loop->system->space->nz; at.k++)
                loop->hooks.before(loop->hooks.context, member, at);
}

static void after_bundle(void *context, int index, int thread)
{
    const hook_loop *loop = context;
    for (int member = 0; member < loop->count; member++)
        loop->hooks.after(loop->hooks.context, member, ps_bundle(loop->system, index), thread);
}

void ps_run_before(const ps_system *system, ps_hooks hooks, int count)
{
    if (hooks.before)
        ps_parallel_for(ps_threads_for(system->space, system->columns),
                        ps_stretch_count(system, system->columns), before_stretch,
                        &(hook_loop){system, hooks, count});
}

void ps_run_after(const ps_system *system, ps_hooks hooks, int count)
{
    if (hooks.after)
        ps_parallel_for(ps_threads_for(system->space, system->columns), ps_bundle_count(system),
                        after_bundle, &(hook_loop){system, hooks, count});
}

void ps_symmetric_row(const ps_operator *op, double shift, double mass, int i, int j, int k,
                      double *entries)
{
    entries[0] = mass * (1 + shift * ps_row_at(ps_table_row(op->decay, i, k), (size_t)j));
    for (int l = 0; l < op->link_count; l++) {
        entries[1 + l] = -mass * shift * ps_row_at(ps_table_row(&op->links[l], i, k), (size_t)j);
        entries[0] -= entries[1 + l];
    }
}

void ps_line_masses(const ps_system *system, int i, int k, double *masses)
{
    ps_node_integrals(&system->region->cells, ps_whole_term(), PS_CAPACITY,
                      ps_box_line(system->space, i, k), masses);
    for (int j = 0; j < system->space->ny; j++)
        masses[j] = masses[j] > 0 ? masses[j] : 1;
}

/* The size of a state may be mostly an offset, and says little of its range. */
ps_goal ps_goal_of(const ps_linear *solver)
{
    double tolerance = solver->system.tolerance;
    if (!solver->system.solves_for_states)
        return (ps_goal){tolerance * solver->range, tolerance};
    return (ps_goal){tolerance * solver->range, solver->range > 0 ? 0 : 1e-4 * tolerance};
}
