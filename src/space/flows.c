#include "space/flows.h"

#include <string.h>

#include "space/facets.h"
#include "space/links.h"

/* From a fixed node to a neighbour that this rank has. */
typedef struct {
    int fixed, neighbour_fixed, neighbour[PS_AXES];
    double weight;
} fixed_link;

struct ps_flows {
    const ps_region *region;
    const ps_surface *surface;
    const ps_snapshot *snapshot;
    ps_range own;
    fixed_link *links;
    int link_count;
    ps_evaluator **sources; /* for each group that fixes values; NULL without a source */
    double *data, *data_close_by;
    bool has_data;
    double *reactions, *residuals; /* of each fixed node */
    double *room;                  /* for cell weights, or a line of C */
};

/* A link between two fixed nodes of one owner adds nothing to its flow. */
static void find_links(ps_flows *f, int number, const ps_offset *offsets, int count)
{
    const ps_fixed_node *fixed = &f->surface->fixed[number];
    const ps_grid *grid = f->surface->grid;
    for (const ps_offset *offset = offsets; offset < offsets + count; offset++) {
        fixed_link found = {.fixed = number};
        ps_nodes node = {.count = 1};
        bool exists = true;
        for (int axis = 0; axis < PS_AXES; axis++) {
            int at = fixed->node[axis] - offset->by[axis];
            node.at[axis] = found.neighbour[axis] = axis == PS_X ? at : ps_wrap(grid, axis, at);
            exists &= node.at[axis] >= 0 && node.at[axis] < ps_node_count(grid, axis);
        }
        if (!exists || !ps_contains(f->own, node.at[PS_X]))
            continue;
        found.neighbour_fixed = ps_fixed_at(f->surface, node.at);
        if (found.neighbour_fixed != PS_FREE && fixed->owner != PS_SHARED &&
            fixed->owner == f->surface->fixed[found.neighbour_fixed].owner)
            continue;
        ps_link_weights(&f->region->cells, ps_whole_term(), *offset, node, &found.weight);
        if (found.weight != 0)
            f->links[f->link_count++] = found;
    }
}

static ps_status prepare_sources(ps_scope *scope, ps_flows *f)
{
    const ps_space *space = f->region->space;
    if (ps_is_number(space->problem->node_source, 0))
        return PS_OK;
    PS_NEW(scope, f->sources, f->surface->group_count);
    for (int g = 0; g < f->surface->group_count; g++)
        if (f->surface->groups[g].fixes_value)
            PS_TRY(ps_group_evaluator(scope, space->kernels, f->surface, &f->surface->groups[g],
                                      space->problem->node_source, &f->sources[g]));
    return PS_OK;
}

ps_status ps_flows_create(ps_scope *scope, const ps_region *region, const ps_snapshot *snapshot,
                          ps_flows **flows)
{
    const ps_surface *surface = &region->surface;
    ps_offset offsets[PS_MOST_LINKS];
    int count = ps_term_links(region->space, ps_whole_term(), offsets),
        longest = ps_length(surface->columns);
    ps_flows *f;
    PS_NEW(scope, f, 1);
    *f = (ps_flows){region, surface, snapshot, .own = ps_snapshot_distinct_columns(snapshot)};
    for (int axis = PS_Y; axis < PS_AXES; axis++)
        longest = ps_max(longest, ps_node_count(surface->grid, axis));
    /* Room for the worst case; pages that stay untouched cost nothing. */
    PS_NEW(scope, f->links, (size_t)surface->fixed_count * (size_t)count);
    PS_NEW(scope, f->room, PS_CELLS_AROUND * ps_padded(longest));
    PS_NEW(scope, f->data, surface->entry_count);
    PS_NEW(scope, f->data_close_by, surface->entry_count);
    PS_NEW(scope, f->reactions, surface->fixed_count);
    PS_NEW(scope, f->residuals, surface->fixed_count);
    for (int n = 0; n < surface->fixed_count; n++) {
        const int *at = surface->fixed[n].node;
        find_links(f, n, offsets, count);
        if (region->space->survey->reacts)
            ps_term_reaction(&region->cells, ps_whole_term(),
                             (ps_nodes){{at[PS_X], at[PS_Y], at[PS_Z]}, 1}, &f->reactions[n]);
    }
    *flows = f;
    return prepare_sources(scope, f);
}

static double value_at(const ps_flows *f, const int *node, int fixed)
{
    return fixed == PS_FREE ? ps_snapshot_value(f->snapshot, node)
                            : f->data[f->surface->fixed[fixed].entry];
}

static void add_own_terms(const ps_flows *f, double interval, double *row)
{
    for (int n = 0; n < f->surface->fixed_count; n++) {
        const ps_fixed_node *fixed = &f->surface->fixed[n];
        f->residuals[n] = 0;
        if (!ps_contains(f->own, fixed->node[PS_X]))
            continue;
        double mass = ps_snapshot_weight(f->snapshot, PS_NODE_MASS, fixed->node),
               value = f->data[fixed->entry];
        f->residuals[n] = f->reactions[n] * value;
        if (interval != 0)
            f->residuals[n] += mass * (f->data_close_by[fixed->entry] - value) / interval;
        row[PS_FIXED_TOTAL] += mass * ps_snapshot_value(f->snapshot, fixed->node);
    }
    for (const fixed_link *l = f->links; l < f->links + f->link_count; l++)
        f->residuals[l->fixed] += l->weight * (f->data[f->surface->fixed[l->fixed].entry] -
                                               value_at(f, l->neighbour, l->neighbour_fixed));
}

