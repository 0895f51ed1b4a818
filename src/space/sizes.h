/* What memory and time depend on, known from the case alone, and the machine behind the estimates.
 * No clock is read, so choices that rest on them repeat. docs/clusters.md describes the machine. */
#ifndef PS_SPACE_SIZES_H
#define PS_SPACE_SIZES_H

#include "space/space.h"

typedef struct {
    const ps_survey *survey;
    ps_box unknowns;
    int dims, threads;
    bool transformed;
    unsigned periodic;   /* a bit for each axis */
    double column_bytes; /* of a vector */
} ps_sizes;

ps_sizes ps_sizes_of(const ps_case *problem, const ps_survey *survey, int threads,
                     bool transformed);

/* The values in so many columns, padding included. */
double ps_values_in(const ps_sizes *sizes, double columns);

/* The bytes of `count` tables whose values vary along the axes that `varies` has a bit for. */
double ps_table_bytes(const ps_sizes *sizes, unsigned varies, double count, ps_range columns);

/* How much sooner a rank's threads finish a loop over so many columns. */
double ps_thread_gain(const ps_sizes *sizes, double columns);

/* Seconds of one pass over a vector, and of one message. */
double ps_pass_seconds(const ps_sizes *sizes, double columns);
double ps_message_seconds(double bytes);

#endif
