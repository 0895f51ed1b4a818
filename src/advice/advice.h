/* What `auto` means: choices from the problem's structure, the ranks and short trials. */
#ifndef PS_ADVICE_ADVICE_H
#define PS_ADVICE_ADVICE_H

#include "advice/layout.h"

/* Local. `plan` has its problem, survey, kernels and threads, and `verify` and `estimate` in its
 * choices. It has groups and strips if the user fixed them, and else 0. */
ps_status ps_advise(ps_scope *scope, const ps_plan *plan, int ranks, ps_advice *advice);

/* After an iteration that diverges or stalls: changes a choice that the user left to `auto`, and
 * returns false if there is none. `remedy` says what happens, or what the user can do. */
bool ps_advise_fallback(const ps_case *problem, ps_choices *choices, const char **remedy);

/* After a run that broke down on a problem that is not linear. Explicit steps, a guess or a
 * splitting may be the cause, so it drops those that `auto` chose, and says so; it returns false if
 * there are none. */
bool ps_advise_after_failure(const ps_plan *plan, ps_log *log, ps_choices *choices);

/* Replaces the explicit steps that `auto` chose, and says so. */
void ps_advise_implicit(const ps_plan *plan, ps_log *log, ps_choices *choices);

/* Drops the splittings that `auto` chose. */
void ps_advise_unsplit(const ps_case *problem, ps_choices *choices);

#endif
