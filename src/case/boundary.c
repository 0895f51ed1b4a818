#include "case/boundary.h"

static ps_formula *given_value(ps_formulas *store, const ps_boundary *boundary)
{
    (void)store;
    return boundary->value;
}

/* Of  n . D grad u = flux + transfer * (ambient - u),  per area and time. */
static ps_formula *inflow_at_zero(ps_formulas *store, const ps_boundary *boundary)
{
    return ps_binary(store, PS_OP_ADD, boundary->flux,
                     ps_binary(store, PS_OP_MULTIPLY, boundary->transfer, boundary->ambient));
}

static const ps_boundary_kind kinds[] = {
    {{"dirichlet", "u is value.", "value"},
     .fixes_value = true,
     .own_keys = "value",
     .data = given_value},
    {{"neumann", "The inflow is flux.", "flux transfer ambient"},
     .own_keys = "flux",
     .data = inflow_at_zero},
    {{"robin", "The inflow is flux + transfer * (ambient - u).", "flux transfer ambient"},
     .own_keys = "transfer ambient",
     .required_key = "transfer",
     .data = inflow_at_zero},
};

const ps_variant *ps_boundary_kind_row(int number)
{
    return number < PS_COUNT(kinds) ? &kinds[number].variant : NULL;
}

int ps_only_face(const ps_boundary *boundary)
{
    for (int face = 0; face < PS_FACES; face++)
        if (boundary->places == 1U << face)
            return face;
    return -1;
}

bool ps_boundary_acts(const ps_boundary *boundary)
{
    return boundary->kind->fixes_value || !ps_is_number(boundary->flux, 0) ||
           !ps_is_number(boundary->transfer, 0);
}
