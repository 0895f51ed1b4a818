/* Looking entries up, and sampling their data. space/surface_setup.c finds them. */
#include "space/surface.h"

ps_range ps_fixed_in_line(const ps_surface *surface, int i, int k)
{
    int depth = ps_distinct_nodes(surface->grid, PS_Z);
    k = ps_wrap(surface->grid, PS_Z, k);
    if (!ps_contains(surface->columns, i) || k < 0 || k >= depth)
        return (ps_range){0, 0};
    const int *starts =
        &surface->line_starts[(size_t)(i - surface->columns.begin) * (size_t)depth + (size_t)k];
    return (ps_range){starts[0], starts[1]};
}

int ps_fixed_at(const ps_surface *surface, const int *node)
{
    ps_range candidates = ps_fixed_in_line(surface, node[PS_X], node[PS_Z]);
    int j = ps_wrap(surface->grid, PS_Y, node[PS_Y]);
    if (ps_length(candidates) == ps_distinct_nodes(surface->grid, PS_Y))
        return j >= 0 && j < ps_length(candidates) ? candidates.begin + j : PS_FREE;
    while (ps_length(candidates)) {
        int middle = candidates.begin + ps_length(candidates) / 2;
        int found = surface->fixed[middle].node[PS_Y];
        if (found == j)
            return middle;
        if (found < j)
            candidates.begin = middle + 1;
        else
            candidates.end = middle;
    }
    return PS_FREE;
}

void ps_clear_fixed(const ps_surface *surface, ps_nodes nodes, double *values)
{
    ps_range fixed = ps_fixed_in_line(surface, nodes.at[PS_X], nodes.at[PS_Z]);
    for (int f = fixed.begin; f < fixed.end; f++) {
        int n = surface->fixed[f].node[PS_Y] - nodes.at[PS_Y];
        if (n >= 0 && n < nodes.count)
            values[n] = 0;
    }
}

static int longest_run(const ps_surface *surface, const ps_group *group)
{
    int nodes = group->axis == PS_X ? ps_length(surface->columns)
                                    : ps_node_count(surface->grid, group->axis);
    return ps_min(nodes, ps_length(group->entries));
}

ps_line ps_run_at(const ps_surface *surface, const ps_group *group, int entry, double t)
{
    const int *node = surface->entries[entry].node;
    return (ps_line){surface->grid,
                     false,
                     group->axis,
                     {node[PS_X], node[PS_Y], node[PS_Z]},
                     surface->entries[entry].run,
                     .t = t};
}

ps_status ps_group_evaluator(ps_scope *scope, const ps_kernels *kernels, const ps_surface *surface,
                             const ps_group *group, const ps_formula *formula,
                             ps_evaluator **evaluator)
{
    return ps_evaluator_create(scope, kernels, formula, group->axis, longest_run(surface, group),
                               evaluator);
}

void ps_group_sample(const ps_surface *surface, const ps_group *group, ps_evaluator *evaluator,
                     double t, const double *u, double *values)
{
    size_t count = (size_t)ps_length(group->entries);
    for (int entry = group->entries.begin; entry < group->entries.end;) {
        ps_line run = ps_run_at(surface, group, entry, t);
        run.u = u ? u + entry : NULL;
        run.part_size = ps_entries_size(surface);
        ps_row weights[PS_CELLS_AROUND];
        for (size_t c = 0; group->weights && c < PS_CELLS_AROUND; c++)
            weights[c] = ps_row_of(group->weights + c * count + (entry - group->entries.begin));
        ps_row_copy(values + entry,
                    ps_evaluate_average(evaluator, &run, group->weights ? weights : NULL),
                    run.count);
        entry += run.count;
    }
}

void ps_surface_sample(const ps_surface *surface, double t, bool is_new, double *values)
{
    for (const ps_group *g = surface->groups; g < surface->groups + surface->group_count; g++) {
        if (!g->evaluator || g->data->depends & PS_ON_U ||
            !(is_new || g->data->depends & PS_ON_TIME))
            continue;
        if (g->data->depends & PS_ON_SPACE) {
            ps_group_sample(surface, g, g->evaluator, t, NULL, values);
            continue;
        }
        ps_line anywhere = {.grid = surface->grid, .axis = g->axis, .count = 1, .t = t};
        ps_row_copy(values + g->entries.begin, ps_evaluate(g->evaluator, &anywhere),
                    ps_length(g->entries));
    }
}
