#include "space/couplings.h"

#include "space/links.h"

typedef struct {
    const ps_region *region;
    ps_term term;
    ps_range columns;
    int link_count, count;
    ps_offset offsets[PS_MOST_LINKS];
    ps_coupling *found;
} coupler;

/* Gives the node's place among the unknowns, if it has one in these columns. */
static bool find_unknown(const coupler *c, const int *node, ps_coupling *coupling)
{
    const ps_space *space = c->region->space;
    coupling->i = node[PS_X];
    coupling->j = ps_wrap(space->grid, PS_Y, node[PS_Y]) - space->box.along[PS_Y].begin;
    coupling->k = ps_wrap(space->grid, PS_Z, node[PS_Z]) - space->box.along[PS_Z].begin;
    return ps_contains(c->columns, coupling->i) && coupling->j >= 0 && coupling->j < space->ny &&
           coupling->k >= 0 && coupling->k < space->nz;
}

static void add(coupler *c, ps_nodes node, ps_coupling coupling)
{
    if (coupling.supply == 0 && coupling.loss == 0)
        return;
    ps_node_integrals(&c->region->cells, ps_whole_term(), PS_CAPACITY, node, &coupling.mass);
    c->found[c->count++] = coupling;
}

static void couple_fixed_node(coupler *c, const ps_fixed_node *fixed, int face)
{
    const ps_surface *surface = &c->region->surface;
    for (int l = 0; l < c->link_count; l++) {
        ps_nodes node = {.count = 1};
        ps_coupling link = {.entry = fixed->entry, .face = face};
        for (int axis = 0; axis < PS_AXES; axis++)
            node.at[axis] = fixed->node[axis] - c->offsets[l].by[axis];
        if (!find_unknown(c, node.at, &link) ||
            (surface->fixes_unknowns && ps_fixed_at(surface, node.at) != PS_FREE))
            continue;
        ps_link_weights(&c->region->cells, c->term, c->offsets[l], node, &link.supply);
        link.loss = link.supply + ps_link_flow(&c->region->cells, c->offsets[l], node.at);
        add(c, node, link);
    }
}

static void couple_free_node(coupler *c, int number, int face)
{
    const ps_entry *entry = &c->region->surface.entries[number];
    ps_nodes node = {{entry->node[PS_X], entry->node[PS_Y], entry->node[PS_Z]}, 1};
    ps_coupling coupling = {.entry = number, .face = face, .supply = entry->area};
    if (!find_unknown(c, node.at, &coupling))
        return;
    for (int axis = 0; axis < PS_AXES && face != PS_IN_VOLUME; axis++)
        if (c->term.rho[axis])
            coupling.supply *=
                c->term.rho[axis][2 * (size_t)ps_wrap(c->region->space->grid, axis, node.at[axis])];
    coupling.loss = coupling.supply * entry->transfer;
    add(c, node, coupling);
}

static bool is_wanted(const coupler *c, const ps_group *group, unsigned parts)
{
    if (group->owner == PS_POINT_SOURCE)
        return parts & PS_FROM_POINT_SOURCES;
    if (group->fixes_value)
        return parts & PS_FROM_FIXED_NODES;
    return parts & PS_FROM_FACETS &&
           (c->term.axis == PS_ALL_AXES || c->term.axis == group->face / 2);
}

static void couple_group(coupler *c, const ps_group *group)
{
    const ps_surface *surface = &c->region->surface;
    for (int e = group->entries.begin; e < group->entries.end; e++) {
        int fixed = surface->entries[e].fixed;
        if (fixed == PS_FREE)
            couple_free_node(c, e, group->face);
        else if (surface->fixed[fixed].entry == e)
            couple_fixed_node(c, &surface->fixed[fixed], group->face);
    }
}

static ps_status sort_by_row(ps_scope *scope, const coupler *c, ps_couplings *out)
{
    int rows = ps_length(out->columns) * out->depth;
    PS_NEW(scope, out->items, c->count);
    PS_NEW(scope, out->row_starts, rows + 2);
    int *next = out->row_starts + 1;
    for (const ps_coupling *item = c->found; item < c->found + c->count; item++)
        next[(item->i - out->columns.begin) * out->depth + item->k + 1]++;
    for (int row = 0; row < rows; row++)
        next[row + 1] += next[row];
    for (const ps_coupling *item = c->found; item < c->found + c->count; item++)
        out->items[next[(item->i - out->columns.begin) * out->depth + item->k]++] = *item;
    PS_NEW(scope, out->supplies, c->count);
    for (int n = 0; n < c->count; n++)
        out->supplies[n] = (ps_supply_term){out->items[n].j, out->items[n].entry,
                                            out->items[n].supply / out->items[n].mass};
    return PS_OK;
}

ps_status ps_couplings_create(ps_scope *scope, const ps_region *region, ps_term term,
                              unsigned parts, ps_range columns, ps_couplings *couplings)
{
    PS_TEMPORARY(temporary, scope);
    const ps_surface *surface = &region->surface;
    coupler c = {.region = region, .term = term, .columns = columns};
    c.link_count = ps_term_links(region->space, term, c.offsets);
    /* Room for the worst case; pages that stay untouched cost nothing. */
    PS_NEW(&temporary, c.found,
           (size_t)surface->entry_count + (size_t)surface->fixed_count * (size_t)c.link_count);
    *couplings = (ps_couplings){.columns = columns, .depth = region->space->nz};
    PS_NEW(scope, couplings->uses, surface->group_count);
    for (int g = 0; g < surface->group_count; g++) {
        int before = c.count;
        if (is_wanted(&c, &surface->groups[g], parts))
            couple_group(&c, &surface->groups[g]);
        couplings->uses[g] = c.count > before;
    }
    return sort_by_row(scope, &c, couplings);
}
