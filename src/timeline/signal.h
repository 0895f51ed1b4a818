/* A signal is one way in which the data of a problem varies in time: a factor of t alone, a formula
 * of space and time at one point, or a function of the caller's at one point. Formulas are bounded
 * by interval arithmetic, so nothing in them is missed. A function can only be sampled. */
#ifndef PS_TIMELINE_SIGNAL_H
#define PS_TIMELINE_SIGNAL_H

#include "case/case.h"
#include "formula/enclose.h"

/* A function's values at equal distances, from the start of the run to its end. */
typedef struct {
    const ps_external *function;
    ps_line point;
    int intervals;
    double *values;
    double *curvatures; /* |second derivative| at each sample; 0 beside a jump */
} ps_samples;

typedef struct ps_signal {
    const ps_case *unknown;
    const char *section, *key; /* where it comes from */
    ps_interval run;
    ps_formula *formula; /* of t alone; NULL for a function */
    ps_enclosure *value, *curvature;
    ps_samples samples;
    bool is_point_sample; /* one point of a formula that does not separate */

    /* Over the run. Signals of one formula at several points share the largest width and spread, so
     * that a point which sees only a faint tail asks for nothing. */
    double mean, width;
    double spread; /* the mean distance from the mean */
    double at_start;
    double mature_at; /* from here on it has shown half its width */

    struct ps_signal *next;
} ps_signal;

/* The signals of the sources and of the boundaries, without those that stay constant. */
ps_status ps_signals_find(ps_scope *scope, const ps_case *problem, ps_signal **signals);

double ps_signal_at(const ps_signal *signal, double t);
ps_interval ps_signal_bounds(const ps_signal *signal, double from, double to);

/* A bound on |second derivative|, which knows nothing of jumps and kinks. */
double ps_signal_curvature(const ps_signal *signal, double from, double to);

/* Sets the members that describe a signal over the run. */
ps_status ps_signal_measure(ps_scope *scope, ps_signal *signal);

#endif
