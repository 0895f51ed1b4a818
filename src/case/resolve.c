#include "case/resolve.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "case/domain.h"
#include "case/exact.h"
#include "case/nonlinear.h"
#include "case/owners.h"
#include "case/unknowns.h"
#include "case/values.h"
#include "formula/average.h"

static ps_status read_key(ps_resolver *resolver, const char *section, const ps_key *key)
{
    ps_case *problem = resolver->problem;
    const ps_setting *setting = ps_case_setting(problem, section, key->name);
    ps_setting fallback = {section, key->name, .value = key->fallback};
    if (setting && key->axes > problem->grid.dims)
        return ps_refuse_key(resolver->scope, problem, section, key->name,
                             "[domain] makes the problem %dD, so it has no such key",
                             problem->grid.dims);
    if (!setting && !key->fallback)
        return PS_OK;
    return ps_value_read(resolver, key, setting ? setting : &fallback,
                         (char *)ps_case_section(problem, section) + key->offset);
}

static ps_status read_section(ps_resolver *resolver, const char *name)
{
    const ps_section *section = ps_section_find(name);
    for (int k = 0; k < section->key_count; k++)
        PS_TRY(read_key(resolver, name, &section->keys[k]));
    return PS_OK;
}

/* Formulas and fields need the grid, so it comes first. */
static ps_status read_grid(ps_resolver *resolver)
{
    const ps_section *domain = ps_section_find("domain");
    PS_TRY(read_key(resolver, "domain", ps_key_find(domain, "cells")));
    PS_TRY(ps_domain_dimension(resolver->scope, resolver->problem));
    for (const ps_key *key = domain->keys; key < domain->keys + domain->key_count; key++)
        if (key->type < PS_KEY_IN_SPACE)
            PS_TRY(read_key(resolver, "domain", key));
    return ps_domain_grid(resolver->scope, resolver->problem);
}

/* The patches and point sources, each once. */
static ps_status list_named_sections(ps_scope *scope, const ps_case *problem, const char ***names,
                                     int *count)
{
    int listed;
    PS_TRY(ps_settings_named_sections(scope, problem->settings, names, &listed));
    *count = 0;
    for (int n = 0; n < listed; n++) {
        ps_section_name shared = ps_shared_section(problem, (*names)[n]);
        bool is_new = strcmp(ps_section_find(shared.text)->name, shared.text) != 0 &&
                      ps_case_has_section(problem, shared.text);
        for (int known = 0; is_new && known < *count; known++)
            is_new = strcmp((*names)[known], shared.text) != 0;
        if (is_new)
            PS_NEED((*names)[(*count)++] = ps_format(scope, "%s", shared.text));
    }
    return PS_OK;
}

/* It may have a rate for some unknowns only. */
static ps_status read_source(ps_resolver *resolver, const ps_case *first, const char *section)
{
    ps_case *problem = resolver->problem;
    ps_point_source *source = &problem->sources[problem->source_count];
    bool has_rate = false;
    for (const ps_case *unknown = first; unknown; unknown = unknown->next)
        has_rate |= ps_case_sets(unknown, section, "rate");
    if (has_rate && !ps_case_sets(problem, section, "rate"))
        return PS_OK;
    source->section = section;
    problem->source_count++;
    PS_TRY(read_section(resolver, section));
    if (source->at.count != 1)
        return ps_refuse_key(resolver->scope, problem, section, "at", "give one point");
    return has_rate
               ? PS_OK
               : ps_refuse_key(resolver->scope, problem, section, "rate", "this key is required");
}

static ps_status read_named_sections(ps_resolver *resolver, const ps_case *first)
{
    ps_case *problem = resolver->problem;
    const char **names;
    int count;
    PS_TRY(list_named_sections(resolver->scope, problem, &names, &count));
    PS_NEW(resolver->scope, problem->patches, count);
    PS_NEW(resolver->scope, problem->sources, count);
    for (int n = 0; n < count; n++) {
        if (ps_section_find(names[n]) == ps_section_find("source")) {
            PS_TRY(read_source(resolver, first, names[n]));
        } else {
            problem->patches[problem->patch_count++].section = names[n];
            PS_TRY(read_section(resolver, names[n]));
        }
    }
    return PS_OK;
}

/* All unknowns share one list of fields and tables, so it is whole before their cases are made. */
static ps_status read_definitions(ps_resolver *resolver)
{
    for (const ps_setting *s = resolver->problem->settings->first; s; s = s->next) {
        ps_formula *unused = NULL;
        if (!strcmp(s->section, "constants") || !strcmp(s->section, "fields"))
            PS_TRY(ps_resolve_name(resolver, s->key, &unused));
        else if (s->given.array)
            PS_TRY(ps_resolve_formula(resolver, s, s->value, 0, &unused));
        if (!strcmp(s->section, "tables"))
            PS_TRY(ps_resolve_table(resolver, s->key, &(const ps_curve *){NULL}));
    }
    return PS_OK;
}

