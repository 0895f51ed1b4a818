/* How long a plan takes, from sizes and fixed constants. No clock is read, so choices that rest on
 * it repeat. docs/clusters.md states the machine behind the constants. */
#ifndef PS_THEORY_COST_H
#define PS_THEORY_COST_H

#include "plan/plan.h"

/* Seconds, without set-up and output. */
typedef struct {
    double fine, coarse; /* one slice on one group */
    double total;
    double updates; /* of the solvers, which the total leaves out */
    int iterations; /* assumed, in each window */
} ps_cost;

ps_status ps_cost_predict(ps_scope *scope, const ps_plan *plan, ps_cost *cost);

#endif