/* No unknown needs the source at a fixed node, so it need not be finite there. */
static void add_source(const ps_flows *f, int group, double t, double *row)
{
    const ps_group *g = &f->surface->groups[group];
    for (int e = g->entries.begin; e < g->entries.end;) {
        ps_line run = ps_run_at(f->surface, g, e, t);
        ps_row weights[PS_CELLS_AROUND];
        if (f->region->space->problem->node_source->is_mean)
            ps_cell_weights(&f->region->cells, PS_MASK, &run, f->room, weights);
        ps_row source = ps_evaluate_average(f->sources[group], &run, weights);
        for (size_t n = 0; n < (size_t)run.count; n++, e++) {
            const ps_entry *entry = &f->surface->entries[e];
            if (f->surface->fixed[entry->fixed].entry != e ||
                !ps_contains(f->own, entry->node[PS_X]) || !isfinite(ps_row_at(source, n)))
                continue;
            double supply =
                ps_row_at(source, n) * ps_snapshot_weight(f->snapshot, PS_NODE_VOLUME, entry->node);
            f->residuals[entry->fixed] -= supply;
            row[PS_FIXED_SUPPLY] += supply;
        }
    }
}

/* Nor need a flux be. */
static void add_given_inflow(const ps_flows *f, const ps_group *g, double *row)
{
    for (int e = g->entries.begin; e < g->entries.end; e++) {
        const ps_entry *entry = &f->surface->entries[e];
        if (!ps_contains(f->own, entry->node[PS_X]))
            continue;
        double inflow =
            entry->area * (f->data[e] - entry->transfer * value_at(f, entry->node, entry->fixed));
        if (entry->fixed != PS_FREE && !isfinite(inflow))
            continue;
        if (entry->fixed != PS_FREE)
            f->residuals[entry->fixed] -= inflow;
        if (g->owner != PS_POINT_SOURCE)
            row[PS_FIRST_FLOW + g->owner] += inflow;
        else if (entry->fixed != PS_FREE)
            row[PS_FIXED_SUPPLY] += inflow;
    }
}

void ps_flows_measure(ps_flows *f, double t, double close_by, double *row)
{
    const ps_surface *surface = f->surface;
    const ps_group *end = surface->groups + surface->group_count;
    memset(row, 0,
           (size_t)(PS_FIRST_FLOW + f->region->space->problem->boundary_count) * sizeof *row);
    ps_surface_sample(surface, t, !f->has_data, f->data);
    ps_surface_sample(surface, close_by, !f->has_data, f->data_close_by);
    f->has_data = true;
    add_own_terms(f, close_by - t, row);
    for (const ps_group *g = surface->groups; g < end; g++) {
        if (!g->fixes_value)
            add_given_inflow(f, g, row);
        else if (f->sources)
            add_source(f, (int)(g - surface->groups), t, row);
    }
    for (const ps_group *g = surface->groups; g < end; g++) {
        for (int e = g->entries.begin; g->fixes_value && e < g->entries.end; e++) {
            const ps_entry *entry = &surface->entries[e];
            row[PS_FIRST_FLOW + g->owner] +=
                f->residuals[entry->fixed] * entry->area / surface->fixed[entry->fixed].area;
        }
    }
}

double ps_flows_reaction(const ps_flows *f)
{
    const ps_grid *grid = f->surface->grid;
    int count = ps_distinct_nodes(grid, PS_Y);
    double sum = 0;
    for (int i = f->own.begin; f->region->space->survey->reacts && i < f->own.end; i++) {
        for (int k = 0; k < ps_distinct_nodes(grid, PS_Z); k++) {
            ps_term_reaction(&f->region->cells, ps_whole_term(), (ps_nodes){{i, 0, k}, count},
                             f->room);
            for (int j = 0; j < count; j++)
                sum += f->room[j] * ps_snapshot_value(f->snapshot, (int[]){i, j, k});
        }
    }
    return sum;
}

typedef struct {
    const ps_snapshot *snapshot;
    ps_interval *extremes;
} extreme_finder;

static void note_node(void *context, const int *node, const ps_portion *portions, int count)
{
    const extreme_finder *finder = context;
    ps_interval value = ps_point(ps_snapshot_value(finder->snapshot, node));
    for (const ps_portion *p = portions; p < portions + count; p++)
        finder->extremes[p->owner] = ps_join(finder->extremes[p->owner], value);
}

ps_status ps_flows_extremes(ps_scope *scope, const ps_flows *f, ps_interval *extremes)
{
    extreme_finder finder = {f->snapshot, extremes};
    return ps_visit_facets(scope, &f->region->cells, f->own,
                           (ps_facet_visitor){note_node, &finder, .with_mask = true});
}
