/* What GMRES is to a problem that is not linear (Anderson, 1965).
 *
 * Parareal would add a correction to the iterate. This mixes the last few results of that, so that
 * the same mixture of their corrections is least. Slices that parareal has made exact stay out of
 * it, so the iteration still ends. */
#ifndef PS_TIME_ANDERSON_H
#define PS_TIME_ANDERSON_H

#include "time/system.h"

/* `kept` has two arrays of the group's slices for each of `count` iterations, oldest first: its
 * result, and its correction. The mixture goes to `next`. It gathers. */
ps_status ps_anderson_mix(ps_window *window, int iteration, ps_vector *const *kept, int count,
                          ps_vector *next);

#endif
