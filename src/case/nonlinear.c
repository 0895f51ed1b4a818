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
    if (!(problem->enthalpy->depends >> ps_own_variable(problem) & 1))
        return ps_refuse_key(scope, problem, "equation", "enthalpy",
                             "this must increase with %s, but does not use it", problem->name);
    PS_TRY(check_enthalpy(scope, problem));
    problem->material[PS_CAPACITY] =
        ps_derivative(problem->formulas, problem->enthalpy, ps_own_variable(problem));
    return problem->formulas->status;
}

/* Its value at the start, where that is finite: the survey and the preview see this. */
static ps_formula *at_start(ps_formulas *store, ps_formula *formula, ps_formula *const *initial,
                            double otherwise)
{
    ps_formula *other = ps_number(store, otherwise);
    ps_formula *value =
        ps_binary(store, PS_OP_FINITE_OR, ps_substitute_each(store, formula, initial), other);
    return !value || value->depends & PS_ON_U ? other : value;
}

/* The same for one that must be positive. */
static ps_formula *stand_in(ps_formulas *store, ps_formula *formula, ps_formula *const *initial)
{
    ps_formula *value = at_start(store, formula, initial, 1);
    return ps_choice(store, ps_binary(store, PS_OP_LESS, ps_number(store, 0), value), value,
                     ps_number(store, 1));
}

static void sort_diffusion(ps_case *problem, ps_formula *const *initial)
{
    bool any = false, mixed = false;
    for (int m = PS_D11; m < PS_V1; m++) {
        any |= varies(problem->material[m]);
        mixed |= m >= PS_D12 && !ps_is_number(problem->material[m], 0);
    }
    for (int m = PS_D11; any && m < PS_V1; m++) {
        ps_formula *entry = problem->varying.material[m] = problem->material[m];
        if (!mixed && m < PS_D12)
            problem->material[m] = stand_in(problem->formulas, entry, initial);
        else if (!ps_is_number(entry, 0))
            problem->material[m] = ps_number(problem->formulas, m < PS_D12 ? 1 : 0.1);
    }
}

/* If v or D varies, no survey can tell that the grid will resolve the flow. */
static void sort_flow(ps_case *problem, ps_formula *const *initial)
{
    ps_varying *v = &problem->varying;
    bool any = false;
    for (int m = PS_V1; m <= PS_V3; m++)
        any |= varies(problem->material[m]);
    for (int m = PS_V1; any && m <= PS_V3; m++) {
        v->material[m] = problem->material[m];
        problem->material[m] = at_start(problem->formulas, v->material[m], initial, 0);
    }
    v->limits_flow = any || (v->material[PS_D11] && ps_has_flow(problem));
}

static bool is_affine(const ps_case *problem, ps_formula *formula)
{
    return !ps_uses_other_unknowns(problem, formula) &&
           ps_is_affine(problem->formulas, formula, ps_own_variable(problem));
}

static bool is_proportional(const ps_case *problem, ps_formula *formula)
{
    ps_formula *at_zero = ps_at_zero(problem->formulas, formula);
    return at_zero && ps_is_number(at_zero, 0) && is_affine(problem, formula);
}

static ps_formula *own_slope(const ps_case *problem, ps_formula *formula)
{
    return ps_derivative(problem->formulas, formula, ps_own_variable(problem));
}

/* The equation has capacity * u_t, so what t itself adds to the enthalpy joins the source. */
static ps_status sort_capacity(ps_scope *scope, ps_case *problem, ps_formula *const *initial)
{
    ps_formulas *store = problem->formulas;
    ps_formula *capacity = problem->material[PS_CAPACITY], *heat = problem->enthalpy;
    if (heat ? is_proportional(problem, heat) : !varies(capacity))
        return store->status;
    problem->material[PS_CAPACITY] = stand_in(store, capacity, initial);
    if (!heat && ps_uses_other_unknowns(problem, capacity)) {
        problem->varying.material[PS_CAPACITY] = capacity;
        return store->status;
    }
    if (!heat)
        heat = ps_integral(store, capacity, ps_own_variable(problem));
    problem->source =
        ps_binary(store, PS_OP_ADD, problem->source, ps_derivative(store, heat, PS_T));
    if (store->status == PS_BAD_INPUT)
        return ps_refuse_key(
            scope, problem, "equation", problem->enthalpy ? "enthalpy" : "capacity", "%s%s",
            scope->error->message, problem->enthalpy ? "" : "; give enthalpy instead");
    problem->varying.given_heat = heat;
    return store->status;
}

