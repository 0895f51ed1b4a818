/* Interval arithmetic: bounds on a formula over a whole range of its variables. Unlike samples,
 * they cannot miss a narrow pulse. They may be too wide, and tighten as the range shrinks. */
#ifndef PS_FORMULA_ENCLOSE_H
#define PS_FORMULA_ENCLOSE_H

#include "formula/formula.h"

typedef struct ps_enclosure ps_enclosure;

/* For a formula as the user wrote it, and not a mean over cells. It holds working memory. */
ps_status ps_enclosure_create(ps_scope *scope, const ps_formula *formula, ps_enclosure **enclosure);

/* What is not known, or may be NaN, is unbounded. */
ps_interval ps_enclose(ps_enclosure *enclosure, const ps_interval variables[PS_VARIABLES]);

/* The same for a formula that is bounded only once. */
ps_status ps_bounds_of(ps_scope *scope, const ps_formula *formula,
                       const ps_interval variables[PS_VARIABLES], ps_interval *bounds);

/* For a formula of t alone. */
ps_interval ps_enclose_in_time(ps_enclosure *enclosure, double from, double to);
double ps_value_in_time(ps_enclosure *enclosure, double t);

#endif
