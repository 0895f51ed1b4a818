#include "nonlinear/measure.h"

#include <string.h>

#include "space/carried.h"
#include "space/links.h"

/* For one unknown. */
typedef struct {
    const ps_snapshot *snapshot;
    ps_equation *equation;
    double *data_close_by;
    double *needs;              /* the inflow that each fixed node lacks */
    ps_boundary_nodes boundary; /* empty without a v */
} measured_part;

struct ps_meter {
    ps_equations equations;
    measured_part parts[PS_MOST_UNKNOWNS];
    ps_transfer *halo;
};

static ps_status create_part(ps_scope *scope, measured_part *g)
{
    const ps_region *region = &g->equation->frozen;
    PS_NEW(scope, g->data_close_by, region->surface.entry_count);
    PS_NEW(scope, g->needs, region->surface.fixed_count);
    return region->cells.has_flow
               ? ps_list_boundary_nodes(scope, &region->cells, g->equation->columns, &g->boundary)
               : PS_OK;
}

ps_status ps_meter_create(ps_scope *scope, const ps_states *states, ps_snapshot *const *snapshots,
                          ps_meter **meter)
{
    const ps_space *space = states->space;
    const ps_region *regions[PS_MOST_UNKNOWNS] = {states->region};
    ps_range *owned;
    ps_meter *m;
    PS_NEW(scope, m, 1);
    PS_NEW(scope, owned, space->topology->strips);
    for (int rank = 0; rank < space->topology->strips; rank++)
        owned[rank] = ps_intersect(ps_with_fixed_faces(space, states->owned[rank]),
                                   (ps_range){0, ps_distinct_nodes(space->grid, PS_X)});
    for (const ps_states *s = states; s; s = s->next)
        regions[s->space->problem->number] = s->region;
    PS_TRY(ps_equations_create(scope, regions, owned, &m->equations));
    for (int n = 0; n < m->equations.count; n++) {
        m->parts[n] = (measured_part){snapshots[n], .equation = &m->equations.of[n]};
        PS_TRY(create_part(scope, &m->parts[n]));
    }
    *meter = m;
    return ps_transfer_create(scope, ps_columns_of(space), states->owned, states->owned, true,
                              &m->halo);
}

static void measure_fixed_nodes(const measured_part *m, double close_by, double *row)
{
    const ps_equation *e = m->equation;
    const ps_surface *surface = &e->frozen.surface;
    ps_surface_sample(surface, close_by, true, m->data_close_by);
    for (int n = 0; n < surface->fixed_count; n++) {
        const ps_fixed_node *f = &surface->fixed[n];
        if (!ps_contains(e->columns, f->node[PS_X]))
            continue;
        m->needs[n] = -*ps_node_of(e, e->inflow, f->node);
        if (close_by != e->t)
            m->needs[n] += *ps_node_of(e, e->capacity, f->node) *
                           (m->data_close_by[f->entry] - e->data[f->entry]) / (close_by - e->t);
    }
    for (const ps_group *g = surface->groups; g < surface->groups + surface->group_count; g++) {
        for (int n = g->entries.begin; g->owner != PS_POINT_SOURCE && n < g->entries.end; n++) {
            const ps_entry *entry = &surface->entries[n];
            if (!ps_contains(e->columns, entry->node[PS_X]))
                continue;
            double inflow = g->fixes_value ? m->needs[entry->fixed] * entry->area /
                                                 surface->fixed[entry->fixed].area
                                           : ps_entry_inflow(e, n);
            row[PS_FIRST_FLOW + g->owner] += isfinite(inflow) ? inflow : 0;
        }
    }
}

/* Of all nodes: what flows out along their links, times u. */
static double net_outflow(const ps_equation *e)
{
    double sum = 0, *flows = ps_scratch_row(e, 0, 0);
    for (ps_site at = {e->terms.lines.columns.begin, 0, 0}; at.i < e->terms.lines.columns.end;
         at.i++) {
        for (at.k = 0; at.k < e->nz; at.k++) {
            for (int link = 0; link < 2 * e->space->grid->dims; link++) {
                ps_line_fluxes(e, PS_V1 + link / 2, link, at, flows);
                for (int j = 0; j < e->terms.lines.length; j++)
                    sum += flows[j] * ps_node_line(e, e->u, at)[j];
            }
        }
    }
    return sum;
}

