/* The solvers of a splitting's stages, for each step size that is in use. */
#ifndef PS_PROPAGATOR_FACTORS_H
#define PS_PROPAGATOR_FACTORS_H

#include "linear/linear.h"

typedef struct {
    double shift;
    ps_linear *stages[PS_MOST_TERMS];
    ps_scope scope;
    long long last_use; /* 0 while it is empty */
} ps_factors;

typedef struct {
    ps_system system; /* without its stage, columns and shift */
    const ps_split *split;
    ps_linear_kind kind;
    int room;
    ps_factors *sets;
    long long uses;
} ps_factor_cache;

/* Local. `cache` has its first block of members. */
ps_status ps_factor_cache_init(ps_scope *scope, ps_factor_cache *cache);

/* Collective over the strip axis, and fails on all of it. A new shift replaces the set that has
 * been idle longest, and sets *is_new. The set's own shift may differ by rounding. */
ps_status ps_factors_for(ps_factor_cache *cache, double shift, const ps_factors **factors,
                         bool *is_new);

#endif
