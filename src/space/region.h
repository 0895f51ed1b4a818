/* What a rank knows of the problem on some columns. Propagators that work on the same columns
 * share one region. */
#ifndef PS_SPACE_REGION_H
#define PS_SPACE_REGION_H

#include "formula/evaluate.h"
#include "space/cells.h"

/* One face's data near the region, on all its nodes. */
typedef struct {
    ps_evaluator *evaluator; /* NULL if the data is zero, or the face is elsewhere */
    bool steady;
    int line_axis;
    ps_box nodes;
    size_t size, strides[PS_AXES];
    ps_row *weights; /* PS_CELLS_AROUND for each line; NULL if the data has no edges */
} ps_face_data;

typedef struct ps_region {
    const ps_space *space;
    ps_range columns;
    ps_cells cells;

    ps_table source_scale;                     /* V / W */
    ps_table cell_weights[PS_CELLS_AROUND];    /* without rows if the source has no edges */
    ps_table source_shapes[PS_MOST_PRODUCTS];  /* times V / W, in the space's basis */
    double *source_profiles[PS_MOST_PRODUCTS]; /* a factor for each column */
    ps_evaluator *amplitudes[PS_MOST_PRODUCTS];
    ps_evaluator **source_rest; /* one per thread; NULL if the source separates */
    ps_face_data faces[PS_FACES];

    struct ps_operator *whole; /* see ps_whole_operator */
    struct ps_region *next;
} ps_region;

/* The space's region on these columns. It is built if it is new, and lives as long as `scope`. */
ps_status ps_region_get(ps_scope *scope, ps_space *space, ps_range columns, ps_region **region);

/* Writes a source formula times V / W to column i, in the nodal basis. */
void ps_region_sample_source(const ps_region *region, ps_evaluator *source, int i, double t,
                             double *column);

void ps_face_sample(const ps_region *region, int face, double t, double *values);

static inline size_t ps_face_index(const ps_face_data *face, const int *node)
{
    size_t index = 0;
    for (int axis = 0; axis < PS_AXES; axis++)
        index += (size_t)(node[axis] - face->nodes.along[axis].begin) * face->strides[axis];
    return index;
}

/* The face that gives a node its value, the last where several meet; -1 for an unknown. */
int ps_dirichlet_face(const ps_space *space, const int *node);

#endif
