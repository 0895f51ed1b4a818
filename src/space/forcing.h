/* The part of the right-hand side that does not depend on u: b in F(t, u) = b(t) - L u.
 *
 * A moment holds the problem's data at one time, a forcing says how one term uses that data, and a
 * load is a weighted sum of such uses, ready to be added to a line while it is in cache. */
#ifndef PS_SPACE_FORCING_H
#define PS_SPACE_FORCING_H

#include "space/couplings.h"

typedef struct ps_moment ps_moment;
typedef struct ps_load ps_load;

typedef struct {
    ps_couplings couplings;
    bool with_source;
    double source_totals[PS_MOST_PRODUCTS]; /* the integral of each shape over the columns */
} ps_forcing;

/* What the integral of capacity * u over the unknowns gains: from sources; and from the boundary,
 * less what the reaction takes. */
typedef struct {
    double supplied, exchanged;
} ps_gain;

enum { PS_GAIN_NUMBERS = sizeof(ps_gain) / sizeof(double) };

static inline void ps_add_gain(ps_gain *sum, double weight, ps_gain gain)
{
    sum->supplied += weight * gain.supplied;
    sum->exchanged += weight * gain.exchanged;
}

/* A source that does not separate is sampled as each column is reached. With `reused`, the moment
 * keeps it for further loads. */
ps_status ps_moment_create(ps_scope *scope, const ps_region *region, bool reused,
                           ps_moment **moment);

/* Does nothing if the moment is at t already. */
void ps_moment_set(ps_moment *moment, double t);

double ps_moment_time(const ps_moment *moment);

ps_status ps_forcing_create(ps_scope *scope, const ps_region *region, ps_term term,
                            bool with_source, ps_range columns, ps_forcing *forcing);

ps_status ps_load_create(ps_scope *scope, const ps_region *region, ps_load **load);

/* load = a b(first) + c b(second). `second` may be NULL. The moments must then stay as they are. */
void ps_load_set(ps_load *load, const ps_forcing *forcing, double a, const ps_moment *first,
                 double c, const ps_moment *second);

bool ps_load_is_empty(const ps_load *load);

/* Adds the load to one row. A thread takes the rows of a column in order. */
void ps_load_add(const ps_load *load, ps_site at, double *values);

/* What the load gave this rank's columns, once it has been added to all of them. Without
 * `with_boundary`, only `supplied` is right. */
ps_gain ps_load_gain(const ps_load *load, bool with_boundary);

#endif
