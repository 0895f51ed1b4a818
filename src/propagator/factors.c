#include "propagator/factors.h"

static ps_status fill_set(const ps_factor_cache *cache, double shift, ps_factors *set)
{
    ps_system system = cache->system;
    set->last_use = 0;
    set->shift = shift;
    for (int j = 0; j < cache->split->count; j++) {
        system.stage = &cache->split->stages[j];
        system.columns = system.stage->owned[system.space->topology->strip_rank];
        if (!set->stages[j])
            PS_TRY(ps_linear_set_up(cache->scope, cache->kind, &system, &set->stages[j]));
        PS_TRY(ps_linear_change_shift(set->stages[j], shift));
    }
    return PS_OK;
}

ps_status ps_factors_for(ps_factor_cache *cache, double shift, const ps_factors **factors,
                         bool *is_new)
{
    ps_factors *set = cache->sets;
    *is_new = true;
    for (ps_factors *known = set; known < cache->sets + cache->room && *is_new; known++) {
        *is_new = !known->last_use || fabs(known->shift - shift) > 1e-11 * shift;
        if (!*is_new || known->last_use < set->last_use)
            set = known;
    }
    if (*is_new)
        PS_TRY(fill_set(cache, shift, set));
    set->last_use = ++cache->uses;
    *factors = set;
    return PS_OK;
}
