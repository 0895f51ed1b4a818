#include "space/face_modes.h"

#include <string.h>

#include "space/transform.h"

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

ps_status ps_face_modes_create(ps_scope *scope, const ps_region *region, ps_face_modes *modes)
{
    const ps_space *space = region->space;
    *modes = (ps_face_modes){.region = region};
    for (int g = 0; g < region->surface.group_count; g++) {
        int f = region->surface.groups[g].face;
        if (!region->surface.groups[g].evaluator)
            continue;
        PS_NEW(scope, modes->layers[f], layer_size(region, f));
        if (f / 2 == PS_X)
            continue;
        ps_range along = space->box.along[f / 2];
        PS_NEW(scope, modes->profiles[f], ps_padded(ps_length(along)));
        modes->profiles[f][layer_position(space, f) - along.begin] = 1;
        ps_line_to_modes(space->transform, f / 2, modes->profiles[f]);
    }
    return PS_OK;
}

static void layer_to_modes(const ps_region *region, int face, double *layer)
{
    const ps_transform *transform = region->space->transform;
    if (face / 2 == PS_X)
        ps_column_to_modes(transform, layer);
    else if (region->space->grid->dims == 3)
        for (int i = region->columns.begin; i < region->columns.end; i++)
            ps_line_to_modes(transform, face / 2 == PS_Y ? PS_Z : PS_Y,
                             layer + layer_index(region, face, i, 0, 0));
}

void ps_face_modes_set(ps_face_modes *modes, const ps_couplings *couplings, const double *data)
{
    const ps_region *region = modes->region;
    ps_range all = ps_couplings_in(couplings, couplings->columns);
    for (int f = 0; f < PS_FACES; f++)
        if (modes->in_use >> f & 1)
            memset(modes->layers[f], 0, layer_size(region, f) * sizeof(double));
    unsigned in_use = 0;
    for (const ps_supply_term *d = couplings->supplies; d < couplings->supplies + all.end; d++) {
        const ps_coupling *c = &couplings->items[d - couplings->supplies];
        if (data[d->entry] == 0)
            continue;
        modes->layers[c->face][layer_index(region, c->face, c->i, c->j, c->k)] +=
            d->weight * data[d->entry];
        in_use |= 1U << c->face;
    }
    modes->in_use = in_use;
    for (int f = 0; f < PS_FACES; f++)
        if (in_use >> f & 1)
            layer_to_modes(region, f, modes->layers[f]);
}

void ps_face_modes_add(const ps_face_modes *modes, ps_site at, double *values)
{
    const ps_space *space = modes->region->space;
    for (unsigned left = modes->in_use; left; left &= left - 1) {
        int f = __builtin_ctz(left);
        const double *layer = modes->layers[f] + layer_index(modes->region, f, at.i, 0, at.k);
        if (f / 2 == PS_X)
            ps_add_row(space, at.i == layer_position(space, f), ps_row_of(layer), values);
        else if (f / 2 == PS_Z)
            ps_add_row(space, modes->profiles[f][at.k], ps_row_of(layer), values);
        else
            ps_add_row(space, *layer, ps_row_of(modes->profiles[f]), values);
    }
}
