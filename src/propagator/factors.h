/* The solvers of a splitting's stages, for each step size that is in use. */
#ifndef PS_PROPAGATOR_FACTORS_H
#define PS_PROPAGATOR_FACTORS_H

#include "linear/linear.h"

typedef struct {
    double shift;
    ps_linear *stages[PS_MOST_TERMS];
    long long last_use; /* 0 while it is empty */
} ps_factors;

typedef struct {
    ps_scope *scope;
    ps_system system; /* without its stage and columns */
    const ps_split *split;
    const ps_solver *kind;
    int room;
    ps_factors *sets;
    long long uses;
} ps_factor_cache;

/* Collective over the strip axis, and fails on all of it. A new shift updates the set that has
 * been idle longest, and sets *is_new. The set's own shift may differ by rounding. */
ps_status ps_factors_for(ps_factor_cache *cache, double shift, const ps_factors **factors,
                         bool *is_new);

#endif
