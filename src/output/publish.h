/* The text files that report a run. */
#ifndef PS_OUTPUT_PUBLISH_H
#define PS_OUTPUT_PUBLISH_H

#include "output/folder.h"
#include "output/results.h"

/* Collective. Gives the text of summary.json. With a folder, it writes the remaining files and
 * commits them all. */
ps_status ps_results_publish(ps_scope *scope, MPI_Comm comm, const ps_plan *plan,
                             const ps_results *results, bool converged, ps_clock *clock,
                             const ps_folder *folder, char **summary);

#endif