static ps_status sort_source(ps_case *problem)
{
    ps_formulas *store = problem->formulas;
    ps_formula **reaction = &problem->material[PS_REACTION], *zero = ps_number(store, 0);
    bool is_alone = problem->unknown_count == 1;
    if (varies(*reaction) || !is_alone) {
        problem->source = less_product(store, problem->source, *reaction,
                                       ps_variable(store, ps_own_variable(problem)));
        *reaction = zero;
    }
    PS_TRY(store->status);
    if (is_alone && problem->source->depends & PS_ON_U && is_affine(problem, problem->source)) {
        *reaction =
            ps_binary(store, PS_OP_SUBTRACT, *reaction, own_slope(problem, problem->source));
        problem->source = ps_at_zero(store, problem->source);
    }
    return store->status;
}

static ps_status average_terms(ps_case *problem)
{
    ps_formulas *store = problem->formulas;
    ps_varying *v = &problem->varying;
    ps_averaging how = {problem->grid.dims, PS_IN_VOLUME, false, problem->material, PS_MATERIALS};
    v->heat = v->given_heat;
    v->capacity = v->heat ? own_slope(problem, v->heat) : v->material[PS_CAPACITY];
    for (int n = 0; n < problem->unknown_count; n++) {
        v->source_slopes[n] = ps_derivative(store, problem->source, PS_U + n);
        PS_TRY(store->status);
        PS_TRY(ps_average_over_cells(store, &how, &v->source_slopes[n]));
    }
    if (v->heat)
        PS_TRY(ps_average_over_cells(store, &how, &v->heat));
    return v->capacity ? ps_average_over_cells(store, &how, &v->capacity) : PS_OK;
}

ps_status ps_sort_equation(ps_scope *scope, ps_case *problem, ps_formula *const *initial)
{
    ps_varying *v = &problem->varying;
    PS_TRY(sort_capacity(scope, problem, initial));
    sort_diffusion(problem, initial);
    PS_TRY(problem->formulas->status);
    sort_flow(problem, initial);
    PS_TRY(sort_source(problem));
    v->only_source =
        !v->given_heat && !v->material[PS_CAPACITY] && !v->material[PS_D11] && !v->limits_flow;
    problem->is_linear =
        v->only_source && !(problem->source->depends & PS_ON_U) && problem->unknown_count == 1;
    return average_terms(problem);
}

void ps_limit_flows(ps_case *problem)
{
    for (; problem; problem = problem->next) {
        problem->varying.limits_flow = ps_has_flow(problem);
        problem->is_linear = problem->varying.only_source = false;
        problem->source_parts = (ps_separated){0};
    }
}

/* A flux that grows with u would be a negative transfer, which the linear solvers do not take. */
static ps_status is_linear_loss(ps_scope *scope, const ps_case *problem, ps_formula *inflow,
                                bool *is_linear)
{
    ps_interval variables[PS_VARIABLES], slopes;
    *is_linear = inflow && is_affine(problem, inflow);
    PS_TRY(problem->formulas->status);
    if (!*is_linear)
        return PS_OK;
    ps_case_ranges(problem, variables);
    PS_TRY(ps_bounds_of(scope, own_slope(problem, inflow), variables, &slopes));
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
    b->flux = less_product(store, b->kind->data(store, b), b->transfer,
                           ps_variable(store, ps_own_variable(problem)));
    b->ambient = b->transfer = zero;
    PS_TRY(is_linear_loss(scope, problem, b->flux, &is_linear));
    if (is_linear) {
        b->transfer = ps_binary(store, PS_OP_SUBTRACT, zero, own_slope(problem, b->flux));
        b->flux = ps_at_zero(store, b->flux);
    }
    problem->is_linear &= is_linear;
    problem->varying.only_source &= is_linear;
    return store->status;
}
