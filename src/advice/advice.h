/* What `auto` means: choices from the problem's structure, the ranks and short trials. */
#ifndef PS_ADVICE_ADVICE_H
#define PS_ADVICE_ADVICE_H

#include "output/results.h"

enum { PS_WHY_METHOD, PS_WHY_FINE, PS_WHY_COARSE, PS_REASONS };

/* Plain data, which one rank works out and sends to the others. */
typedef struct {
    ps_choices choices;
    int groups, strips;
    bool needs_krylov;             /* plain corrections with this coarse propagator may diverge */
    double splitting_error;        /* relative, from a trial; NaN without one */
    char reasons[PS_REASONS][200]; /* empty where the user chose */
    char warning[400];
} ps_advice;

/* Local. `plan` has its problem, survey, kernels and threads, and `verify` and `estimate` in its
 * choices. It has groups and strips if the user fixed them, and else 0. */
ps_status ps_advise(ps_scope *scope, const ps_plan *plan, int ranks, ps_advice *advice);

/* Local. Chooses the layout, and the method if the advice still has it as `auto`. */
ps_status ps_advise_layout(ps_scope *scope, const ps_plan *plan, int ranks, ps_advice *advice);

/* Gives `plan` the advice's choices and layout, and completes it. */
ps_status ps_advice_apply(ps_scope *scope, const ps_advice *advice, ps_plan *plan);

/* After an iteration that diverges or stalls: changes a choice that the user left to `auto`, and
 * returns false if there is none. `remedy` says what happens, or what the user can do. */
bool ps_advise_fallback(const ps_case *problem, ps_choices *choices, const char **remedy);

/* Drops the splittings that `auto` chose. */
void ps_advise_unsplit(const ps_case *problem, ps_choices *choices);

#endif
