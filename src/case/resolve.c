/* From settings to a case: defaults, derived values, and checks that involve several keys. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "case/values.h"
#include "formula/average.h"

static const double MOST_NODES = 1e13;

ps_status ps_case_blame(ps_scope *scope, const ps_case *problem, const char *section,
                        const char *key)
{
    const ps_setting *setting = ps_settings_find(problem->settings, section, key);
    if (setting)
        return ps_settings_blame(scope, problem->settings, setting, -1);
    const char *file = problem->settings->file;
    return ps_refuse(scope, "%s%s[%s] %s: %s", file ? file : "", file ? ": " : "", section, key,
                     scope->error->message);
}

void ps_case_ranges(const ps_case *problem, ps_interval variables[PS_VARIABLES])
{
    for (int axis = 0; axis < PS_AXES; axis++)
        variables[axis] =
            (ps_interval){problem->grid.extent[axis][0], problem->grid.extent[axis][1]};
    variables[PS_T] = (ps_interval){problem->start, problem->end};
}

ps_status ps_case_load_fields(ps_scope *scope, const ps_case *problem, ps_range columns)
{
    for (ps_field *field = problem->fields; field; field = field->next)
        PS_TRY(ps_field_load(scope, field, &problem->grid, columns));
    return PS_OK;
}

ps_status ps_case_functions_status(ps_scope *scope, const ps_case *problem)
{
    int failure = *problem->function_failure;
    return failure ? ps_fail(scope, PS_FAILED,
                             "a function given to parasplit_set_function returned %d", failure)
                   : PS_OK;
}

static bool is_set(const ps_case *problem, const char *section, const char *key)
{
    return ps_settings_find(problem->settings, section, key);
}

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

/* A key that its face would ignore is more likely a forgotten `type` than a spare line. */
static ps_status check_face(ps_scope *scope, const ps_case *problem, const ps_face *face)
{
    static const char *const natural[] = {"flux", "transfer", "ambient"};
    const char *section = face->section;
    for (int i = 0; i < PS_COUNT(natural); i++)
        if (face->type == PS_DIRICHLET && is_set(problem, section, natural[i]))
            return ps_refuse_key(scope, problem, section, natural[i],
                                 "a dirichlet face does not use this; set type = %s",
                                 i ? "robin" : "neumann");
    if (face->type != PS_DIRICHLET && is_set(problem, section, "value"))
        return ps_refuse_key(scope, problem, section, "value",
                             "only a dirichlet face uses this; did you mean flux or ambient?");
    if (!is_set(problem, section, "transfer") &&
        (face->type == PS_ROBIN || is_set(problem, section, "ambient")))
        return ps_refuse_key(scope, problem, section, face->type == PS_ROBIN ? "type" : "ambient",
                             "this needs the key transfer");
    return PS_OK;
}

static ps_status settle_faces(ps_scope *scope, ps_case *problem, ps_formula *default_value)
{
    const ps_section *own = ps_section_find("boundary.xmin");
    problem->boundary.section = "boundary";
    for (int f = 0; f < PS_FACES; f++) {
        ps_face *face = &problem->faces[f];
        face->section = own[f].name;
        if (!ps_settings_has_section(problem->settings, face->section))
            *face = problem->boundary;
        else if (f >= 2 * problem->grid.dims)
            return ps_refuse_key(scope, problem, "domain", "cells", "a %dD problem has no [%s]",
                                 problem->grid.dims, face->section);
        PS_TRY(check_face(scope, problem, face));
        face->value = face->value ? face->value : default_value;
    }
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

static ps_status average_face(ps_formulas *store, ps_averaging how, ps_face *face)
{
    how.fields_only = face->type == PS_DIRICHLET;
    face->node_transfer = face->transfer;
    face->node_data = face->value;
    if (face->type != PS_DIRICHLET)
        face->node_data =
            ps_binary(store, PS_OP_ADD, face->flux,
                      ps_binary(store, PS_OP_MULTIPLY, face->transfer, face->ambient));
    PS_TRY(ps_average_over_cells(store, &how, &face->node_data));
    return ps_average_over_cells(store, &how, &face->node_transfer);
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
    for (how.face = 0; how.face < 2 * how.dims; how.face++)
        PS_TRY(average_face(store, how, &problem->faces[how.face]));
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
    PS_TRY(settle_faces(scope, problem, known));
    return average_node_data(problem);
}

static ps_status check_stepping(ps_scope *scope, const ps_case *problem, const char *section,
                                const ps_stepping *stepping)
{
    if (stepping->strips.count > problem->grid.dims)
        return ps_refuse_key(scope, problem, section, "strips",
                             "a %dD problem takes no more counts than that", problem->grid.dims);
    if (stepping->scheme == PS_FIE && stepping->theta != 0 && stepping->theta != 1)
        return ps_refuse_key(scope, problem, section, "theta",
                             "fie has no theta; use scheme = dr or hv");
    if (stepping->scheme == PS_DR && stepping->theta != 0 && stepping->theta < 0.5)
        return ps_refuse_key(scope, problem, section, "theta", "dr is unstable below 1/2");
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
    if (!is_set(problem, "solver", "iterations"))
        solver->iterations = solver->window;
    PS_TRY(check_stepping(scope, problem, "fine", &problem->fine));
    return check_stepping(scope, problem, "coarse", &problem->coarse);
}

ps_status ps_case_resolve(ps_scope *scope, const ps_settings *settings, ps_case *problem)
{
    *problem = (ps_case){.settings = settings};
    ps_resolver resolver = {.scope = scope, .problem = problem};
    PS_NEW(scope, problem->formulas, 1);
    PS_NEW(scope, problem->function_failure, 1);
    problem->formulas->scope = scope;
    PS_TRY(read_grid(&resolver));
    PS_TRY(read_keys(&resolver));
    PS_TRY(settle_equation(scope, problem));
    return settle_time(scope, problem);
}
