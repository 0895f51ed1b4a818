#include "case/resolve.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "case/owners.h"
#include "case/values.h"
#include "formula/average.h"

static const double MOST_NODES = 1e13;

static ps_status read_key(ps_resolver *resolver, const ps_section *section, const ps_key *key)
{
    ps_case *problem = resolver->problem;
    const ps_setting *setting = ps_settings_find(problem->settings, section->name, key->name);
    ps_setting fallback = {section->name, key->name, .value = key->fallback};
    if (setting && key->axes > problem->grid.dims)
        return ps_refuse_key(resolver->scope, problem, section->name, key->name,
                             "domain.cells makes the problem %dD, so it has no such key",
                             problem->grid.dims);
    if (!setting && !key->fallback)
        return PS_OK;
    return ps_value_read(resolver, key, setting ? setting : &fallback,
                         (char *)problem + section->offset + key->offset);
}

static ps_status read_grid(ps_resolver *resolver)
{
    ps_case *problem = resolver->problem;
    const ps_section *domain = ps_section_find("domain");
    PS_TRY(read_key(resolver, domain, ps_key_find(domain, "cells")));
    if (!problem->cells.count)
        return ps_refuse_key(resolver->scope, problem, "domain", "cells",
                             "this key is required, as in cells = 100 100");
    problem->grid.dims = problem->cells.count;
    double nodes = 1;
    for (int axis = 0; axis < PS_AXES; axis++) {
        problem->grid.cells[axis] = problem->cells.along[axis];
        nodes *= ps_node_count(&problem->grid, axis);
    }
    if (nodes > MOST_NODES || nodes / ps_node_count(&problem->grid, PS_X) > 1e9)
        return ps_refuse_key(resolver->scope, problem, "domain", "cells",
                             "passes the limit of %g nodes, or of 1e9 across x", MOST_NODES);
    return PS_OK;
}

static ps_status read_keys(ps_resolver *resolver)
{
    for (const ps_setting *s = resolver->problem->settings->first; s; s = s->next) {
        ps_formula *unused = NULL;
        if (!strcmp(s->section, "constants") || !strcmp(s->section, "fields"))
            PS_TRY(ps_resolve_name(resolver, s->key, &unused));
    }
    for (const ps_section *section = ps_sections; section < ps_sections + ps_section_count;
         section++)
        for (int k = 0; k < section->key_count; k++)
            PS_TRY(read_key(resolver, section, &section->keys[k]));
    return PS_OK;
}

/* capacity u_t - div(D grad u) + reaction u */
static ps_formula *derive_source(const ps_case *problem)
{
    ps_formulas *store = problem->formulas;
    ps_formula *const *material = problem->material, *u = problem->exact;
    ps_formula *source =
        ps_binary(store, PS_OP_MULTIPLY, material[PS_CAPACITY], ps_derivative(store, u, PS_T));
    source = ps_binary(store, PS_OP_ADD, source,
                       ps_binary(store, PS_OP_MULTIPLY, material[PS_REACTION], u));
    for (int a = 0; a < problem->grid.dims; a++) {
        for (int b = 0; b < problem->grid.dims; b++) {
            ps_formula *entry = material[a == b ? PS_D11 + a : PS_D12 + a + b - 1];
            ps_formula *flux = ps_binary(store, PS_OP_MULTIPLY, entry, ps_derivative(store, u, b));
            source = ps_binary(store, PS_OP_SUBTRACT, source, ps_derivative(store, flux, a));
        }
    }
    return source;
}

static ps_status average_node_data(ps_case *problem)
{
    ps_formulas *store = problem->formulas;
    ps_separated *source = &problem->source_parts;
    ps_averaging how = {problem->grid.dims, PS_IN_VOLUME, false, problem->material, PS_MATERIALS};
    store->derived = true;
    problem->node_initial = problem->initial;
    PS_TRY(ps_average_over_cells(store, &how, &problem->node_initial));
    for (int m = 0; m < source->count; m++)
        PS_TRY(ps_average_over_cells(store, &how, &source->space[m]));
    if (source->rest)
        PS_TRY(ps_average_over_cells(store, &how, &source->rest));
    return PS_OK;
}

static ps_status settle_equation(ps_scope *scope, ps_case *problem)
{
    ps_formula *known = problem->exact ? problem->exact : ps_number(problem->formulas, 0);
    for (int a = 0; a < PS_AXES; a++)
        if (!problem->material[PS_D11 + a])
            problem->material[PS_D11 + a] = problem->diffusion;
    if (!problem->initial)
        problem->initial = known;
    if (!problem->source)
        problem->source = problem->exact ? derive_source(problem) : known;
    if (problem->formulas->status == PS_BAD_INPUT)
        return ps_refuse_key(scope, problem, "equation", "exact",
                             "cannot derive the source: %s; give source yourself",
                             scope->error->message);
    PS_TRY(problem->formulas->status);
    /* Outside a mask a factor need not be finite. */
    bool by_column = problem->material[PS_MASK]->op == PS_OP_NUMBER;
    PS_TRY(ps_separate(problem->formulas, problem->source, by_column, &problem->source_parts));
    problem->is_linear = true; /* no formula can use u */
    PS_TRY(average_node_data(problem));
    return ps_settle_boundaries(scope, problem, known);
}

static ps_status check_stepping(ps_scope *scope, const ps_case *problem, const char *section,
                                const ps_stepping *stepping)
{
    if (stepping->strips.count > problem->grid.dims)
        return ps_refuse_key(scope, problem, section, "strips",
                             "a %dD problem takes no more counts than that", problem->grid.dims);
    double step = (problem->end - problem->start) / problem->slices / stepping->steps;
    if (step < 16 * DBL_EPSILON * fmax(fabs(problem->start), fabs(problem->end)))
        return ps_refuse_key(scope, problem, section, "steps",
                             "a step of %g is lost in the rounding of the time", step);
    return PS_OK;
}

static ps_status settle_time(ps_scope *scope, ps_case *problem)
{
    ps_solver_keys *solver = &problem->solver;
    if (!problem->slices)
        return ps_refuse_key(scope, problem, "time", "slices",
                             "this key is required, as in slices = 20");
    if (!(problem->start < problem->end) || !isfinite(problem->end - problem->start))
        return ps_refuse_key(scope, problem, "time", "end", "must come after start = %g",
                             problem->start);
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
    ps_resolver resolver = {.scope = scope, .problem = problem};
    PS_NEW(scope, problem->formulas, 1);
    PS_NEW(scope, problem->function_failure, 1);
    problem->formulas->scope = scope;
    PS_TRY(read_grid(&resolver));
    PS_TRY(read_keys(&resolver));
    PS_TRY(settle_equation(scope, problem));
    return settle_time(scope, problem);
}
