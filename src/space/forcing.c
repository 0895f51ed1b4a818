#include "space/forcing.h"

#include <math.h>
#include <string.h>

#include "space/transform.h"

struct ps_moment {
    const ps_region *region;
    double t, amplitudes[PS_MOST_PRODUCTS];
    ps_vector rest;     /* if not reused, a column for each thread */
    double *rest_times; /* when each column was sampled; NULL if not reused */
    double *faces[PS_FACES];
};

/* Face data reaches only the layer of unknowns on, or next to, its face. A layer is stored as a
 * column for x, as [i][k] for y, and as [i][padded j] for z. */
typedef struct {
    size_t in_layer, on_face;
    double weight;
} coupling;

struct ps_forcing {
    bool with_source;
    coupling *couplings[PS_FACES];
    size_t counts[PS_FACES];
};

struct ps_load {
    const ps_region *region;
    double amplitudes[PS_MOST_PRODUCTS], rest_scales[2];
    const ps_moment *moments[2];
    double *layers[PS_FACES], *profiles[PS_FACES]; /* a profile is a layer's unit vector in modes */
    bool with_source, in_use[PS_FACES];
};

ps_status ps_moment_create(ps_scope *scope, const ps_region *region, bool reused,
                           ps_moment **moment)
{
    ps_moment *m;
    PS_NEW(scope, m, 1);
    *m = (ps_moment){.region = region, .t = NAN};
    *moment = m;
    for (int f = 0; f < PS_FACES; f++)
        PS_NEW(scope, m->faces[f], region->faces[f].size);
    if (!region->source_rest)
        return PS_OK;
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
    for (int f = 0; f < PS_FACES; f++)
        if (!region->faces[f].steady || isnan(moment->t))
            ps_face_sample(region, f, t, moment->faces[f]);
    moment->t = t;
    ps_line now = {.grid = region->space->grid, .axis = PS_Y, .count = 1, .t = t};
    for (int m = 0; m < region->space->problem->source_parts.count; m++)
        moment->amplitudes[m] = ps_evaluate(region->amplitudes[m], &now).values[0];
}

static int layer_position(const ps_space *space, int face)
{
    ps_range along = space->box.along[face / 2];
    return face % 2 ? along.end - 1 : along.begin;
}

static size_t layer_index(const ps_region *region, int face, int i, int j, int k)
{
    const ps_space *space = region->space;
    size_t column = (size_t)(i - region->columns.begin);
    if (face / 2 == PS_Y)
        return column * (size_t)space->nz + (size_t)k;
    return (face / 2 == PS_X ? (size_t)k : column) * space->stride + (size_t)j;
}

static size_t layer_size(const ps_region *region, int face)
{
    return face / 2 == PS_X ? region->space->column_size
                            : layer_index(region, face, region->columns.end, 0, 0);
}

typedef struct {
    const ps_region *region;
    ps_term term;
    int face, link_count;
    ps_offset offsets[PS_MOST_LINKS];
    ps_forcing *forcing;
    double *mass, *weights;
} coupler;

/* A zero offset stands for the flux through the face itself. */
static void couple_nodes(const coupler *c, ps_nodes nodes, ps_offset offset)
{
    const ps_space *space = c->region->space;
    bool is_flux = !offset.by[c->face / 2];
    if (is_flux)
        ps_face_areas(&c->region->cells, c->term, c->face, nodes, c->weights);
    else
        ps_link_weights(&c->region->cells, c->term, offset, nodes, c->weights);
    ps_node_integrals(&c->region->cells, ps_whole_term(), PS_CAPACITY, nodes, c->mass);
    for (int n = 0; n < nodes.count; n++) {
        int i = nodes.at[PS_X], j = nodes.at[PS_Y] + n, k = nodes.at[PS_Z];
        int from[] = {i + offset.by[PS_X], j + offset.by[PS_Y], k + offset.by[PS_Z]};
        if (c->weights[n] != 0 && (is_flux || ps_dirichlet_face(space, from) == c->face))
            c->forcing->couplings[c->face][c->forcing->counts[c->face]++] = (coupling){
                layer_index(c->region, c->face, i, j - space->box.along[PS_Y].begin,
                            k - space->box.along[PS_Z].begin),
                ps_face_index(&c->region->faces[c->face], from), c->weights[n] / c->mass[n]};
    }
}

static int links_to_face(const ps_space *space, ps_term term, int face, ps_offset *offsets)
{
    if (!(space->problem->fixed_faces >> face & 1)) {
        offsets[0] = (ps_offset){{0}};
        return ps_term_holds_face(space, term, face);
    }
    int count = 0, all = ps_term_links(space, term, offsets);
    for (int l = 0; l < all; l++)
        if (offsets[l].by[face / 2] == (face % 2 ? 1 : -1))
            offsets[count++] = offsets[l];
    return count;
}

