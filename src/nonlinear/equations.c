#include "nonlinear/equations.h"

ps_status ps_equations_create(ps_scope *scope, const ps_region *const *regions,
                              const ps_range *owned, ps_equations *all)
{
    const ps_space *space = regions[0]->space;
    *all = (ps_equations){.count = space->problem->unknown_count};
    PS_NEW(scope, all->of, all->count);
    for (int n = 0; n < all->count; n++) {
        PS_TRY(ps_equation_create(scope, regions[n], owned[space->topology->strip_rank], all->of,
                                  &all->of[n]));
        if (regions[n]->space->problem->varying.limits_flow)
            PS_TRY(ps_limiter_create(scope, &all->of[n], owned, &all->limiters[n]));
    }
    return PS_OK;
}

void ps_equations_load(const ps_equations *all, ps_vector state, double t)
{
    for (int n = 0; n < all->count; n++)
        ps_equation_load(&all->of[n], ps_part_of(state, n), t);
}

const ps_fault *ps_equations_evaluate(const ps_equations *all, unsigned parts)
{
    const ps_fault *first = NULL;
    for (int n = 0; n < all->count; n++) {
        const ps_fault *fault = ps_equation_evaluate(&all->of[n], parts);
        first = first ? first : fault;
        if (parts & PS_INFLOW && all->limiters[n])
            ps_limiter_add(all->limiters[n]);
    }
    return first;
}
