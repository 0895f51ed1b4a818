/* Finding the entries of a surface, in two passes: the first only counts. */
#include <limits.h>

#include "space/facets.h"
#include "space/points.h"
#include "space/surface.h"

typedef struct {
    ps_scope *scope;
    const ps_cells *cells;
    const ps_case *problem;
    ps_surface *surface;
    ps_group *groups; /* for each owner and face, and then for each point source */
    int *filled;      /* entries of each group */
    int group_count;
} builder;

static int line_number(const ps_surface *surface, const int *node)
{
    return (node[PS_X] - surface->columns.begin) * ps_distinct_nodes(surface->grid, PS_Z) +
           node[PS_Z];
}

static void count_node(void *context, const int *node, const ps_portion *portions, int count)
{
    const builder *b = context;
    bool fixed = false;
    for (const ps_portion *p = portions; p < portions + count; p++) {
        const ps_boundary *owner = &b->problem->boundaries[p->owner];
        b->surface->has_facets[p->owner] = true;
        b->groups[p->owner * PS_FACES + p->face].entries.end += ps_boundary_acts(owner);
        fixed |= owner->kind->fixes_value;
    }
    b->surface->line_starts[line_number(b->surface, node) + 1] += fixed;
}

static int add_entry(const builder *b, int group, const int *node, int fixed, double area)
{
    int entry = b->groups[group].entries.begin + b->filled[group]++;
    b->surface->entries[entry] =
        (ps_entry){{node[PS_X], node[PS_Y], node[PS_Z]}, fixed, 0, area, 0};
    return entry;
}

static int add_fixed_node(const builder *b, const int *node, int owner)
{
    ps_surface *surface = b->surface;
    const ps_range *box = b->cells->space->box.along;
    bool is_unknown = true;
    for (int axis = 0; axis < PS_AXES; axis++)
        is_unknown &= ps_contains(box[axis], ps_wrap(surface->grid, axis, node[axis]));
    surface->fixes_unknowns |= is_unknown;
    surface->fixed[surface->fixed_count] =
        (ps_fixed_node){{node[PS_X], node[PS_Y], node[PS_Z]}, 0, owner, 0};
    return surface->fixed_count++;
}

static void fill_node(void *context, const int *node, const ps_portion *portions, int count)
{
    const builder *b = context;
    const ps_boundary *boundaries = b->problem->boundaries;
    int fixed = PS_FREE;
    for (int n = 0; n < count && fixed == PS_FREE; n++)
        if (boundaries[portions[n].owner].kind->fixes_value)
            fixed = add_fixed_node(b, node, portions[n].owner);
    for (const ps_portion *p = portions; p < portions + count; p++) {
        const ps_group *group = &b->groups[p->owner * PS_FACES + p->face];
        if (!ps_length(group->entries))
            continue;
        int entry = add_entry(b, p->owner * PS_FACES + p->face, node, fixed, p->area);
        for (size_t c = 0; group->weights && c < PS_CELLS_AROUND; c++)
            group->weights[c * (size_t)ps_length(group->entries) +
                           (size_t)(entry - group->entries.begin)] = p->by_cell[c] / p->area;
        if (!group->fixes_value)
            continue;
        ps_fixed_node *at = &b->surface->fixed[fixed];
        at->entry = ps_max(at->entry, entry);
        at->owner = at->owner == p->owner ? at->owner : PS_SHARED;
        at->area += p->area;
    }
}

