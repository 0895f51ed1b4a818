/* Arrays in users' files, as they are stored. fields/view.h lays one on the grid. */
#ifndef PS_FIELDS_ARRAY_H
#define PS_FIELDS_ARRAY_H

#include <stdint.h>

#include "base/grid.h"
#include "base/scope.h"

enum { PS_MOST_ARRAYS = 1000 }; /* that are looked at in one file */
enum { PS_MOST_RANK = 8, PS_MOST_MARKS = 8, PS_LONGEST_DIMENSION = 100000001 };

typedef struct {
    uint64_t count;
    char axis; /* 'x', 'y' or 'z', if the file says which it is */
    /* Its points lie at `coordinates`; or at origin + n step, unless step is 0. */
    const double *coordinates;
    double origin, step;
    bool descends; /* without coordinates: it starts at the high end */
} ps_dimension;

/* NumPy's letter for a type: f, i, u or b. */
typedef struct {
    char kind;
    int bytes;
    bool big_endian;
} ps_item_type;

typedef struct ps_array {
    const char *name;     /* for messages */
    const char *variable; /* within a file that can hold several; or NULL */
    const char *format;
    int rank;
    ps_dimension dimensions[PS_MOST_RANK]; /* the slowest first */
    bool by_columns;                       /* its user counts them the other way round */
    bool is_solution; /* of ours: a list of snapshots, which may start a run on a moved box */

    /* Reads a block, with a range in each dimension, as it is stored. */
    ps_status (*read)(ps_scope *scope, const struct ps_array *array, const ps_range *block,
                      double *out);
    const void *source; /* the reader's own */
    ps_item_type type;

    /* One that is stored as a mark is missing. Negative ones gain `modulus`. The value is then
     * stored * scale + offset, unless scale is 0. */
    double missing_marks[PS_MOST_MARKS], modulus, scale, offset;
    int mark_count;

    const char *doubt; /* about how it was read, for a warning; or NULL */
    const char *fault; /* why it cannot be read; or NULL */
    struct ps_array *next;
} ps_array;

/* A file on its way to a reader, which lists its arrays. */
typedef struct {
    const char *path, *variable; /* that the user named, or NULL */
    const unsigned char *bytes;
    size_t size;
    const ps_grid *grids[2]; /* refined, and not: text takes its shape from either */
    bool gaps_allowed;
    ps_array *arrays;
} ps_field_file;

/* Appends an array to the file's list. `variable` is copied, and may be NULL. */
ps_status ps_array_add(ps_scope *scope, ps_field_file *file, const char *variable,
                       const char *format, ps_array **array);

/* Turns a refusal into the array's fault, which matters only if that array is chosen. */
ps_status ps_array_excuse(ps_scope *scope, ps_array *array, ps_status status);

/* Of all its values; a double, which cannot overflow. */
double ps_array_size(const ps_array *array);

/* The axis that a dimension's or a column's name stands for, or 0. */
char ps_axis_named(const char *name);

ps_item_type ps_native_type(char kind, int bytes);
void ps_items_to_doubles(ps_item_type type, const unsigned char *items, size_t count, double *out);

/* Reads a block run by run, in the order of storage. `first` counts items. */
typedef ps_status ps_run_reader(void *context, uint64_t first, size_t count, double *out);
ps_status ps_read_runs(const ps_array *array, const ps_range *block, ps_run_reader *read,
                       void *context, double *out);

void ps_array_in_memory(ps_array *array, ps_item_type type, const void *items);

static inline void ps_array_of_doubles(ps_array *array, const double *values)
{
    ps_array_in_memory(array, ps_native_type('f', sizeof *values), values);
}

/* Applies the marks, the modulus, the scale and the offset. */
void ps_array_unpack(const ps_array *array, double *values, size_t count);

#endif
