/* The unknowns and how they lie in memory.
 *
 * The unknowns form a box: all nodes, but for faces that are fixed as a whole, and the last node of
 * a periodic axis. Its other fixed nodes, and those outside the mask, hold 0 and have no links. x
 * is the slowest index, so that ranks exchange whole columns; then comes z, and y is contiguous.
 * Lines along y are padded with zeros. Columns are named by their node index i; j and k count from
 * the box's corner. In the transform basis, j and k number modes instead of nodes. */
#ifndef PS_SPACE_SPACE_H
#define PS_SPACE_SPACE_H

#include "parallel/transfer.h"
#include "space/measures.h"
#include "space/survey.h"
#include "space/table.h"

typedef struct {
    ps_range along[PS_AXES];
} ps_box;

static inline double ps_box_size(ps_box box)
{
    return (double)ps_length(box.along[PS_X]) * ps_length(box.along[PS_Y]) *
           ps_length(box.along[PS_Z]);
}

/* What the inexact solves of a rank have come to. */
typedef struct {
    double count, iterations;
    bool fell_back; /* one stalled, and another solver took over */
} ps_solve_record;

typedef struct ps_space {
    const ps_case *problem;
    const ps_grid *grid;
    const ps_survey *survey;
    const ps_kernels *kernels;
    ps_topology *topology;
    int threads;

    ps_measures measures;
    ps_box box;
    int ny, nz;
    size_t stride, column_size;
    struct ps_transform *transform; /* NULL in the nodal basis */
    struct ps_region *regions;
    ps_solve_record *solves;
    ps_buffer *set_up_buffers; /* one for each thread, emptied when set-up ends */
    struct ps_space *next;     /* of the next unknown, which has the same box */
} ps_space;

ps_box ps_unknowns(const ps_case *problem);

/* Completes a space whose first block of members is set, and adds those of later unknowns. */
ps_status ps_space_init(ps_scope *scope, ps_space *space, bool transformed);

void ps_space_end_set_up(const ps_space *space);

/* A zero vector on these columns: for one unknown, or with a part for each. */
ps_status ps_vector_create(ps_scope *scope, const ps_space *space, ps_range columns,
                           ps_vector *vector);
ps_status ps_whole_vector_create(ps_scope *scope, const ps_space *space, ps_range columns,
                                 ps_vector *vector);

/* A rank's columns of the box, with the nodes beyond it that go with them. */
ps_range ps_with_fixed_faces(const ps_space *space, ps_range columns);

/* Starting a thread costs as much as sweeping a few thousand nodes. */
enum { PS_NODES_PER_THREAD = 4096 };
int ps_threads_for(const ps_space *space, ps_range columns);

static inline ps_columns ps_columns_of(const ps_space *space)
{
    int period = ps_is_periodic(space->grid, PS_X) ? space->grid->cells[PS_X] : 0;
    return (ps_columns){space->topology, space->column_size, period};
}

static inline double *ps_values(const ps_space *space, ps_vector v, ps_site at)
{
    return ps_column(v, at.i) + (size_t)at.k * space->stride;
}

static inline void ps_add_row(const ps_space *space, double scale, ps_row row, double *values)
{
    if (scale != 0 && row.values != ps_zero_row.values)
        space->kernels->add_scaled(values, scale, row, space->stride);
}

/* Restores the padding of a row, after uniform ones were added to it. */
static inline void ps_clear_padding(const ps_space *space, double *row)
{
    for (size_t j = (size_t)space->ny; j < space->stride; j++)
        row[j] = 0;
}

#endif
