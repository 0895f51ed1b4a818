/* Formulas of the unknowns, rewritten. As the constructors, these return NULL after a failure. */
#ifndef PS_FORMULA_REWRITE_H
#define PS_FORMULA_REWRITE_H

#include "formula/formula.h"

/* With a value for each unknown. A function of the caller's keeps its own. */
ps_formula *ps_substitute_each(ps_formulas *store, ps_formula *formula, ps_formula *const *values);

/* The same with 0 for all. */
ps_formula *ps_at_zero(ps_formulas *store, ps_formula *formula);

/* The rest take the variable u, and formulas that use no other unknown. */

/* Whether it is a + b u as it is written, with a b that does not depend on t. */
bool ps_is_affine(ps_formulas *store, ps_formula *formula, int u);

/* Its integral over u from 0. It must be a sum of products, each of a factor without u and one of u
 * alone; the store has the refusal if it is not. */
ps_formula *ps_integral(ps_formulas *store, ps_formula *formula, int u);

#endif
