/* The header of a checkpoint, with its checksums. It is checked before HDF5 sees the file. */
#ifndef PS_JOB_HEADER_H
#define PS_JOB_HEADER_H

#include <stdint.h>

#include "base/grid.h"
#include "base/scope.h"

enum { PS_CHECKPOINT_VERSION = 2 };

/* The snapshots that are already in the solution's draft, which a restart relies on too. */
typedef struct {
    int count; /* of unknowns; each has a range of bytes */
    uint64_t begins[PS_MOST_UNKNOWNS], length, sum;
} ps_solution_range;

/* All are collective, and fail on all ranks. */

/* Adds the checksum of the ranges, from this many bytes into each, to their sum. The ranks share
 * the reading. */
ps_status ps_extend_checksum(ps_scope *scope, MPI_Comm comm, const char *path, uint64_t done,
                             ps_solution_range *ranges);

ps_status ps_header_write(ps_scope *scope, MPI_Comm comm, const char *path,
                          ps_solution_range solution);

/* Sets *damage to what is wrong with the checkpoint or the draft, or to NULL. */
ps_status ps_header_verify(ps_scope *scope, MPI_Comm comm, const char *path,
                           const char *solution_path, const char **damage);

#endif
