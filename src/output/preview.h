/* What a case looks like before any solve, as JSON for parasplit-plot: the grid lines, the area of
 * each boundary, the points, and the materials and facets of the whole grid, or in 3D of three
 * cuts. Only that tool reads it, so its form may change. */
#ifndef PS_OUTPUT_PREVIEW_H
#define PS_OUTPUT_PREVIEW_H

#include "plan/plan.h"

typedef struct {
    const char *path; /* NULL for none */
    bool has_point;
    double through[PS_AXES]; /* where the cuts meet */
} ps_preview;

/* Local. `request` has its problem, survey and kernels. */
ps_status ps_preview_write(ps_scope *scope, const ps_plan *request, const ps_preview *preview);

#endif
