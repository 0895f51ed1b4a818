/* Moving columns between strip ranks. One mechanism serves overlaps, halos, and the move between
 * two decompositions: what ranks hold is intersected with what they need, once, at set-up. */
#ifndef PS_PARALLEL_TRANSFER_H
#define PS_PARALLEL_TRANSFER_H

#include "parallel/topology.h"

/* Some columns of a field. A column holds all the nodes at one x. With several unknowns, each has
 * a part, and the parts follow each other in memory. */
typedef struct {
    double *values;
    int first; /* the column at `values` */
    int parts;
    size_t column_size, part_size;
} ps_vector;

/* One part, as a vector of its own. */
static inline ps_vector ps_part_of(ps_vector v, int number)
{
    if (v.values)
        v.values += (size_t)number * v.part_size;
    v.parts = 1;
    return v;
}

static inline double *ps_column(ps_vector v, int i)
{
    return v.values + (size_t)(i - v.first) * v.column_size;
}

typedef struct ps_transfer ps_transfer;

typedef struct {
    ps_topology *topology;
    size_t column_size;
    int period; /* columns that are this far apart are the same; 0 if x is not periodic */
} ps_columns;

/* `held` and `needed` have one range for each strip rank; those of `held` do not overlap. With
 * `halo`, each rank also gets the column on either side. */
ps_status ps_transfer_create(ps_scope *scope, ps_columns layout, const ps_range *held,
                             const ps_range *needed, bool halo, ps_transfer **transfer);

/* Collective over the strip axis. `from` and `to` may be the same vector. */
void ps_transfer_run(const ps_transfer *transfer, ps_vector from, ps_vector to);

/* An MPI type for so many columns of each part of such a vector. The scope frees it. */
ps_status ps_vector_type(ps_scope *scope, ps_vector like, int columns, MPI_Datatype *type);

#endif
