#include "case/owners.h"

#include "case/keys.h"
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

/* A key that its kind would ignore is more likely a forgotten `type` than a spare line. */
static ps_status check_keys(ps_scope *scope, const ps_case *problem, const ps_boundary *boundary)
{
    const ps_section *keys = ps_section_find("boundary");
    const ps_boundary_kind *kind = boundary->kind;
    const char *section = boundary->section;
    for (const ps_key *key = keys->keys; key < keys->keys + keys->key_count; key++)
        if (ps_case_sets(problem, section, key->name) &&
            ps_variant_using(problem->catalogue, PS_BOUNDARY_KINDS, key->name) &&
            !ps_variant_uses(&kind->variant, key->name))
            return ps_refuse_key(scope, problem, section, key->name,
                                 "a %s face does not use this; set type = %s, or use its keys: %s",
                                 kind->variant.word, kind_for(key->name), kind->variant.keys);
    if (kind->required_key && !ps_case_sets(problem, section, kind->required_key))
        return ps_refuse_key(scope, problem, section, "type", "this needs the key %s",
                             kind->required_key);
    if (ps_case_sets(problem, section, "ambient") && !ps_case_sets(problem, section, "transfer"))
        return ps_refuse_key(scope, problem, section, "ambient", "this needs the key transfer");
    return PS_OK;
}

static ps_status average_data(const ps_case *problem, ps_boundary *boundary)
{
    ps_formulas *store = problem->formulas;
    ps_averaging how = {problem->grid.dims, 0, boundary->kind->fixes_value, problem->material,
                        PS_MATERIALS};
    for (how.face = 0; how.face < 2 * how.dims; how.face++) {
        if (!(boundary->faces >> how.face & 1))
            continue;
        boundary->node_data[how.face] = boundary->kind->data(store, boundary);
        boundary->node_transfer[how.face] = boundary->transfer;
        PS_TRY(ps_average_over_cells(store, &how, &boundary->node_data[how.face]));
        PS_TRY(ps_average_over_cells(store, &how, &boundary->node_transfer[how.face]));
    }
    return PS_OK;
}

static ps_status add_owner(ps_scope *scope, ps_case *problem, ps_boundary boundary,
                           ps_formula *default_value)
{
    PS_TRY(check_keys(scope, problem, &boundary));
    if (!boundary.value)
        boundary.value = default_value;
    PS_TRY(average_data(problem, &boundary));
    problem->boundaries[problem->boundary_count++] = boundary;
    return PS_OK;
}

ps_status ps_settle_boundaries(ps_scope *scope, ps_case *problem, ps_formula *default_value)
{
    const ps_section *own = ps_section_find("boundary.xmin");
    problem->boundary.section = "boundary";
    PS_NEW(scope, problem->boundaries, PS_FACES);
    for (int f = 0; f < PS_FACES; f++) {
        bool has_section = ps_settings_has_section(problem->settings, own[f].name);
        if (has_section && f >= 2 * problem->grid.dims)
            return ps_refuse_key(scope, problem, "domain", "cells", "a %dD problem has no [%s]",
                                 problem->grid.dims, own[f].name);
        if (f >= 2 * problem->grid.dims)
            continue;
        problem->faces[f].section = own[f].name;
        ps_boundary face = has_section ? problem->faces[f] : problem->boundary;
        face.faces = 1U << f;
        problem->fixed_faces |= (unsigned)face.kind->fixes_value << f;
        PS_TRY(add_owner(scope, problem, face, default_value));
    }
    return PS_OK;
}
