/* The contents of summary.json. */
#ifndef PS_OUTPUT_SUMMARY_H
#define PS_OUTPUT_SUMMARY_H

#include "output/results.h"

/* Local. `largest` holds the seconds of each activity, the total seconds and the peak memory. */
ps_status ps_summary_text(ps_scope *scope, const ps_plan *plan, const ps_results *results,
                          bool converged, const double *largest, char **text);

#endif
