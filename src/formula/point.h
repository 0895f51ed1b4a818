/* A formula at single points, which need not be those of the grid. */
#ifndef PS_FORMULA_POINT_H
#define PS_FORMULA_POINT_H

#include "formula/formula.h"

typedef struct {
    ps_listing listing;
    double *values; /* by id */
} ps_point_evaluator;

/* For a formula as the user wrote it, and not a mean over cells. */
ps_status ps_point_evaluator_create(ps_scope *scope, const ps_formula *formula,
                                    ps_point_evaluator *evaluator);

/* A field gives its value in the cell that `cell` starts at, and must be loaded there. */
double ps_evaluate_point(const ps_point_evaluator *evaluator, const double *point,
                         const ps_line *cell);

#endif