static void measure_carried(const measured_part *g, double *row)
{
    const ps_equation *e = g->equation;
    double carried = 0;
    for (const ps_boundary_node *b = g->boundary.nodes; b < g->boundary.nodes + g->boundary.count;
         b++)
        carried +=
            ps_add_carried(&e->frozen.cells, b, *ps_node_of(e, e->u, b->node), row + PS_FIRST_FLOW);
    if (e->space->problem->steady) /* only its balance needs this */
        row[PS_FIXED_SUPPLY] += net_outflow(e) - carried;
}

/* The first snapshot has the initial values on fixed nodes too. */
static void load_fixed_nodes(const measured_part *g)
{
    const ps_equation *e = g->equation;
    const ps_surface *surface = &e->frozen.surface;
    for (const ps_fixed_node *f = surface->fixed; f < surface->fixed + surface->fixed_count; f++)
        if (ps_contains(e->columns, f->node[PS_X]))
            *ps_node_of(e, e->u, f->node) = ps_snapshot_value(g->snapshot, f->node);
}

static double heat_at(const ps_equation *e, const int *node)
{
    if (ps_has_coupled_capacity(e))
        return *ps_node_of(e, e->capacity, node) * *ps_node_of(e, e->u, node);
    return *ps_node_of(e, e->heat, node);
}

static double all_heat(const ps_equation *e)
{
    double sum = 0;
    for (int i = e->columns.begin; i < e->columns.end; i++)
        for (int k = 0; k < e->nz; k++)
            for (int j = 0; j < e->ny; j++)
                sum += heat_at(e, (int[]){i, j, k});
    return sum;
}

static double fixed_heat(const ps_equation *e)
{
    const ps_surface *surface = &e->frozen.surface;
    double sum = 0;
    for (const ps_fixed_node *f = surface->fixed; f < surface->fixed + surface->fixed_count; f++)
        if (ps_contains(e->columns, f->node[PS_X]))
            sum += heat_at(e, f->node);
    return sum;
}

/* Adds `sign` times what the sources supply. */
static void evaluate(const ps_meter *m, unsigned parts, bool with_fixed, double sign,
                     const ps_reading *readings)
{
    for (int n = 0; n < m->equations.count; n++)
        m->equations.of[n].with_fixed = with_fixed;
    (void)ps_equations_evaluate(&m->equations, parts);
    for (int n = 0; sign != 0 && n < m->equations.count; n++)
        readings[n].row[PS_FIXED_SUPPLY] += sign * m->equations.of[n].supplied;
}

void ps_meter_read(ps_meter *m, ps_vector state, double t, double close_by,
                   const ps_reading *readings)
{
    const ps_equation *all = m->equations.of;
    double steady = all->space->problem->steady; /* only its balance needs the supply */
    for (int n = 0; n < m->equations.count; n++)
        memset(readings[n].row, 0,
               (size_t)(PS_FIRST_FLOW + all[n].space->problem->boundary_count) * sizeof(double));
    ps_transfer_run(m->halo, state, state);
    ps_equations_load(&m->equations, state, t);
    if (steady != 0)
        evaluate(m, PS_INFLOW, false, -1, readings);
    evaluate(m, PS_HEAT | PS_INFLOW | PS_SLOPES, true, steady, readings);
    for (int n = 0; n < m->equations.count && ps_length(all->columns); n++) {
        measure_fixed_nodes(&m->parts[n], close_by, readings[n].row);
        if (all[n].frozen.cells.has_flow)
            measure_carried(&m->parts[n], readings[n].row);
    }
    for (int n = 0; n < m->equations.count; n++)
        *readings[n].total = all_heat(&all[n]) - fixed_heat(&all[n]);
    for (int n = 0; n < m->equations.count; n++)
        load_fixed_nodes(&m->parts[n]);
    evaluate(m, PS_HEAT, true, 0, readings);
    for (int n = 0; n < m->equations.count; n++) {
        readings[n].row[PS_FIXED_TOTAL] = fixed_heat(&all[n]);
        *readings[n].total += readings[n].row[PS_FIXED_TOTAL];
    }
}