/* Along a periodic x, the columns may hold a source more than once. */
static ps_status place_source(const builder *b, const ps_outline *outline, int number,
                              bool counting)
{
    const ps_point_source *source = &b->problem->sources[number];
    const ps_grid *grid = &b->problem->grid;
    int group = b->problem->boundary_count * PS_FACES + number, turns = ps_is_periodic(grid, PS_X);
    for (int turn = -turns; turn <= turns; turn++) {
        ps_interpolation p = ps_interpolate(grid, source->at.at[0]);
        p.cell[PS_X] += turn * grid->cells[PS_X];
        if (!ps_covers(b->surface->columns, (ps_range){p.cell[PS_X], p.cell[PS_X] + 2}))
            continue;
        if (ps_keep_to_body(b->cells, outline, source->at.at[0], &p) != PS_IN_BODY)
            return ps_refuse_key(b->scope, b->problem, source->section, "at",
                                 "this point lies outside the mask");
        for (int corner = 0, node[PS_AXES]; corner < PS_CELLS_AROUND; corner++) {
            ps_corner_node(p.cell, corner, node);
            node[PS_Y] = ps_wrap(grid, PS_Y, node[PS_Y]);
            node[PS_Z] = ps_wrap(grid, PS_Z, node[PS_Z]);
            if (p.weights[corner] != 0 && counting)
                b->groups[group].entries.end++;
            else if (p.weights[corner] != 0)
                (void)add_entry(b, group, node, ps_fixed_at(b->surface, node), p.weights[corner]);
        }
    }
    return PS_OK;
}

/* The edge of the mask can be long, so it is left alone if nothing happens there. */
static ps_status find_entries(builder *b, bool counting)
{
    PS_TEMPORARY(temporary, b->scope);
    ps_facet_visitor visitor = {counting ? count_node : fill_node, b, .with_slants = !counting};
    ps_outline outline;
    for (const ps_boundary *owner = b->problem->boundaries;
         owner < b->problem->boundaries + b->problem->boundary_count; owner++)
        if (owner->places >> PS_MASK_EDGE & 1)
            visitor.with_mask |= ps_boundary_acts(owner) || (counting && owner->is_patch);
    for (int n = 0; counting && !visitor.with_mask && n < b->problem->boundary_count; n++)
        if (b->problem->boundaries[n].places == 1U << PS_MASK_EDGE)
            b->surface->has_facets[n] = b->cells->space->survey->masked;
    PS_TRY(ps_visit_facets(b->scope, b->cells, b->surface->columns, visitor));
    PS_TRY(ps_outline_create(&temporary, b->problem, &outline));
    for (int n = 0; n < b->problem->source_count; n++)
        PS_TRY(place_source(b, &outline, n, counting));
    return PS_OK;
}

/* Nodes come by x, then z, then y. So a group's runs lie along the last axis that it extends in. */
static int run_axis(const ps_grid *grid, int face)
{
    if (face / 2 != PS_Y)
        return PS_Y;
    return grid->dims == 3 ? PS_Z : PS_X;
}

static ps_status describe_group(const builder *b, int number, ps_group *group)
{
    int owner = number / PS_FACES, face = number % PS_FACES;
    if (owner >= b->problem->boundary_count) {
        const ps_point_source *source =
            &b->problem->sources[number - b->problem->boundary_count * PS_FACES];
        *group = (ps_group){PS_POINT_SOURCE, PS_IN_VOLUME, false,
                            group->entries,  source->rate, .axis = PS_Y};
        return PS_OK;
    }
    const ps_boundary *boundary = &b->problem->boundaries[owner];
    *group = (ps_group){owner,
                        face,
                        boundary->kind->fixes_value,
                        group->entries,
                        boundary->node_data[face],
                        .axis = run_axis(&b->problem->grid, face)};
    if (group->data->is_mean || boundary->node_transfer[face]->is_mean)
        PS_NEW(b->scope, group->weights, PS_CELLS_AROUND * (size_t)ps_length(group->entries));
    return PS_OK;
}

static ps_status make_room(builder *b, int lines)
{
    ps_surface *surface = b->surface;
    for (int line = 0; line < lines; line++)
        surface->line_starts[line + 1] += surface->line_starts[line];
    for (int g = 0; g < b->group_count; g++) {
        int count = b->groups[g].entries.end;
        if (count > INT_MAX - surface->entry_count)
            return ps_refuse(b->scope,
                             "the boundary has too many nodes for one rank; use more strip ranks");
        b->groups[g].entries = (ps_range){surface->entry_count, surface->entry_count + count};
        surface->entry_count += count;
        if (count)
            PS_TRY(describe_group(b, g, &b->groups[g]));
    }
    PS_NEW(b->scope, surface->entries, surface->entry_count);
    PS_NEW(b->scope, surface->fixed, surface->line_starts[lines]);
    return PS_OK;
}

