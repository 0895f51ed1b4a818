/* A plan written down: for readers of a solution, and for a restart to compare with. */
#ifndef PS_OUTPUT_RESOLVED_H
#define PS_OUTPUT_RESOLVED_H

#include "plan/plan.h"

/* A case file that repeats the run, with defaults and the choices of `auto` filled in. */
ps_status ps_resolved_case(ps_scope *scope, const ps_plan *plan, char **text);

/* JSON of all that determines the results: the keys as given, each field's checksum, and the
 * choices. The layout and the keys that affect only speed are left out. */
ps_status ps_identity_write(ps_scope *scope, const ps_plan *plan, char **text);

/* Takes the choices from such JSON; refuses it, naming a difference, if it is of another problem.
 * The choices come in with `verify` and `estimate` as asked for now. */
ps_status ps_identity_match(ps_scope *scope, const char *text, const ps_case *problem,
                            ps_choices *choices);

#endif
