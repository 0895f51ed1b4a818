#include "nonlinear/measure.h"

#include <string.h>

struct ps_meter {
    const ps_snapshot *snapshot;
    ps_equation equation;
    ps_transfer *halo;
    double *data_close_by;
    double *needs; /* the inflow that each fixed node lacks */
};

ps_status ps_meter_create(ps_scope *scope, const ps_states *states, const ps_snapshot *snapshot,
                          ps_meter **meter)
{
    ps_meter *m;
    PS_NEW(scope, m, 1);
    m->snapshot = snapshot;
    PS_TRY(ps_equation_create(scope, states->region, ps_snapshot_distinct_columns(snapshot),
                              &m->equation));
    PS_NEW(scope, m->data_close_by, states->region->surface.entry_count);
    PS_NEW(scope, m->needs, states->region->surface.fixed_count);
    *meter = m;
    return ps_transfer_create(scope, ps_columns_of(states->space), states->owned, states->owned,
                              true, &m->halo);
}

static void measure_fixed_nodes(ps_meter *m, double close_by, double *row)
{
    const ps_equation *e = &m->equation;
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

/* The first snapshot has the initial values on fixed nodes too. */
static void measure_heat(ps_meter *m, double *row, double *total)
{
    ps_equation *e = &m->equation;
    const ps_surface *surface = &e->frozen.surface;
    const ps_fixed_node *end = surface->fixed + surface->fixed_count;
    for (const ps_fixed_node *f = surface->fixed; f < end; f++)
        if (ps_contains(e->columns, f->node[PS_X]))
            *ps_node_of(e, e->u, f->node) = ps_snapshot_value(m->snapshot, f->node);
    (void)ps_equation_evaluate(e, PS_HEAT);
    *total = 0;
    for (int i = e->columns.begin; i < e->columns.end; i++)
        for (int k = 0; k < e->nz; k++)
            for (int j = 0; j < e->ny; j++)
                *total += ps_node_row(e, e->heat, i, k)[j];
    for (const ps_fixed_node *f = surface->fixed; f < end; f++)
        if (ps_contains(e->columns, f->node[PS_X]))
            row[PS_FIXED_TOTAL] += *ps_node_of(e, e->heat, f->node);
}

void ps_meter_read(ps_meter *m, ps_vector state, double t, double close_by, double *row,
                   double *total)
{
    ps_equation *e = &m->equation;
    memset(row, 0, (size_t)(PS_FIRST_FLOW + e->space->problem->boundary_count) * sizeof *row);
    ps_transfer_run(m->halo, state, state);
    ps_equation_load(e, state, t);
    e->with_fixed = false;
    (void)ps_equation_evaluate(e, e->space->problem->steady ? PS_INFLOW : 0);
    double to_free_nodes = e->supplied;
    e->with_fixed = true;
    (void)ps_equation_evaluate(e, PS_HEAT | PS_INFLOW | PS_SLOPES);
    if (e->space->problem->steady) /* only its balance needs this */
        row[PS_FIXED_SUPPLY] = e->supplied - to_free_nodes;
    if (ps_length(e->columns))
        measure_fixed_nodes(m, close_by, row);
    measure_heat(m, row, total);
}
