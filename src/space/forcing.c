#include "space/forcing.h"

#include <math.h>
#include <string.h>

#include "space/face_modes.h"
#include "space/transform.h"

struct ps_moment {
    const ps_region *region;
    double t, amplitudes[PS_MOST_PRODUCTS];
    ps_vector rest;      /* if not reused, a column for each thread */
    double *rest_times;  /* when each column was sampled; NULL if not reused */
    double *rest_totals; /* its integral over each column */
    double *data;        /* of the surface */
};

struct ps_load {
    const ps_region *region;
    const ps_forcing *forcing;
    double amplitudes[PS_MOST_PRODUCTS], rest_scales[2];
    const ps_moment *moments[2];
    double *data;  /* of the surface */
    bool has_data; /* some of it is not 0 */
    ps_face_modes modes;
};

ps_status ps_moment_create(ps_scope *scope, const ps_region *region, bool reused,
                           ps_moment **moment)
{
    ps_moment *m;
    PS_NEW(scope, m, 1);
    *m = (ps_moment){.region = region, .t = NAN};
    *moment = m;
    PS_NEW(scope, m->data, region->surface.entry_count);
    if (!region->source_rest)
        return PS_OK;
    PS_NEW(scope, m->rest_totals, ps_length(region->columns));
    if (reused)
        PS_NEW(scope, m->rest_times, ps_length(region->columns));
    for (int n = 0; reused && n < ps_length(region->columns); n++)
        m->rest_times[n] = NAN;
    return ps_vector_create(scope, region->space,
                            reused ? region->columns : (ps_range){0, region->space->threads},
                            &m->rest);
}

static const double *rest_of_source(const ps_moment *moment, ps_site at)
{
    const ps_region *region = moment->region;
    double *sampled = moment->rest_times ? &moment->rest_times[at.i - region->columns.begin] : NULL;
    double *column = ps_column(moment->rest, sampled ? at.i : at.thread);
    if (sampled ? *sampled != moment->t : at.k == 0) {
        ps_region_sample_source(region, region->source_rest[at.thread], at.i, moment->t, column);
        moment->rest_totals[at.i - region->columns.begin] = ps_column_heat(region, at.i, column);
        ps_column_to_modes(region->space->transform, column);
    }
    if (sampled)
        *sampled = moment->t;
    return column + (size_t)at.k * region->space->stride;
}

void ps_moment_set(ps_moment *moment, double t)
{
    const ps_region *region = moment->region;
    if (moment->t == t)
        return;
    ps_surface_sample(&region->surface, t, isnan(moment->t), moment->data);
    moment->t = t;
    ps_line now = {.grid = region->space->grid, .axis = PS_Y, .count = 1, .t = t};
    for (int m = 0; m < region->space->problem->source_parts.count; m++)
        moment->amplitudes[m] = ps_evaluate(region->amplitudes[m], &now).values[0];
}

double ps_moment_time(const ps_moment *moment)
{
    return moment->t;
}

ps_status ps_forcing_create(ps_scope *scope, const ps_region *region, ps_term term,
                            bool with_source, ps_range columns, ps_forcing *forcing)
{
    unsigned parts =
        PS_FROM_FACETS | PS_FROM_FIXED_NODES | (with_source ? PS_FROM_POINT_SOURCES : 0);
    *forcing = (ps_forcing){.with_source = with_source};
    for (int m = 0; with_source && m < region->space->problem->source_parts.count; m++)
        for (int i = columns.begin; i < columns.end; i++)
            forcing->source_totals[m] += region->source_totals[m][i - region->columns.begin];
    return ps_couplings_create(scope, region, term, parts, columns, &forcing->couplings);
}

ps_status ps_load_create(ps_scope *scope, const ps_region *region, ps_load **load)
{
    PS_NEW(scope, *load, 1);
    (*load)->region = region;
    PS_NEW(scope, (*load)->data, region->surface.entry_count);
    return region->space->transform ? ps_face_modes_create(scope, region, &(*load)->modes) : PS_OK;
}

