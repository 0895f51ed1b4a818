#include "case/resolve.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "case/domain.h"
#include "case/nonlinear.h"
#include "case/owners.h"
#include "case/values.h"
#include "formula/average.h"
#include "formula/rewrite.h"

static ps_status read_key(ps_resolver *resolver, const char *section, const ps_key *key)
{
    ps_case *problem = resolver->problem;
    const ps_setting *setting = ps_settings_find(problem->settings, section, key->name);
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

static ps_status read_named_sections(ps_resolver *resolver)
{
    ps_case *problem = resolver->problem;
    const char **names;
    int count;
    PS_TRY(ps_settings_named_sections(resolver->scope, problem->settings, &names, &count));
    PS_NEW(resolver->scope, problem->patches, count);
    PS_NEW(resolver->scope, problem->sources, count);
    for (int n = 0; n < count; n++) {
        if (ps_section_find(names[n]) == ps_section_find("source"))
            problem->sources[problem->source_count++].section = names[n];
        else
            problem->patches[problem->patch_count++].section = names[n];
        PS_TRY(read_section(resolver, names[n]));
    }
    for (const ps_point_source *s = problem->sources; s < problem->sources + problem->source_count;
         s++) {
        if (s->at.count != 1)
            return ps_refuse_key(resolver->scope, problem, s->section, "at", "give one point");
        if (!s->rate)
            return ps_refuse_key(resolver->scope, problem, s->section, "rate",
                                 "this key is required");
    }
    return PS_OK;
}

static ps_status read_keys(ps_resolver *resolver)
{
    for (const ps_setting *s = resolver->problem->settings->first; s; s = s->next) {
        ps_formula *unused = NULL;
        if (!strcmp(s->section, "constants") || !strcmp(s->section, "fields"))
            PS_TRY(ps_resolve_name(resolver, s->key, &unused));
        if (!strcmp(s->section, "tables"))
            PS_TRY(ps_resolve_table(resolver, s->key, &(const ps_curve *){NULL}));
    }
    for (int s = 0; s < ps_section_count; s++)
        if (ps_sections[s].naming != PS_ALWAYS_NAMED)
            PS_TRY(read_section(resolver, ps_sections[s].name));
    return read_named_sections(resolver);
}

/* What a round body adds to the divergence: flux / r for a cylinder, and twice that for a sphere.
 * On the axis, flux / r becomes its derivative. The blend has no test, so it still separates. */
static ps_formula *curvature_term(const ps_case *problem, ps_formula *flux)
{
    ps_formulas *store = problem->formulas;
    ps_formula *r = ps_variable(store, PS_X), *sum = ps_binary(store, PS_OP_MULTIPLY, r, flux);
    ps_formula *squared = ps_binary(store, PS_OP_MULTIPLY, r, r);
    if (problem->grid.extent[PS_X][0] == 0) {
        ps_formula *tiny = ps_number(store, pow(1e-40 * problem->grid.extent[PS_X][1], 2));
        sum = ps_binary(store, PS_OP_ADD, sum,
                        ps_binary(store, PS_OP_MULTIPLY, tiny, ps_derivative(store, flux, PS_X)));
        squared = ps_binary(store, PS_OP_ADD, squared, tiny);
    }
    ps_formula *times = ps_number(store, problem->grid.geometry == PS_CYLINDRICAL ? 1 : 2);
    return ps_binary(store, PS_OP_MULTIPLY, ps_binary(store, PS_OP_DIVIDE, times, squared), sum);
}

/* capacity u_t - div(D grad u) + reaction u */
static ps_formula *derive_source(const ps_case *problem)
{
    ps_formulas *store = problem->formulas;
    ps_formula *material[PS_MATERIALS], *u = problem->exact;
    for (int m = 0; m < PS_MATERIALS; m++)
        material[m] = ps_substitute(store, problem->material[m], u);
    ps_formula *source =
        ps_binary(store, PS_OP_MULTIPLY, material[PS_CAPACITY], ps_derivative(store, u, PS_T));
    source = ps_binary(store, PS_OP_ADD, source,
                       ps_binary(store, PS_OP_MULTIPLY, material[PS_REACTION], u));
    for (int a = 0; a < problem->grid.dims; a++) {
        for (int b = 0; b < problem->grid.dims; b++) {
            ps_formula *entry = material[a == b ? PS_D11 + a : PS_D12 + a + b - 1];
            ps_formula *flux = ps_binary(store, PS_OP_MULTIPLY, entry, ps_derivative(store, u, b));
            source = ps_binary(store, PS_OP_SUBTRACT, source, ps_derivative(store, flux, a));
            if (ps_is_radial(&problem->grid, a))
                source = ps_binary(store, PS_OP_SUBTRACT, source, curvature_term(problem, flux));
        }
    }
    return source;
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

static ps_status separate_source(ps_scope *scope, ps_case *problem, ps_formula *known)
{
    problem->formulas->derived = true;
    PS_TRY(ps_sort_equation(scope, problem));
    PS_TRY(ps_settle_boundaries(scope, problem, known));
    /* Outside a mask a factor need not be finite. */
    bool by_column = problem->material[PS_MASK]->op == PS_OP_NUMBER;
    return problem->is_linear
               ? ps_separate(problem->formulas, problem->source, by_column, &problem->source_parts)
               : PS_OK;
}

static ps_status settle_equation(ps_scope *scope, ps_case *problem)
{
    ps_formula *known = problem->exact ? problem->exact : ps_number(problem->formulas, 0);
    for (int a = 0; a < PS_AXES; a++)
        if (!problem->material[PS_D11 + a])
            problem->material[PS_D11 + a] = problem->diffusion;
    PS_TRY(ps_settle_capacity(scope, problem));
    if (!problem->initial)
        problem->initial = known;
    if (!problem->source)
        problem->source = problem->exact ? derive_source(problem) : known;
    if (problem->formulas->status == PS_BAD_INPUT)
        return ps_refuse_key(scope, problem, "equation", "exact",
                             "cannot derive the source: %s; give source yourself",
                             scope->error->message);
    PS_TRY(problem->formulas->status);
    PS_TRY(separate_source(scope, problem, known));
    return average_node_data(problem);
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

ps_status ps_case_resolve(ps_scope *scope, const ps_settings *settings,
                          const ps_catalogue *catalogue, ps_case *problem)
{
    *problem = (ps_case){.settings = settings, .catalogue = catalogue};
    ps_resolver resolver = {.scope = scope, .problem = problem, .find_table = ps_resolve_table};
    PS_NEW(scope, problem->formulas, 1);
    PS_NEW(scope, problem->function_failure, 1);
    problem->formulas->scope = scope;
    PS_TRY(read_grid(&resolver));
    PS_TRY(read_keys(&resolver));
    PS_TRY(settle_equation(scope, problem));
    return settle_time(scope, problem);
}
