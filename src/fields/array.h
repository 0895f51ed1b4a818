/* Arrays in users' files. The last index is x. */
#ifndef PS_FIELDS_ARRAY_H
#define PS_FIELDS_ARRAY_H

#include <stdint.h>

#include "base/grid.h"
#include "base/scope.h"

enum { PS_MOST_RANK = 8, PS_MOST_MARKS = 8 };

typedef struct ps_array {
    const char *name;
    int rank;
    uint64_t shape[PS_MOST_RANK];

    /* Reads some columns of layer k (0 below rank 3) as out[row][column]. */
    ps_status (*read)(ps_scope *scope, const struct ps_array *array, int k, ps_range columns,
                      double *out);

    /* For an array in memory: NumPy's letter for the type, and strides in bytes. */
    const unsigned char *data;
    char type;
    int item_bytes;
    bool big_endian;
    uint64_t strides[PS_MOST_RANK];

    /* For a dataset: the index into a leading axis of snapshots, or -1 if there is none. */
    int64_t dataset, snapshot;

    /* A value is stored * scale + offset, unless scale is 0. One that is stored as a mark is NaN.
     */
    double scale, offset, missing_marks[PS_MOST_MARKS];
    int mark_count;

    const char *doubt; /* about how it was read, for a warning; or NULL */
} ps_array;

static inline size_t ps_array_rows(const ps_array *array)
{
    return array->rank > 1 ? array->shape[array->rank - 2] : 1;
}

/* The array refers to `bytes`. */
ps_status ps_npy_parse(ps_scope *scope, const char *name, const unsigned char *bytes, size_t size,
                       ps_array *array);

/* Gives an array of rank 2. Overwrites `text`. With `gaps_allowed`, marks such as NaN and #N/A are
 * values. */
ps_status ps_table_parse(ps_scope *scope, const char *name, char *text, bool gaps_allowed,
                         ps_array *array);

/* Describes doubles in memory, in the shape that the array has. */
void ps_array_of_doubles(ps_array *array, const double *values);

/* `dataset` may end in an index, as in /u[3] or /u[-1]. */
ps_status ps_dataset_open(ps_scope *scope, const char *path, const char *dataset, ps_array *array);

/* Refuses a dataset of the grid's shape whose own axes or coordinates are not the grid's. */
ps_status ps_dataset_check_axes(ps_scope *scope, const ps_array *array, const ps_grid *grid);

#endif
