/* What a run found, and the text files that report it. */
#ifndef PS_OUTPUT_RESULTS_H
#define PS_OUTPUT_RESULTS_H

#include "output/folder.h"
#include "plan/plan.h"
#include "space/snapshot.h"

/* Maxima over the run, which a checkpoint stores in this order. */
enum {
    PS_FINE_ERROR_SQUARED, /* of the sequential solution against `exact` */
    PS_YARDSTICK_DISTANCE,
    PS_UNFINISHED, /* 1 if a slice missed the tolerance */
    PS_MAXIMA
};

/* The same on all ranks. */
typedef struct {
    int boundaries; /* slice boundaries that are measured */
    size_t width;
    double *measured; /* a row of a snapshot's entries for each */
    double maxima[PS_MAXIMA];
    ps_history history;
    bool accepted, abandoned; /* ended early by the observer; given up for another method */
    double strip_bytes, time_bytes;
    double splitting_error; /* from a trial, or NaN */
} ps_results;

static inline double *ps_measured(const ps_results *results, int boundary)
{
    return results->measured + (size_t)boundary * results->width;
}

/* The largest of an entry's square roots, from this boundary on. */
double ps_results_largest(const ps_results *results, int entry, int first_boundary);

double ps_results_time_error(const ps_results *results, const ps_plan *plan);
int ps_results_iterations(const ps_results *results, const ps_plan *plan);

/* Collective. Gives the text of summary.json. With a folder, it writes the remaining files and
 * commits them all. */
ps_status ps_results_publish(ps_scope *scope, MPI_Comm comm, const ps_plan *plan,
                             const ps_results *results, bool converged, ps_clock *clock,
                             const ps_folder *folder, char **summary);

/* Local. `largest` holds the seconds of each activity, the total seconds and the peak memory. */
ps_status ps_summary_text(ps_scope *scope, const ps_plan *plan, const ps_results *results,
                          bool converged, const double *largest, char **text);

#endif
