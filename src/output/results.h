/* What a run found: a row of measurements for each slice boundary, and maxima over the run. */
#ifndef PS_OUTPUT_RESULTS_H
#define PS_OUTPUT_RESULTS_H

#include "plan/plan.h"
#include "space/flows.h"

/* Maxima over the run, which a checkpoint stores in this order. */
enum {
    PS_FINE_ERROR_SQUARED, /* of the sequential solution against `exact` */
    PS_REFERENCE_DISTANCE,
    PS_UNFINISHED, /* 1 if a slice missed the tolerance */

    /* Estimates of the largest error at any node. */
    PS_REFERENCE_GAP,
    PS_STEP_ERROR,
    PS_SPLIT_ERROR,

    PS_DEPARTURE_SQUARED, /* of a slice's end from its window's start */
    PS_STEPS_TAKEN,
    PS_LAST_DEMAND, /* the level that error control asked for at the end of a sequential slice */

    PS_SUPPLIED, /* the gain over the fine steps; in a steady state, per time */
    PS_EXCHANGED,
    PS_GAIN_UNKNOWN, /* 1 if some slice has none */

    /* Ranges of u, each as minus its low end, and its high end. */
    PS_INITIAL_RANGE,
    PS_SNAPSHOT_RANGE = PS_INITIAL_RANGE + 2,
    PS_WHOLE_RANGE = PS_SNAPSHOT_RANGE + 2, /* with what the steps between them saw */
    PS_MAXIMA = PS_WHOLE_RANGE + 2
};

/* The same on all ranks. Each unknown has one; they form a list, whose first also has all that
 * belongs to the run. */
typedef struct ps_results {
    const ps_case *problem;
    struct ps_results *next;
    int boundaries; /* slice boundaries that are measured */
    size_t width;
    double *measured; /* a row of a snapshot's entries for each */
    size_t flow_width;
    double *flows;         /* a row of space/flows.h for each */
    bool *has_facets;      /* for each of the case's boundaries */
    ps_interval *extremes; /* on its facets, at the last time */
    ps_body_size body;
    double maxima[PS_MAXIMA];
    ps_history history;
    bool accepted, abandoned; /* ended early by the observer; given up for another method */
    bool cut_short;           /* because the splitting is far off */
    bool broke_down;          /* the solution ends before the run does; the message says why */
    ps_solve_record solves;
    double strip_bytes, time_bytes;
    double splitting_error; /* from a trial, or NaN */
} ps_results;

static inline double *ps_measured(const ps_results *results, int boundary)
{
    return results->measured + (size_t)boundary * results->width;
}

static inline double *ps_flows_at(const ps_results *results, int boundary)
{
    return results->flows + (size_t)boundary * results->flow_width;
}

/* What the gains fail to account for, over the largest term; NaN if they are not known. */
double ps_results_balance(const ps_results *results, const ps_plan *plan);

/* The largest of an entry's square roots, from this boundary on. */
double ps_results_largest(const ps_results *results, int entry, int first_boundary);

ps_interval ps_results_range(const ps_results *results, int which);
void ps_results_widen(ps_results *results, int which, ps_interval values);

/* The largest size of all unknowns together, as ps_results_largest gives that of one. */
double ps_results_norm(const ps_results *results, int first_boundary);

/* The name of a boundary's flow: "xmin", or "a(xmin)". */
typedef struct {
    char text[136];
} ps_flow_name;

ps_flow_name ps_name_flow(const ps_case *problem, int boundary);

/* The next three give the largest of all unknowns. */

/* As the summary gives it: by the reference, in the norm; or else from the steps, at any node. NaN
 * without an estimate. */
double ps_results_time_error(const ps_results *results, const ps_plan *plan);

/* One of the estimates at any node, over the range of u. */
double ps_results_relative(const ps_results *results, const ps_plan *plan, int which);

/* The largest of them. */
double ps_results_relative_error(const ps_results *results, const ps_plan *plan);

int ps_results_iterations(const ps_results *results, const ps_plan *plan);

#endif
