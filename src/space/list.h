/* States that are plain lists of values, as those of a caller's stepper are.
 *
 * A rank's part lies along y in a single column, with equal weights, so sums, norms, messages and
 * snapshots need no code of their own. */
#ifndef PS_SPACE_LIST_H
#define PS_SPACE_LIST_H

#include "space/states.h"

/* Completes a space as ps_space_init does, and makes its states. */
ps_status ps_list_states_create(ps_scope *scope, ps_space *space, ps_states *states);

#endif
