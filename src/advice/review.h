/* Judging a run by its results: whether to try again, and what to warn of. */
#ifndef PS_ADVICE_REVIEW_H
#define PS_ADVICE_REVIEW_H

#include "output/results.h"

bool ps_misses_accuracy(const ps_results *results, const ps_plan *plan);

/* Changes the choices, and says why, if another attempt would be more accurate. */
bool ps_review_accuracy(const ps_results *results, const ps_plan *plan, ps_log *log,
                        ps_choices *choices);

/* Local. Warns of a large time error, and of values beyond what the data allows. */
ps_status ps_review_warnings(ps_scope *scope, const ps_results *results, const ps_plan *plan,
                             ps_log *log);

#endif
