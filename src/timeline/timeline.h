/* What the data of a problem asks of the steps, known before the run.
 *
 * An error estimate sees the data only at the ends of steps, so it cannot know what lies between
 * them. The timeline does: it has the times at which the data jumps, and between them the longest
 * step over which the data is nearly a straight line. Every rank finds the same one. */
#ifndef PS_TIMELINE_TIMELINE_H
#define PS_TIMELINE_TIMELINE_H

#include "timeline/breaks.h"

typedef struct {
    ps_interval run;
    ps_signal *signals;
    ps_breaks breaks;
} ps_timeline;

ps_status ps_timeline_create(ps_scope *scope, const ps_case *problem, ps_timeline *timeline);

/* The longest step that follows the data to this accuracy, between two times without a break. */
double ps_timeline_longest_step(const ps_timeline *timeline, double accuracy, double from,
                                double to);

/* Whether the data is constant to this accuracy, between two such times. */
bool ps_timeline_is_flat(const ps_timeline *timeline, double accuracy, double from, double to);

/* Roughly the steps in the whole run, if none is longer than `longest`. */
double ps_timeline_step_count(const ps_timeline *timeline, double accuracy, double longest);

/* How much of its whole variation the data has shown by time t, from 0 to 1. */
double ps_timeline_maturity(const ps_timeline *timeline, double t);

/* A signal whose integral so many equal steps in each slice get wrong by more than this share, or
 * NULL. With `one_sided`, a jump at the end of a step does no harm. */
const ps_signal *ps_timeline_missed(const ps_timeline *timeline, const ps_case *problem, int steps,
                                    bool one_sided, double share);

#endif