static ps_status sample_transfer(const builder *b, const ps_group *group, double *values)
{
    PS_TEMPORARY(temporary, b->scope);
    const ps_boundary *owner = &b->problem->boundaries[group->owner];
    ps_evaluator *evaluator;
    if (ps_is_number(owner->transfer, 0))
        return PS_OK;
    PS_TRY(ps_group_evaluator(&temporary, b->cells->space->kernels, b->surface, group,
                              owner->node_transfer[group->face], &evaluator));
    ps_group_sample(b->surface, group, evaluator, 0, NULL, values);
    for (int e = group->entries.begin; e < group->entries.end; e++) {
        ps_entry *entry = &b->surface->entries[e];
        if (isfinite(values[e]) && values[e] >= 0) {
            entry->transfer = values[e];
        } else if (entry->fixed == PS_FREE) {
            ps_line at = ps_run_at(b->surface, group, e, 0);
            return ps_refuse_key(b->scope, b->problem, owner->section, "transfer",
                                 "must be finite and not negative, but is %g at %s", values[e],
                                 ps_place_on(&at, 0).text);
        }
    }
    return PS_OK;
}

static void find_runs(ps_entry *entries, const ps_group *group)
{
    ps_entry *first = &entries[group->entries.begin];
    for (ps_entry *entry = first; entry < entries + group->entries.end; entry++) {
        bool follows = true;
        for (int axis = 0; axis < PS_AXES; axis++)
            follows &= entry->node[axis] == first->node[axis] + (axis == group->axis) * first->run;
        if (!follows)
            first = entry;
        first->run++;
    }
}

/* Keeps the groups that have entries. */
static ps_status finish_groups(const builder *b)
{
    PS_TEMPORARY(temporary, b->scope);
    ps_surface *surface = b->surface;
    double *values;
    PS_NEW(&temporary, values, surface->entry_count);
    surface->groups = b->groups;
    for (int g = 0; g < b->group_count; g++) {
        if (!ps_length(b->groups[g].entries))
            continue;
        ps_group *group = &surface->groups[surface->group_count++];
        *group = b->groups[g];
        find_runs(surface->entries, group);
        if (!ps_is_number(group->data, 0))
            PS_TRY(ps_group_evaluator(b->scope, b->cells->space->kernels, surface, group,
                                      group->data, &group->evaluator));
        if (group->owner != PS_POINT_SOURCE)
            PS_TRY(sample_transfer(b, group, values));
    }
    return PS_OK;
}

ps_status ps_surface_create(ps_scope *scope, const ps_cells *cells, ps_range columns,
                            ps_surface *surface)
{
    const ps_case *problem = cells->space->problem;
    const ps_grid *grid = &problem->grid;
    builder b = {scope, cells, problem, surface,
                 .group_count = problem->boundary_count * PS_FACES + problem->source_count};
    *surface = (ps_surface){.grid = grid,
                            .columns = ps_clip(grid, PS_X, columns, ps_node_count(grid, PS_X))};
    int lines = ps_length(surface->columns) * ps_distinct_nodes(grid, PS_Z);
    PS_NEW(scope, b.groups, b.group_count);
    PS_NEW(scope, b.filled, b.group_count);
    PS_NEW(scope, surface->has_facets, problem->boundary_count);
    PS_NEW(scope, surface->line_starts, lines + 1);
    PS_TRY(find_entries(&b, true));
    PS_TRY(make_room(&b, lines));
    PS_TRY(find_entries(&b, false));
    return finish_groups(&b);
}
