/* Formulas of the unknown, rewritten. As the constructors, these return NULL after a failure. */
#ifndef PS_FORMULA_REWRITE_H
#define PS_FORMULA_REWRITE_H

#include "formula/formula.h"

/* With `value` for u. A function of the caller's keeps its u. */
ps_formula *ps_substitute(ps_formulas *store, ps_formula *formula, ps_formula *value);

/* Whether it is a + b u as it is written, with a b that does not depend on t. */
bool ps_is_affine(ps_formulas *store, ps_formula *formula);

/* Its integral over u from 0. It must be a sum of products, each of a factor without u and one of u
 * alone; the store has the refusal if it is not. */
ps_formula *ps_integral(ps_formulas *store, ps_formula *formula);

#endif
