/* The part of the right-hand side that does not depend on u: b in F(t, u) = b(t) - L u.
 *
 * A moment holds the problem's data at one time, a forcing says how one term uses that data, and a
 * load is a weighted sum of such uses, ready to be added to a line while it is in cache. */
#ifndef PS_SPACE_FORCING_H
#define PS_SPACE_FORCING_H

#include "space/region.h"

typedef struct ps_moment ps_moment;
typedef struct ps_forcing ps_forcing;
typedef struct ps_load ps_load;

/* A source that does not separate is sampled as each column is reached. With `reused`, the moment
 * keeps it for further loads. */
ps_status ps_moment_create(ps_scope *scope, const ps_region *region, bool reused,
                           ps_moment **moment);

/* Does nothing if the moment is at t already. */
void ps_moment_set(ps_moment *moment, double t);

ps_status ps_forcing_create(ps_scope *scope, const ps_region *region, ps_term term,
                            bool with_source, ps_range columns, ps_forcing **forcing);

ps_status ps_load_create(ps_scope *scope, const ps_region *region, ps_load **load);

/* load = a b(first) + c b(second). `second` may be NULL. The moments must then stay as they are. */
void ps_load_set(ps_load *load, const ps_forcing *forcing, double a, const ps_moment *first,
                 double c, const ps_moment *second);

bool ps_load_is_empty(const ps_load *load);

/* Adds the load to one row. A thread takes the rows of a column in order. */
void ps_load_add(const ps_load *load, ps_site at, double *values);

#endif
