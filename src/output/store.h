/* An HDF5 file around one large array of doubles, or several of the same shape.
 *
 * Rank 0 alone creates the file, with all its metadata and all its disk space. After that the ranks
 * only fill in the array, so a writer that is killed damages nothing that was written before. */
#ifndef PS_OUTPUT_STORE_H
#define PS_OUTPUT_STORE_H

#include <stdint.h>

#include "base/grid.h"
#include "base/scope.h"

enum { PS_STORE_RANK = 4, PS_STORE_HEADER = 512 };

extern const bool ps_have_store;

typedef struct {
    const char *name;
    size_t count;
    const double *values;
} ps_series;

typedef struct {
    int count; /* up to PS_MOST_UNKNOWNS */
    const char *const *names;
} ps_arrays;

typedef struct {
    int format_version;
    const char *text_name, *text; /* an attribute */
    const ps_series *series;
    int series_count;
    bool series_are_axes; /* one for each axis of the array, attached as dimension scales */
    bool has_header;      /* PS_STORE_HEADER bytes that HDF5 leaves to us */
    ps_arrays arrays;
    int rank;
    uint64_t shape[PS_STORE_RANK];
    const char *views; /* NULL, or a group with a virtual 3D dataset for each first index */
    bool lists_arrays; /* in an attribute, and the views have their names */
} ps_store_layout;

/* A part of the array with one index along its first axis. Empty if any count is 0. */
typedef struct {
    uint64_t start[PS_STORE_RANK], count[PS_STORE_RANK];
} ps_slab;

typedef struct ps_store ps_store;

/* Local. */
ps_status ps_store_create(ps_scope *scope, const char *path, const ps_store_layout *layout);
ps_status ps_store_read_text(ps_scope *scope, const char *path, const char *name,
                             int *format_version, char **text);
/* A shorter series leaves the rest of the values as they are. */
ps_status ps_store_read_series(ps_scope *scope, const char *path, const char *name, size_t count,
                               double *values);

/* Collective, and they fail on all ranks; so is closing the scope. */
ps_status ps_store_open(ps_scope *scope, MPI_Comm comm, const char *path, ps_arrays arrays,
                        bool writing, bool independent, ps_store **store);
ps_status ps_store_move(ps_store *store, int array, ps_slab slab,
                        double *values); /* writes or reads */
ps_status ps_store_sync(ps_store *store);

/* Where an array starts in the file. */
uint64_t ps_store_offset(const ps_store *store, int array);

#endif
