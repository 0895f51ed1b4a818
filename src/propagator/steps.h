/* Where the steps of a slice lie.
 *
 * Fixed steps are equal. Otherwise a step is the slice over `steps` * 2^level: a short list of
 * sizes, so that factors are reused. The breaks of the data cut a slice into pieces, and steps are
 * counted back from the end of their piece, so only the first one of a piece is ever shortened.
 * Each step takes the highest of three levels: the one that the data needs, the one that lets the
 * last break fade accurately by the end of the slice, and the one that error control demands. */
#ifndef PS_PROPAGATOR_STEPS_H
#define PS_PROPAGATOR_STEPS_H

#include "timeline/timeline.h"

typedef struct {
    const ps_case *problem;
    const ps_timeline *timeline; /* NULL to take the data as it is at the ends of fixed steps */
    int steps;                   /* in a slice, on level 0 */
    double accuracy;             /* 0 for fixed steps */
    double fading; /* the longest step, over the time from a break to the slice's end */
    double longest;
    bool stretches; /* a shortened step may use the factors of a whole one, with a larger theta */
} ps_step_rule;

/* How far a slice has come. All zeros stand for its start. All doubles, for checkpoints. */
typedef struct {
    double steps, t, level;
    double data_level, data_checked_until, past_level;
    double begun; /* 1 after the first step, even if that was taken back */
} ps_cursor;

typedef struct {
    double from, to; /* at which the data is taken: on the inner side of a break */
    double length;
    double factored; /* the length that the solvers are made for */
    double since;    /* the time of the last break, or of the start */
    double end;
    int level, foreseen_level; /* the second is without the demand */
    bool ends_piece, ends_slice, finest;
    ps_cursor after;
} ps_step;

/* The step that follows the cursor, on level `demand` or higher. */
ps_step ps_next_step(const ps_step_rule *rule, ps_span slice, ps_cursor cursor, int demand);

/* From 0 at the start of the slice to exactly 1 at its end. */
double ps_step_progress(const ps_step_rule *rule, ps_span slice, ps_cursor cursor);

/* Roughly the steps in the whole run, if error control demands none. */
double ps_count_steps(const ps_step_rule *rule);

#endif
