/* The unknowns and how they lie in memory.
 *
 * The unknowns are the nodes that are on no Dirichlet face, which form a box. x is the slowest
 * index, so that ranks exchange whole columns; then comes z, and y is contiguous. Lines along y are
 * padded with zeros. Columns are named by their node index i; j and k count from the box's corner.
 * In the transform basis, j and k number modes instead of nodes. */
#ifndef PS_SPACE_SPACE_H
#define PS_SPACE_SPACE_H

#include "parallel/transfer.h"
#include "space/survey.h"

typedef struct {
    ps_range along[PS_AXES];
} ps_box;

typedef struct {
    const ps_case *problem;
    const ps_grid *grid;
    const ps_survey *survey;
    const ps_kernels *kernels;
    ps_topology *topology;
    int threads;

    ps_box box;
    int ny, nz;
    size_t stride, column_size;
    struct ps_transform *transform; /* NULL in the nodal basis */
    struct ps_patch *patches;
} ps_space;

/* A part of line k in column i. `first` and `count` are multiples of PS_LANES. */
typedef struct {
    int i, k;
    size_t first, count;
} ps_segment;

ps_box ps_unknowns(const ps_case *problem);

/* Completes a space whose first block of members is set. */
ps_status ps_space_init(ps_scope *scope, ps_space *space, bool transformed);

/* A zero vector on these columns. */
ps_status ps_vector_create(ps_scope *scope, const ps_space *space, ps_range columns,
                           ps_vector *vector);

/* Starting a thread costs as much as sweeping a few thousand nodes. */
enum { PS_NODES_PER_THREAD = 4096 };
int ps_threads_for(const ps_space *space, ps_range columns);

/* Calls visit(context, segment) for every whole line of the columns, on several threads. */
void ps_each_line(const ps_space *space, ps_range columns,
                  void (*visit)(void *context, ps_segment line), void *context);

static inline double *ps_values(const ps_space *space, ps_vector v, ps_segment at)
{
    return ps_column(v, at.i) + (size_t)at.k * space->stride + at.first;
}

/* Restores the padding of a segment, at `values`, after uniform rows were added to it. */
static inline void ps_clear_padding(const ps_space *space, double *values, ps_segment at)
{
    for (size_t j = (size_t)space->ny; j < at.first + at.count; j++)
        values[j - at.first] = 0;
}

#endif
