/* What each axis contributes to the volumes, areas and links of a cell.
 *
 * Every such quantity is a product: its value on an even grid of the same mean widths, and a factor
 * from each axis. An even axis has no factors, so it costs nothing, and equal cells give exactly
 * equal coefficients. The scheme is that of finite volumes around the nodes. */
#ifndef PS_SPACE_MEASURES_H
#define PS_SPACE_MEASURES_H

#include "base/grid.h"
#include "base/scope.h"

typedef enum {
    PS_HALF,      /* the measure of the half of the cell at that end */
    PS_MEAN_HALF, /* half of its whole measure */
    PS_ACROSS,    /* the weight at its middle, over its width: for a link along the axis */
    PS_THROUGH,   /* that weight alone: for a flow along the axis */
    PS_DIAGONAL,  /* its measure over its width: for a diagonal link */
    PS_ROLES
} ps_role;

typedef struct {
    double unit[PS_AXES];                     /* the mean width */
    double corner_volume;                     /* of a cell of those widths */
    const double *factors[PS_AXES][PS_ROLES]; /* at 2 * cell + end; NULL means 1 */
} ps_measures;

ps_status ps_measures_create(ps_scope *scope, const ps_grid *grid, ps_measures *measures);

/* The factor of a cell, in the first period, at its low end (0) or its high end (1). */
static inline double ps_measure_factor(const ps_measures *measures, int axis, ps_role role,
                                       int cell, int end)
{
    const double *factors = measures->factors[axis][role];
    return factors ? factors[2 * (size_t)cell + (size_t)end] : 1;
}

#endif
