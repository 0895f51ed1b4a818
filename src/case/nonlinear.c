#include "case/nonlinear.h"

#include "formula/average.h"
#include "formula/enclose.h"
#include "formula/rewrite.h"

static bool varies(const ps_formula *formula)
{
    return formula->depends & (PS_ON_TIME | PS_ON_U);
}

static ps_formula *less_product(ps_formulas *store, ps_formula *from, ps_formula *a, ps_formula *b)
{
    return ps_binary(store, PS_OP_SUBTRACT, from, ps_binary(store, PS_OP_MULTIPLY, a, b));
}

/* Its derivative by u would miss the heat of a step. */
static ps_status check_enthalpy(ps_scope *scope, const ps_case *problem)
{
    PS_TEMPORARY(temporary, scope);
    ps_listing listing;
    PS_TRY(ps_list_nodes(&temporary, problem->enthalpy, &listing));
    for (int n = 0; n < listing.count; n++) {
        const ps_curve *curve =
            listing.nodes[n]->depends & PS_ON_U ? listing.nodes[n]->curve : NULL;
        for (int row = 1; curve && row < curve->count; row++)
            if (curve->arguments[row] == curve->arguments[row - 1])
                return ps_refuse_key(
                    scope, problem, "equation", "enthalpy",
                    "a table jumps at %g; spread the latent heat over a narrow range of u",
                    curve->arguments[row]);
    }
    return PS_OK;
}

ps_status ps_settle_capacity(ps_scope *scope, ps_case *problem)
{
    if (!problem->enthalpy)
        return PS_OK;
    if (ps_case_sets(problem, "equation", "capacity"))
        return ps_refuse_key(scope, problem, "equation", "enthalpy",
                             "this replaces capacity; give one of them");
    if (!(problem->enthalpy->depends & PS_ON_U))
        return ps_refuse_key(scope, problem, "equation", "enthalpy",
                             "this must increase with u, but does not use it");
    PS_TRY(check_enthalpy(scope, problem));
    problem->material[PS_CAPACITY] = ps_derivative(problem->formulas, problem->enthalpy, PS_U);
    return problem->formulas->status;
}

/* Its value at the start, where that is positive: the survey and the preview see this. */
static ps_formula *stand_in(const ps_case *problem, ps_formula *formula)
{
    ps_formulas *store = problem->formulas;
    ps_formula *one = ps_number(store, 1);
    ps_formula *value =
        ps_binary(store, PS_OP_FINITE_OR, ps_substitute(store, formula, problem->initial), one);
    if (!value || value->depends & PS_ON_U)
        return one;
    return ps_choice(store, ps_binary(store, PS_OP_LESS, ps_number(store, 0), value), value, one);
}

static void sort_diffusion(ps_case *problem)
{
    bool any = false, mixed = false;
    for (int m = PS_D11; m < PS_MATERIALS; m++) {
        any |= varies(problem->material[m]);
        mixed |= m >= PS_D12 && !ps_is_number(problem->material[m], 0);
    }
    for (int m = PS_D11; any && m < PS_MATERIALS; m++) {
        ps_formula *entry = problem->varying.diffusion[m] = problem->material[m];
        if (!mixed && m < PS_D12)
            problem->material[m] = stand_in(problem, entry);
        else if (!ps_is_number(entry, 0))
            problem->material[m] = ps_number(problem->formulas, m < PS_D12 ? 1 : 0.1);
    }
}

/* The equation has capacity * u_t, so what t itself adds to the enthalpy joins the source. */
static ps_status sort_capacity(ps_scope *scope, ps_case *problem)
{
    ps_formulas *store = problem->formulas;
    ps_formula *capacity = problem->material[PS_CAPACITY], *heat = problem->enthalpy;
    ps_formula *at_zero = ps_substitute(store, heat, ps_number(store, 0));
    if (heat ? at_zero && ps_is_number(at_zero, 0) && ps_is_affine(store, heat) : !varies(capacity))
        return store->status;
    if (!heat)
        heat = ps_integral(store, capacity);
    problem->source =
        ps_binary(store, PS_OP_ADD, problem->source, ps_derivative(store, heat, PS_T));
    if (store->status == PS_BAD_INPUT)
        return ps_refuse_key(
            scope, problem, "equation", problem->enthalpy ? "enthalpy" : "capacity", "%s%s",
            scope->error->message, problem->enthalpy ? "" : "; give enthalpy instead");
    problem->varying.given_heat = heat;
    problem->material[PS_CAPACITY] = stand_in(problem, capacity);
    return store->status;
}

