/* solution.h5, and the XDMF file that describes it. */
#ifndef PS_OUTPUT_SOLUTION_H
#define PS_OUTPUT_SOLUTION_H

#include "output/store.h"
#include "plan/plan.h"

/* Not all XDMF readers can cut a snapshot out of /u, so this group has a view of each. */
#define PS_SNAPSHOT_VIEWS "snapshots"

/* The snapshot of a slice boundary, or -1 if it is not stored. */
int ps_snapshot_index(const ps_case *problem, int boundary);

/* The snapshots of the boundaries up to this one. */
int ps_snapshots_up_to(const ps_case *problem, int boundary);

uint64_t ps_snapshot_bytes(const ps_case *problem); /* of all unknowns */

static inline ps_arrays ps_solution_arrays(const ps_case *problem)
{
    return (ps_arrays){problem->unknown_count, problem->names};
}

/* Some node columns of one snapshot. */
ps_slab ps_solution_slab(const ps_case *problem, int snapshot, ps_range columns);

/* Local. */
ps_status ps_solution_create(ps_scope *scope, const char *path, const ps_plan *plan);
ps_status ps_xdmf_write(ps_scope *scope, const char *path, const ps_case *problem);

/* The times of the snapshots, and then the coordinates of each axis, with x last. */
ps_status ps_solution_axes(ps_scope *scope, const ps_case *problem, ps_series *axes);

#endif