static ps_status couple_face(ps_scope *scope, coupler *c, ps_range columns)
{
    const ps_space *space = c->region->space;
    ps_box layer = space->box;
    int position = layer_position(space, c->face);
    layer.along[c->face / 2] = (ps_range){position, position + 1};
    layer.along[PS_X] = ps_intersect(layer.along[PS_X], columns);
    c->link_count = links_to_face(space, c->term, c->face, c->offsets);
    PS_NEW(scope, c->forcing->couplings[c->face],
           layer_size(c->region, c->face) * (size_t)c->link_count);
    for (int i = layer.along[PS_X].begin; i < layer.along[PS_X].end; i++)
        for (int k = layer.along[PS_Z].begin; k < layer.along[PS_Z].end; k++)
            for (int l = 0; l < c->link_count; l++)
                couple_nodes(
                    c, (ps_nodes){{i, layer.along[PS_Y].begin, k}, ps_length(layer.along[PS_Y])},
                    c->offsets[l]);
    return PS_OK;
}

ps_status ps_forcing_create(ps_scope *scope, const ps_region *region, ps_term term,
                            bool with_source, ps_range columns, ps_forcing **forcing)
{
    PS_TEMPORARY(temporary, scope);
    PS_NEW(scope, *forcing, 1);
    (*forcing)->with_source = with_source;
    coupler c = {.region = region, .term = term, .forcing = *forcing};
    PS_NEW(&temporary, c.mass, region->space->stride);
    PS_NEW(&temporary, c.weights, region->space->stride);
    for (c.face = 0; c.face < PS_FACES; c.face++)
        if (region->faces[c.face].evaluator)
            PS_TRY(couple_face(scope, &c, columns));
    return PS_OK;
}

ps_status ps_load_create(ps_scope *scope, const ps_region *region, ps_load **load)
{
    const ps_space *space = region->space;
    PS_NEW(scope, *load, 1);
    (*load)->region = region;
    for (int f = 0; f < PS_FACES; f++) {
        if (!region->faces[f].evaluator)
            continue;
        PS_NEW(scope, (*load)->layers[f], layer_size(region, f));
        if (f / 2 == PS_X)
            continue;
        ps_range along = space->box.along[f / 2];
        PS_NEW(scope, (*load)->profiles[f], ps_padded(ps_length(along)));
        (*load)->profiles[f][layer_position(space, f) - along.begin] = 1;
        ps_line_to_modes(space->transform, f / 2, (*load)->profiles[f]);
    }
    return PS_OK;
}

static void layer_to_modes(const ps_region *region, int face, double *layer)
{
    const ps_transform *transform = region->space->transform;
    if (face / 2 == PS_X)
        ps_column_to_modes(transform, layer);
    else if (transform && region->space->grid->dims == 3)
        for (int i = region->columns.begin; i < region->columns.end; i++)
            ps_line_to_modes(transform, face / 2 == PS_Y ? PS_Z : PS_Y,
                             layer + layer_index(region, face, i, 0, 0));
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
    load->with_source = forcing->with_source;
    for (int f = 0; f < PS_FACES; f++) {
        if (load->in_use[f])
            memset(load->layers[f], 0, layer_size(load->region, f) * sizeof(double));
        load->in_use[f] = false;
        for (size_t n = 0; n < forcing->counts[f]; n++) {
            const coupling *link = &forcing->couplings[f][n];
            double value = a * first->faces[f][link->on_face] + c * second->faces[f][link->on_face];
            load->layers[f][link->in_layer] += link->weight * value;
            load->in_use[f] |= value != 0;
        }
        if (load->in_use[f])
            layer_to_modes(load->region, f, load->layers[f]);
    }
}

bool ps_load_is_empty(const ps_load *load)
{
    return !load->with_source && !memchr(load->in_use, true, sizeof load->in_use);
}

static void add_row(const ps_space *space, double scale, ps_row row, double *values)
{
    if (scale != 0 && row.values != ps_zero_row.values)
        space->kernels->add_scaled(values, scale, row, space->stride);
}

static void add_face(const ps_load *load, int f, ps_site at, double *values)
{
    const ps_space *space = load->region->space;
    const double *layer = load->layers[f] + layer_index(load->region, f, at.i, 0, at.k);
    if (f / 2 == PS_X)
        add_row(space, at.i == layer_position(space, f), ps_row_of(layer), values);
    else if (f / 2 == PS_Z)
        add_row(space, load->profiles[f][at.k], ps_row_of(layer), values);
    else if (space->transform)
        add_row(space, *layer, ps_row_of(load->profiles[f]), values);
    else
        values[f % 2 ? space->ny - 1 : 0] += *layer;
}

void ps_load_add(const ps_load *load, ps_site at, double *values)
{
    const ps_region *region = load->region;
    const ps_space *space = region->space;
    for (int m = 0; load->with_source && m < space->problem->source_parts.count; m++)
        add_row(space,
                load->amplitudes[m] * region->source_profiles[m][at.i - region->columns.begin],
                ps_table_row(&region->source_shapes[m], at.i, at.k), values);
    for (int r = 0; r < 2; r++)
        if (load->rest_scales[r] != 0)
            add_row(space, load->rest_scales[r], ps_row_of(rest_of_source(load->moments[r], at)),
                    values);
    for (int f = 0; f < PS_FACES; f++)
        if (load->in_use[f])
            add_face(load, f, at, values);
    ps_clear_padding(space, values);
}