static ps_status sort_source(ps_case *problem)
{
    ps_formulas *store = problem->formulas;
    ps_formula **reaction = &problem->material[PS_REACTION], *zero = ps_number(store, 0);
    if (varies(*reaction)) {
        problem->source = less_product(store, problem->source, *reaction, ps_variable(store, PS_U));
        *reaction = zero;
    }
    PS_TRY(store->status);
    if (problem->source->depends & PS_ON_U && ps_is_affine(store, problem->source)) {
        *reaction = ps_binary(store, PS_OP_SUBTRACT, *reaction,
                              ps_derivative(store, problem->source, PS_U));
        problem->source = ps_substitute(store, problem->source, zero);
    }
    return store->status;
}

static ps_status average_terms(ps_case *problem)
{
    ps_formulas *store = problem->formulas;
    ps_varying *v = &problem->varying;
    ps_averaging how = {problem->grid.dims, PS_IN_VOLUME, false, problem->material, PS_MATERIALS};
    ps_formula **terms[] = {&v->source_slope, &v->heat, &v->capacity};
    v->source_slope = ps_derivative(store, problem->source, PS_U);
    v->heat = v->given_heat;
    v->capacity = ps_derivative(store, v->heat, PS_U);
    PS_TRY(store->status);
    for (int n = 0; n < PS_COUNT(terms) && *terms[n]; n++)
        PS_TRY(ps_average_over_cells(store, &how, terms[n]));
    return PS_OK;
}

ps_status ps_sort_equation(ps_scope *scope, ps_case *problem)
{
    ps_varying *v = &problem->varying;
    PS_TRY(sort_capacity(scope, problem));
    sort_diffusion(problem);
    PS_TRY(problem->formulas->status);
    PS_TRY(sort_source(problem));
    v->only_source = !v->given_heat && !v->diffusion[PS_D11];
    problem->is_linear = v->only_source && !(problem->source->depends & PS_ON_U);
    return average_terms(problem);
}

/* A flux that grows with u would be a negative transfer, which the linear solvers do not take. */
static ps_status is_linear_loss(ps_scope *scope, const ps_case *problem, ps_formula *inflow,
                                bool *is_linear)
{
    ps_interval variables[PS_VARIABLES], slopes;
    *is_linear = ps_is_affine(problem->formulas, inflow);
    PS_TRY(problem->formulas->status);
    if (!*is_linear)
        return PS_OK;
    ps_case_ranges(problem, variables);
    PS_TRY(ps_bounds_of(scope, ps_derivative(problem->formulas, inflow, PS_U), variables, &slopes));
    *is_linear = slopes.high <= 0;
    return PS_OK;
}

ps_status ps_sort_boundary(ps_scope *scope, ps_case *problem, ps_boundary *b)
{
    ps_formulas *store = problem->formulas;
    ps_formula *zero = ps_number(store, 0);
    bool is_linear;
    if (!varies(b->transfer) && !((b->flux->depends | b->ambient->depends) & PS_ON_U))
        return PS_OK;
    b->flux = less_product(store, b->kind->data(store, b), b->transfer, ps_variable(store, PS_U));
    b->ambient = b->transfer = zero;
    PS_TRY(is_linear_loss(scope, problem, b->flux, &is_linear));
    if (is_linear) {
        b->transfer = ps_binary(store, PS_OP_SUBTRACT, zero, ps_derivative(store, b->flux, PS_U));
        b->flux = ps_substitute(store, b->flux, zero);
    }
    problem->is_linear &= is_linear;
    problem->varying.only_source &= is_linear;
    return store->status;
}
