/* The choice of the method in time and of the layout, by the cost model. */
#ifndef PS_ADVICE_LAYOUT_H
#define PS_ADVICE_LAYOUT_H

#include "plan/plan.h"

enum { PS_WHY_METHOD, PS_WHY_FINE, PS_WHY_COARSE, PS_REASONS };

/* What `auto` chose, and why. One rank works it out, and sends it to the others. */
typedef struct {
    ps_choices choices;
    ps_stepping fitted; /* the other coarse propagator that may be taken; or all zeros */
    int groups, strips;
    bool needs_krylov;             /* plain corrections with this coarse propagator may diverge */
    double splitting_error;        /* relative, from a trial; NaN without one */
    char reasons[PS_REASONS][200]; /* empty where the user chose */
    char warning[400];
} ps_advice;

/* Local. Chooses the layout, and the method if the advice still has it as `auto`. */
ps_status ps_advise_layout(ps_scope *scope, const ps_plan *plan, int ranks, ps_advice *advice);

/* Gives `plan` the advice's choices and layout, and completes it. Under a sequential method that
 * `auto` chose, all ranks serve as strip ranks. */
ps_status ps_advice_apply(ps_scope *scope, const ps_advice *advice, ps_plan *plan);

#endif
