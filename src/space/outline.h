/* The true outline of a mask, of which the cells see only steps.
 *
 * Steps have more area than the surface that they stand for, however small they are: 4/pi times as
 * much around a disc. Weighing each facet by |n . e|, with n the true normal and e its own, mends
 * that. A mask is any formula, so n is found by bisection alone. A field is constant in each cell,
 * and keeps its steps. */
#ifndef PS_SPACE_OUTLINE_H
#define PS_SPACE_OUTLINE_H

#include "formula/point.h"
#include "space/integrals.h"

typedef struct {
    const ps_grid *grid;
    ps_point_evaluator mask;
} ps_outline;

ps_status ps_outline_create(ps_scope *scope, const ps_case *problem, ps_outline *outline);

/* Whether the mask holds at a point, with the fields of this cell. */
bool ps_outline_holds(const ps_outline *outline, const double *point, const int *cell);

/* |n . e| for the side `face` of a cell in the body, whose neighbour there is outside. */
double ps_outline_slant(const ps_outline *outline, const int *cell, int face);

#endif
