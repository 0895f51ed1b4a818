/* What a rank knows of the problem on some columns. Propagators that work on the same columns
 * share one region. */
#ifndef PS_SPACE_REGION_H
#define PS_SPACE_REGION_H

#include "space/surface.h"

enum { PS_SOURCE_SCALE, PS_MASSES };

typedef struct ps_region {
    const ps_space *space;
    ps_range columns;
    ps_cells cells;
    ps_surface surface; /* with a column more on either side */

    ps_table weights[2];                      /* V / W, and W; without rows if there is no source */
    ps_table cell_weights[PS_CELLS_AROUND];   /* without rows if the source has no edges */
    ps_table source_shapes[PS_MOST_PRODUCTS]; /* times V / W, in the space's basis */
    double *source_profiles[PS_MOST_PRODUCTS]; /* a factor for each column */
    double *source_totals[PS_MOST_PRODUCTS];   /* the integral over each column */
    ps_evaluator *amplitudes[PS_MOST_PRODUCTS];
    ps_evaluator **source_rest; /* one per thread; NULL if the source separates */

    struct ps_operator *whole; /* see ps_whole_operator */
    struct ps_region *next;
} ps_region;

/* The space's region on these columns. It is built if it is new, and lives as long as `scope`. */
ps_status ps_region_get(ps_scope *scope, ps_space *space, ps_range columns, ps_region **region);

/* Writes a source formula times V / W to column i, in the nodal basis. */
void ps_region_sample_source(const ps_region *region, ps_evaluator *source, int i, double t,
                             double *column);

/* The sum of W times the nodal values of column i. */
double ps_column_heat(const ps_region *region, int i, const double *column);

#endif
