/* States as the methods in time see them: vectors with a norm, spread over the strip ranks.
 *
 * Each unknown has a ps_states, and they form a list. A call takes all the parts of its vectors;
 * for a single part, give it that unknown's. */
#ifndef PS_SPACE_STATES_H
#define PS_SPACE_STATES_H

#include "space/region.h"

typedef struct ps_states {
    const ps_space *space;
    const ps_region *region;
    const ps_range *owned; /* by strip rank */
    ps_range columns;      /* that this rank owns */
    ps_range held;         /* that its vectors have room for, so that a propagator works in place */
    ps_table weights;      /* of the norm */
    double *column_sums;   /* two for each column */
    double *scratch;       /* a column for each thread */
    const struct ps_states *next;
} ps_states;

/* States lie as the last stage of a split leaves them. */
ps_status ps_states_create(ps_scope *scope, ps_space *space, const ps_split *split,
                           ps_states *states);

/* For the unknown of a region alone, on these columns of each strip rank. */
ps_status ps_states_on(ps_scope *scope, const ps_region *region, const ps_range *owned,
                       ps_states *states);

/* With a part for each in the list. */
ps_status ps_state_create(ps_scope *scope, const ps_states *states, ps_vector *state);
ps_status ps_state_array(ps_scope *scope, const ps_states *states, int count, ps_vector **array);

/* The same with the memory touched, so that its page faults fall into the set-up, where groups work
 * at once, and not into the first coarse sweep, where they wait for each other. */
ps_status ps_touched_state_array(ps_scope *scope, const ps_states *states, int count,
                                 ps_vector **array);

/* out = a x + b y; any of them may be the same. */
void ps_combine(const ps_states *states, ps_vector out, double a, ps_vector x, double b,
                ps_vector y);
void ps_copy(const ps_states *states, ps_vector out, ps_vector x);
void ps_zero(const ps_states *states, ps_vector out);

/* 1 at every node of the body, in one part. */
void ps_fill_with_ones(const ps_states *states, ps_vector out);

/* Each entry of `out` becomes that of x, if that is smaller in size. */
void ps_keep_smaller(const ps_states *states, ps_vector out, ps_vector x);

/* This rank's part of the inner product. */
double ps_local_dot(const ps_states *states, ps_vector x, ps_vector y);

/* The same with each part in a unit of its own. */
double ps_local_dot_in_units(const ps_states *states, const double *units, ps_vector x,
                             ps_vector y);

/* This rank's parts of |x|^2 and of |x - y|^2, in one pass. */
void ps_local_squares(const ps_states *states, ps_vector x, ps_vector y, double squares[2]);

/* Collective over the strip axis. */
double ps_distance(const ps_states *states, ps_vector x, ps_vector y);

/* Collective over the strip axis. The largest |x| at any node; in the transform basis, a bound. */
double ps_largest(const ps_states *states, ps_vector x);

/* Collective over the strip axis. The lowest and highest value in the body. */
ps_interval ps_extremes(const ps_states *states, ps_vector x);

/* The same two for each part. */
void ps_largest_of_each(const ps_states *states, ps_vector x, double *largest);
void ps_extremes_of_each(const ps_states *states, ps_vector x, ps_interval *extremes);

static inline void ps_swap(ps_vector *a, ps_vector *b)
{
    ps_vector kept = *a;
    *a = *b;
    *b = kept;
}

#endif