static ps_status list_unknowns(ps_scope *scope, ps_case *problem)
{
    for (; problem->number + 1 < problem->unknown_count; problem = problem->next) {
        ps_case *next;
        PS_NEW(scope, next, 1);
        *next = *problem;
        next->name = problem->names[++next->number];
        problem->next = next;
    }
    return PS_OK;
}

static ps_status read_keys(ps_resolver *resolver, ps_case *first)
{
    for (resolver->problem = first; resolver->problem;
         resolver->problem = resolver->problem->next) {
        for (int s = 0; s < ps_section_count; s++)
            if (ps_sections[s].naming != PS_ALWAYS_NAMED)
                PS_TRY(read_section(resolver, ps_sections[s].name));
        PS_TRY(read_named_sections(resolver, first));
    }
    return PS_OK;
}

static ps_status average_node_data(ps_case *problem)
{
    ps_formulas *store = problem->formulas;
    ps_separated *source = &problem->source_parts;
    ps_averaging how = {problem->grid.dims, PS_IN_VOLUME, false, problem->material, PS_MATERIALS};
    problem->node_source = problem->source;
    PS_TRY(ps_average_over_cells(store, &how, &problem->node_source));
    problem->node_initial = problem->initial;
    PS_TRY(ps_average_over_cells(store, &how, &problem->node_initial));
    for (int m = 0; m < source->count; m++)
        PS_TRY(ps_average_over_cells(store, &how, &source->space[m]));
    if (source->rest)
        PS_TRY(ps_average_over_cells(store, &how, &source->rest));
    return PS_OK;
}

static ps_formula *known_value(const ps_case *problem)
{
    return problem->exact ? problem->exact : ps_number(problem->formulas, 0);
}

static ps_status fill_defaults(ps_scope *scope, ps_case *problem, ps_formula *const *exact)
{
    for (int a = 0; a < PS_AXES; a++) {
        if (!problem->material[PS_D11 + a])
            problem->material[PS_D11 + a] = problem->diffusion;
        if (!problem->material[PS_V1 + a])
            problem->material[PS_V1 + a] = ps_number(problem->formulas, 0);
    }
    PS_TRY(problem->formulas->status);
    PS_TRY(ps_settle_capacity(scope, problem));
    if (!problem->initial)
        problem->initial = known_value(problem);
    if (!problem->source && problem->exact)
        return ps_derive_source(scope, problem, exact);
    if (!problem->source)
        problem->source = known_value(problem);
    return problem->formulas->status;
}

/* What holds for one unknown holds only if it does for all. */
static void share_structure(ps_case *first)
{
    for (const ps_case *unknown = first; unknown; unknown = unknown->next) {
        first->fixed_faces &= unknown->fixed_faces;
        first->varying.only_source &= unknown->varying.only_source;
    }
    for (ps_case *unknown = first; unknown; unknown = unknown->next) {
        unknown->fixed_faces = first->fixed_faces;
        unknown->varying.only_source = first->varying.only_source;
    }
}

static ps_status settle_equations(ps_scope *scope, ps_case *first)
{
    ps_formula *exact[PS_MOST_UNKNOWNS], *initial[PS_MOST_UNKNOWNS];
    /* Outside a mask a factor need not be finite. */
    bool by_column = first->material[PS_MASK]->op == PS_OP_NUMBER;
    for (const ps_case *unknown = first; unknown; unknown = unknown->next)
        exact[unknown->number] = unknown->exact;
    for (ps_case *unknown = first; unknown; unknown = unknown->next) {
        PS_TRY(fill_defaults(scope, unknown, exact));
        initial[unknown->number] = unknown->initial;
    }
    first->formulas->derived = true;
    for (ps_case *unknown = first; unknown; unknown = unknown->next) {
        PS_TRY(ps_sort_equation(scope, unknown, initial));
        PS_TRY(ps_settle_boundaries(scope, unknown, known_value(unknown)));
        if (unknown->is_linear)
            PS_TRY(
                ps_separate(first->formulas, unknown->source, by_column, &unknown->source_parts));
        PS_TRY(average_node_data(unknown));
    }
    share_structure(first);
    return ps_check_boundary_keys(scope, first);
}

