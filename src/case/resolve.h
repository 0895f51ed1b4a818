/* From settings to a case: defaults, derived values, and checks that involve several keys. */
#ifndef PS_CASE_RESOLVE_H
#define PS_CASE_RESOLVE_H

#include "case/case.h"

/* The case refers to `settings`, and must not move. */
ps_status ps_case_resolve(ps_scope *scope, const ps_settings *settings,
                          const ps_catalogue *catalogue, ps_case *problem);

/* The same for a stepper of the caller's, which takes only some keys. */
ps_status ps_case_resolve_for_stepper(ps_scope *scope, const ps_settings *settings,
                                      const ps_catalogue *catalogue,
                                      const ps_external_stepper *stepper, ps_case *problem);

#endif
