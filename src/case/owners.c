#include "case/owners.h"

#include <string.h>

#include "base/text.h"
#include "case/keys.h"
#include "case/nonlinear.h"
#include "case/unknowns.h"
#include "formula/average.h"

/* The kind that a key most likely belongs to. */
static const char *kind_for(const char *key)
{
    const ps_variant *row = NULL;
    for (int n = 0; (row = ps_boundary_kind_row(n)); n++)
        if (ps_has_word(((const ps_boundary_kind *)row)->own_keys, key))
            break;
    return row ? row->word : "";
}

static bool any_unknown_uses(const ps_case *first, const char *section, const char *key)
{
    for (const ps_case *unknown = first; unknown; unknown = unknown->next)
        for (int b = 0; b < unknown->boundary_count; b++)
            if (!strcmp(unknown->boundaries[b].section, section) &&
                ps_variant_uses(&unknown->boundaries[b].kind->variant, key))
                return true;
    return false;
}

/* A key that its kind would ignore is more likely a forgotten `type` than a spare line. */
static ps_status check_keys(ps_scope *scope, const ps_case *first, const ps_case *problem,
                            const ps_boundary *boundary)
{
    const ps_section *keys = ps_section_find("boundary");
    const ps_boundary_kind *kind = boundary->kind;
    const char *section = boundary->section;
    for (const ps_key *key = keys->keys; key < keys->keys + keys->key_count; key++)
        if (ps_case_sets(problem, section, key->name) &&
            ps_variant_using(problem->catalogue, PS_BOUNDARY_KINDS, key->name) &&
            !ps_variant_uses(&kind->variant, key->name) &&
            (ps_case_own_setting(problem, section, key->name) ||
             !any_unknown_uses(first, section, key->name)))
            return ps_refuse_key(scope, problem, section, key->name,
                                 "a %s face does not use this; set type = %s, or use its keys: %s",
                                 kind->variant.word, kind_for(key->name), kind->variant.keys);
    if (kind->required_key && !ps_case_sets(problem, section, kind->required_key))
        return ps_refuse_key(scope, problem, section, "type", "this needs the key %s",
                             kind->required_key);
    if (!kind->fixes_value && ps_case_sets(problem, section, "ambient") &&
        !ps_case_sets(problem, section, "transfer") &&
        (problem->unknown_count == 1 || ps_case_own_setting(problem, section, "ambient")))
        return ps_refuse_key(scope, problem, section, "ambient", "this needs the key transfer");
    return PS_OK;
}

ps_status ps_check_boundary_keys(ps_scope *scope, const ps_case *problem)
{
    PS_EACH (unknown, problem)
        for (int b = 0; b < unknown->boundary_count; b++)
            PS_TRY(check_keys(scope, problem, unknown, &unknown->boundaries[b]));
    return PS_OK;
}

static ps_status average_data(const ps_case *problem, ps_boundary *boundary)
{
    ps_formulas *store = problem->formulas;
    ps_averaging how = {problem->grid.dims, 0, boundary->kind->fixes_value, problem->material,
                        PS_MATERIALS};
    for (how.face = 0; how.face < 2 * how.dims; how.face++) {
        if (!(boundary->places & (1U << how.face | 1U << PS_MASK_EDGE)))
            continue;
        boundary->node_data[how.face] = boundary->kind->data(store, boundary);
        boundary->node_transfer[how.face] = boundary->transfer;
        PS_TRY(ps_average_over_cells(store, &how, &boundary->node_data[how.face]));
        PS_TRY(ps_average_over_cells(store, &how, &boundary->node_transfer[how.face]));
        if (!(boundary->flux->depends & PS_ON_U))
            continue;
        boundary->node_slope[how.face] =
            ps_derivative(store, boundary->flux, ps_own_variable(problem));
        PS_TRY(ps_average_over_cells(store, &how, &boundary->node_slope[how.face]));
    }
    return PS_OK;
}

/* An unknown that does not move needs no condition, so it has none unless it is given one. */
static void settle_kind(const ps_case *problem, ps_boundary *boundary)
{
    if (!ps_is_mobile(problem) && !ps_case_sets(problem, boundary->section, "type") &&
        !ps_case_sets(problem, boundary->section, "value")) {
        boundary->kind = ps_variant_named(problem->catalogue, PS_BOUNDARY_KINDS, "neumann");
    }
}

static ps_status add_owner(ps_scope *scope, ps_case *problem, ps_boundary boundary,
                           ps_formula *default_value)
{
    if (boundary.kind->fixes_value) /* those are keys for other unknowns */
        boundary.flux = boundary.transfer = boundary.ambient = ps_number(problem->formulas, 0);
    PS_TRY(problem->formulas->status);
    if (!boundary.value)
        boundary.value = default_value;
    PS_TRY(ps_sort_boundary(scope, problem, &boundary));
    PS_TRY(average_data(problem, &boundary));
    problem->boundaries[problem->boundary_count++] = boundary;
    return PS_OK;
}