static ps_status check_stepping(ps_scope *scope, const ps_case *problem, const char *section,
                                const ps_stepping *stepping)
{
    if (stepping->strips.count > problem->grid.dims)
        return ps_refuse_key(scope, problem, section, "strips",
                             "a %dD problem takes no more counts than that", problem->grid.dims);
    double step = ps_case_span_lengths(problem, 1).low / stepping->steps;
    if (!problem->steady &&
        step < 16 * DBL_EPSILON * fmax(fabs(problem->start), fabs(problem->end)))
        return ps_refuse_key(scope, problem, section, "steps",
                             "a step of %g is lost in the rounding of the time", step);
    return PS_OK;
}

static ps_status settle_slices(ps_scope *scope, ps_case *problem)
{
    const ps_list *points = &problem->points;
    if (problem->steady) {
        problem->slices = problem->points.count = 0;
        problem->end = problem->start;
        problem->solver.accuracy = 0;
        return PS_OK;
    }
    if (points->count && (problem->slices || ps_case_sets(problem, "time", "end")))
        return ps_refuse_key(scope, problem, "time", "points",
                             "this replaces slices and end; give it or them");
    if (points->count && !(points->values[0] > problem->start))
        return ps_refuse_key(
            scope, problem, "time", "points",
            "these are the ends of the slices, so the first must come after start = %g",
            problem->start);
    if (points->count) {
        problem->slices = points->count;
        problem->end = points->values[points->count - 1];
    }
    if (!problem->slices)
        return ps_refuse_key(
            scope, problem, "time", "slices",
            "this key is required, as in slices = 20, or else points or steady = on");
    if (!(problem->start < problem->end) || !isfinite(problem->end - problem->start))
        return ps_refuse_key(scope, problem, "time", "end", "must come after start = %g",
                             problem->start);
    return PS_OK;
}

static ps_status settle_time(ps_scope *scope, ps_case *problem)
{
    ps_solver_keys *solver = &problem->solver;
    PS_TRY(settle_slices(scope, problem));
    solver->window = solver->window ? ps_min(solver->window, problem->slices) : problem->slices;
    if (!ps_case_sets(problem, "solver", "iterations"))
        solver->iterations = solver->window;
    PS_TRY(check_stepping(scope, problem, "fine", &problem->fine));
    return check_stepping(scope, problem, "coarse", &problem->coarse);
}

static ps_status begin_case(ps_scope *scope, ps_case *problem)
{
    PS_NEW(scope, problem->formulas, 1);
    PS_NEW(scope, problem->function_failure, 1);
    problem->formulas->scope = scope;
    return ps_find_unknowns(scope, problem);
}

ps_status ps_case_resolve_for_stepper(ps_scope *scope, const ps_settings *settings,
                                      const ps_catalogue *catalogue,
                                      const ps_external_stepper *stepper, ps_case *problem)
{
    *problem =
        (ps_case){.settings = settings,
                  .catalogue = catalogue,
                  .stepper = stepper,
                  .grid = {1, {stepper->total - 1, 1, 1}, .extent = {{0, stepper->total - 1}}}};
    ps_resolver resolver = {.scope = scope, .problem = problem, .find_table = ps_resolve_table};
    for (const ps_setting *s = settings->first; s; s = s->next) {
        if (s->value[0] && !ps_applies_to_steppers(s->section, s->key)) {
            ps_describe(scope, "this has no meaning for a stepper of the caller's");
            return ps_settings_blame(scope, settings, s, -1);
        }
    }
    PS_TRY(begin_case(scope, problem));
    PS_TRY(read_definitions(&resolver));
    for (const ps_section *s = ps_sections; s < ps_sections + ps_section_count; s++)
        for (int k = 0; k < s->key_count; k++)
            if (ps_applies_to_steppers(s->name, s->keys[k].name))
                PS_TRY(read_key(&resolver, s->name, &s->keys[k]));
    return settle_time(scope, problem);
}

ps_status ps_case_resolve(ps_scope *scope, const ps_settings *settings,
                          const ps_catalogue *catalogue, ps_case *problem)
{
    *problem = (ps_case){.settings = settings, .catalogue = catalogue};
    ps_resolver resolver = {.scope = scope, .problem = problem, .find_table = ps_resolve_table};
    PS_TRY(begin_case(scope, problem));
    PS_TRY(read_grid(&resolver));
    PS_TRY(read_definitions(&resolver));
    PS_TRY(list_unknowns(scope, problem));
    PS_TRY(read_keys(&resolver, problem));
    PS_TRY(settle_equations(scope, problem));
    PS_EACH (unknown, problem)
        PS_TRY(settle_time(scope, unknown));
    return PS_OK;
}
