/* Formulas evaluated on whole lines of the grid. What does not vary along the line is computed
 * once per line, and what the previous line already gave is not computed again. */
#ifndef PS_FORMULA_EVALUATE_H
#define PS_FORMULA_EVALUATE_H

#include "formula/formula.h"

/* Holds working memory, so each thread needs its own. */
typedef struct ps_evaluator ps_evaluator;

/* For lines of up to `longest` points along `axis`, all of one grid. */
ps_status ps_evaluator_create(ps_scope *scope, const ps_kernels *kernels, const ps_formula *formula,
                              int axis, int longest, ps_evaluator **evaluator);

/* One for several formulas, which computes what they share once. A call gives the first; ps_result
 * then gives any. */
ps_status ps_joint_evaluator_create(ps_scope *scope, const ps_kernels *kernels,
                                    const ps_formula *const *formulas, int count, int axis,
                                    int longest, ps_evaluator **evaluator);
ps_row ps_result(const ps_evaluator *evaluator, int number);

/* An array of evaluators along y, one per thread. */
ps_status ps_evaluators_create(ps_scope *scope, const ps_kernels *kernels,
                               const ps_formula *formula, int longest, int threads,
                               ps_evaluator ***evaluators);

/* The result is valid until the next call. Its padding is arbitrary. A formula from
 * ps_average_over_cells needs `weights`: a row for each cell around the nodes, which sum to 1. */
ps_row ps_evaluate_average(ps_evaluator *evaluator, const ps_line *line, const ps_row *weights);

static inline ps_row ps_evaluate(ps_evaluator *evaluator, const ps_line *line)
{
    return ps_evaluate_average(evaluator, line, NULL);
}

#endif