static void combine_data(ps_load *load, double a, const double *first, double c,
                         const double *second)
{
    const ps_surface *surface = &load->region->surface;
    bool has_data = false;
    for (const ps_group *g = surface->groups; g < surface->groups + surface->group_count; g++) {
        if (!g->evaluator || !load->forcing->couplings.uses[g - surface->groups])
            continue;
        for (int e = g->entries.begin; e < g->entries.end; e++) {
            load->data[e] = a * first[e] + c * second[e];
            has_data |= load->data[e] != 0;
        }
    }
    load->has_data = has_data;
}

void ps_load_set(ps_load *load, const ps_forcing *forcing, double a, const ps_moment *first,
                 double c, const ps_moment *second)
{
    /* Data that is not finite at one moment must not spoil a load that leaves it out. */
    if (!second || c == 0) {
        second = first;
        c = 0;
    } else if (a == 0) {
        first = second;
    }
    for (int m = 0; m < PS_MOST_PRODUCTS; m++)
        load->amplitudes[m] = a * first->amplitudes[m] + c * second->amplitudes[m];
    bool with_rest = forcing->with_source && load->region->source_rest;
    load->rest_scales[0] = with_rest ? a : 0;
    load->rest_scales[1] = with_rest ? c : 0;
    load->moments[0] = first;
    load->moments[1] = second;
    load->forcing = forcing;
    combine_data(load, a, first->data, c, second->data);
    if (load->has_data && load->region->space->transform)
        ps_face_modes_set(&load->modes, &forcing->couplings, load->data);
}

bool ps_load_is_empty(const ps_load *load)
{
    return !load->forcing->with_source && !load->has_data;
}

static void add_source(const ps_load *load, ps_site at, double *values)
{
    const ps_region *region = load->region;
    const ps_space *space = region->space;
    for (int m = 0; m < space->problem->source_parts.count; m++)
        ps_add_row(space,
                   load->amplitudes[m] * region->source_profiles[m][at.i - region->columns.begin],
                   ps_table_row(&region->source_shapes[m], at.i, at.k), values);
    for (int r = 0; r < 2; r++)
        if (load->rest_scales[r] != 0)
            ps_add_row(space, load->rest_scales[r], ps_row_of(rest_of_source(load->moments[r], at)),
                       values);
}

static void add_data(const ps_load *load, ps_site at, double *values)
{
    const ps_couplings *couplings = &load->forcing->couplings;
    ps_range row = ps_couplings_in_row(couplings, at.i, at.k);
    for (const ps_supply_term *d = couplings->supplies + row.begin;
         d < couplings->supplies + row.end; d++)
        values[d->j] += d->weight * load->data[d->entry];
}

void ps_load_add(const ps_load *load, ps_site at, double *values)
{
    const ps_space *space = load->region->space;
    if (load->forcing->with_source)
        add_source(load, at, values);
    if (load->has_data && space->transform)
        ps_face_modes_add(&load->modes, at, values);
    else if (load->has_data)
        add_data(load, at, values);
    ps_clear_padding(space, values);
}

ps_gain ps_load_gain(const ps_load *load, bool with_boundary)
{
    const ps_region *region = load->region;
    const ps_couplings *couplings = &load->forcing->couplings;
    ps_range all = ps_couplings_in(couplings, couplings->columns);
    ps_gain gain = {0, 0};
    for (int m = 0; m < region->space->problem->source_parts.count; m++)
        gain.supplied += load->amplitudes[m] * load->forcing->source_totals[m];
    for (int r = 0; r < 2; r++)
        for (int i = couplings->columns.begin;
             load->rest_scales[r] != 0 && i < couplings->columns.end; i++)
            gain.supplied +=
                load->rest_scales[r] * load->moments[r]->rest_totals[i - region->columns.begin];
    if (!load->has_data || !(with_boundary || region->space->problem->source_count))
        return gain;
    for (const ps_coupling *c = couplings->items; c < couplings->items + all.end; c++)
        *(c->face == PS_IN_VOLUME ? &gain.supplied : &gain.exchanged) +=
            c->supply * load->data[c->entry];
    return gain;
}
