/* A formula of u alone as a curve, to a relative error of about 1e-6, so that it can be integrated.
 *
 * Interval arithmetic shows where a peak could hide between two rows, so none is missed, however
 * narrow. The curve reaches as far from 0 as a limit on its rows allows, and is NaN beyond. */
#ifndef PS_FORMULA_TABULATE_H
#define PS_FORMULA_TABULATE_H

#include "formula/formula.h"

ps_status ps_tabulate(ps_scope *scope, const ps_formula *formula, const ps_curve **curve);

#endif
