/* Results that stay in memory in place of a folder, whole on every rank. */
#ifndef PS_OUTPUT_KEPT_H
#define PS_OUTPUT_KEPT_H

#include "output/results.h"

typedef struct ps_kept ps_kept;

/* The memory of its snapshots. */
double ps_kept_bytes(const ps_case *problem);

/* Local. It outlives the case only for ps_kept_find. */
ps_status ps_kept_create(ps_scope *scope, const ps_case *problem, ps_kept **kept);

/* Forgets the snapshots of an earlier attempt. */
void ps_kept_clear(ps_kept *kept);

void ps_kept_store(ps_kept *kept, int unknown, const parasplit_snapshot *part);

/* Collective, but may fail on one rank. Joins the ranks' parts, and adds the axes and texts. */
ps_status ps_kept_complete(ps_kept *kept, MPI_Comm comm, const ps_plan *plan,
                           const ps_results *results);

/* As parasplit_result. */
const void *ps_kept_find(const ps_kept *kept, const char *name, size_t *size);

#endif
