/* The identity of a run: all that determines its results. A checkpoint and a summary store it, so
 * that --restart can tell whether the case is still the same. */
#ifndef PS_OUTPUT_IDENTITY_H
#define PS_OUTPUT_IDENTITY_H

#include "output/json.h"
#include "plan/plan.h"

/* JSON of all that determines the results: the keys as given, each field's checksum, and the
 * choices. The layout and the keys that affect only speed are left out. */
ps_status ps_identity_write(ps_scope *scope, const ps_plan *plan, char **text);

/* The part of that which the user asked for, without the choices. The scope owns it. */
ps_status ps_identity_of_request(ps_scope *scope, const ps_plan *plan, json_t **identity);

/* Refuses such a part, naming a difference, unless it is that of `request`. */
ps_status ps_identity_compare(ps_scope *scope, const json_t *identity, const ps_plan *request);

/* The same for a stored ps_resolved_case, as far as that tells. Overwrites the text. */
ps_status ps_identity_compare_case(ps_scope *scope, char *text, const ps_plan *request);

/* Takes the choices from a checkpoint's identity of this format version, if it is of `request`. */
ps_status ps_identity_match(ps_scope *scope, const char *text, int version, const ps_plan *request,
                            ps_choices *choices);

#endif