/* A periodic face is no boundary, and neither is the axis of a round body. */
static unsigned places_with_facets(const ps_case *problem)
{
    const ps_grid *grid = &problem->grid;
    unsigned places = 1U << PS_MASK_EDGE;
    for (int f = 0; f < 2 * grid->dims; f++)
        if (!ps_is_periodic(grid, f / 2) &&
            ps_axis_weight(grid, f / 2, grid->extent[f / 2][f % 2]) > 0)
            places |= 1U << f;
    return places;
}

static ps_status check_not_a_patch(ps_scope *scope, const ps_case *problem,
                                   const ps_boundary *boundary)
{
    if (!boundary->places && !boundary->where)
        return PS_OK;
    return ps_refuse_key(scope, problem, boundary->section, boundary->places ? "on" : "where",
                         "only a patch has this key; name the section, as in [boundary.inside]%s",
                         problem->is_named ? ", and not like an unknown" : "");
}

static ps_status settle_place(ps_scope *scope, ps_case *problem, int place,
                              ps_formula *default_value)
{
    const char *section = ps_section_find("boundary.xmin")[place].name;
    bool has_section = ps_case_has_section(problem, section);
    ps_boundary owner = problem->places[place];
    owner.section = section;
    if (has_section && place < PS_FACES && place >= 2 * problem->grid.dims)
        return ps_refuse_key(scope, problem, "domain", "cells", "a %dD problem has no [%s]",
                             problem->grid.dims, section);
    PS_TRY(check_not_a_patch(scope, problem, &owner));
    if (!(places_with_facets(problem) >> place & 1))
        return PS_OK;
    if (!has_section && place == PS_MASK_EDGE)
        owner.kind = ps_variant_named(problem->catalogue, PS_BOUNDARY_KINDS, "neumann");
    else if (!has_section)
        owner = problem->boundary;
    settle_kind(problem, &owner);
    owner.name = strchr(section, '.') + 1;
    owner.places = 1U << place;
    if (place < PS_FACES && owner.kind->fixes_value)
        problem->fixed_faces |= owner.places;
    return add_owner(scope, problem, owner, default_value);
}

static ps_status refuse_unplaced(ps_scope *scope, const ps_case *problem, const ps_boundary *patch)
{
    ps_nearest nearest = {.word = patch->section};
    for (int place = 0; place < PS_PLACES; place++)
        ps_nearest_offer(&nearest, ps_section_find("boundary.xmin")[place].name);
    ps_describe_missing_unknown(scope, problem, strchr(patch->section, '.') + 1);
    return ps_refuse_key(scope, problem, patch->section, "on",
                         "a section with this name is a patch, which needs this key or where; the "
                         "nearest built-in section is [%s]%s%s",
                         nearest.best, problem->is_named ? ", and " : "",
                         problem->is_named ? scope->error->message : "");
}

static ps_status settle_patch(ps_scope *scope, ps_case *problem, ps_boundary patch,
                              ps_formula *default_value)
{
    unsigned possible = places_with_facets(problem), impossible = patch.places & ~possible;
    if (!patch.places && !patch.where)
        return refuse_unplaced(scope, problem, &patch);
    if (impossible)
        return ps_refuse_key(
            scope, problem, patch.section, "on",
            "%s has no facet: it is periodic, an axis, or no face of this %dD problem",
            ps_word_of("boundary", "on", __builtin_ctz(impossible)).text, problem->grid.dims);
    patch.name = strchr(patch.section, '.') + 1;
    patch.is_patch = true;
    settle_kind(problem, &patch);
    if (!patch.places)
        patch.places = possible;
    if (!patch.kind->fixes_value)
        problem->fixed_faces &= ~patch.places;
    return add_owner(scope, problem, patch, default_value);
}

ps_status ps_settle_boundaries(ps_scope *scope, ps_case *problem, ps_formula *default_value)
{
    problem->boundary.section = "boundary";
    PS_TRY(check_not_a_patch(scope, problem, &problem->boundary));
    PS_NEW(scope, problem->boundaries, PS_PLACES + problem->patch_count);
    for (int place = 0; place < PS_PLACES; place++)
        PS_TRY(settle_place(scope, problem, place, default_value));
    for (int n = 0; n < problem->patch_count; n++)
        PS_TRY(settle_patch(scope, problem, problem->patches[n], default_value));
    return PS_OK;
}
