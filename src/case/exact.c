#include "case/exact.h"

#include <math.h>

#include "formula/rewrite.h"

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

/* capacity u_t + v . grad u - div(D grad u) + reaction u */
static ps_formula *source_for(const ps_case *problem, ps_formula *const *exact)
{
    ps_formulas *store = problem->formulas;
    ps_formula *material[PS_MATERIALS], *u = problem->exact;
    for (int m = 0; m < PS_MATERIALS; m++)
        material[m] = ps_substitute_each(store, problem->material[m], exact);
    ps_formula *source =
        ps_binary(store, PS_OP_MULTIPLY, material[PS_CAPACITY], ps_derivative(store, u, PS_T));
    source = ps_binary(store, PS_OP_ADD, source,
                       ps_binary(store, PS_OP_MULTIPLY, material[PS_REACTION], u));
    for (int a = 0; a < problem->grid.dims; a++) {
        source = ps_binary(
            store, PS_OP_ADD, source,
            ps_binary(store, PS_OP_MULTIPLY, material[PS_V1 + a], ps_derivative(store, u, a)));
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

ps_status ps_derive_source(ps_scope *scope, ps_case *problem, ps_formula *const *exact)
{
    for (int m = 0; m < PS_MATERIALS; m++)
        for (int n = 0; n < problem->unknown_count; n++)
            if (problem->material[m]->depends >> (PS_U + n) & 1 && !exact[n])
                return ps_refuse_key(scope, problem, "equation", "exact",
                                     "cannot derive the source: the equation uses %s, which has no "
                                     "exact; give source yourself",
                                     problem->names[n]);
    problem->source = source_for(problem, exact);
    if (problem->formulas->status == PS_BAD_INPUT)
        return ps_refuse_key(scope, problem, "equation", "exact",
                             "cannot derive the source: %s; give source yourself",
                             scope->error->message);
    return problem->formulas->status;
}
