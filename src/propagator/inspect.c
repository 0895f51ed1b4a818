/* Watching a splitting on the real run.
 *
 * Split stages barely move a mode that is stiff in two terms, so its error stays, and their own
 * estimate misses it. It does show in the residual r that the corrector of a step solves for.
 * An unsplit step would correct the state by (I + shift L)^-1 r. Solving with one term alone damps
 * r less than that, so the smallest of those solutions, node by node, stands in for it. */
#include <string.h>

#include "propagator/stages.h"

/* The step leads beyond t, where the data may jump or end. So it continues the data from before t.
 */
static void continue_data(const ps_propagator *p, double t, ps_stepper *stepper)
{
    const ps_timeline *timeline = p->recipe.rule.timeline;
    const ps_breaks *breaks = &timeline->breaks;
    double now = ps_break_around(breaks, t).low, before = now - stepper->tau;
    int last = ps_break_after(breaks, now) - 1;
    before = fmax(before, last >= 0 ? breaks->at[last].high : timeline->run.low);
    ps_moment_set(stepper->members[0]->now, now);
    ps_moment_set(stepper->members[0]->next, before);
    stepper->lead = before < now ? stepper->tau / (before - now) : 0;
}

ps_status ps_splitting_error(ps_propagator *p, ps_vector state, double t, double length,
                             double *errors)
{
    const ps_scheme *scheme = p->recipe.stepping.scheme;
    ps_member *member = &p->members[0];
    ps_stepper stepper = {p,
                          .tau = length,
                          .forced = true,
                          .count = 1,
                          .members = {member},
                          .u = {member->fallback},
                          .increment = {member->increment}};
    PS_TRY(ps_stepper_factor(p, length, &stepper));
    PS_TRY(ps_stepper_divide(p, length, &stepper));
    for (ps_stepper *each = &stepper; each; each = each->next)
        continue_data(p, t, each);
    ps_copy(p->states, member->fallback, state);
    PS_TRY(scheme->predict(&stepper));
    for (int stage = 0; stage < p->split.count; stage++) {
        scheme->residual(&stepper);
        PS_TRY(ps_solve_stage(&stepper, stage));
        if (stage == 0)
            ps_copy(p->states, p->spare, member->increment);
        else
            ps_keep_smaller(p->states, p->spare, member->increment);
    }
    for (const ps_propagator *each = p; each; each = each->next) {
        int n = each->space->problem->number;
        memset(each->members->supplies, 0,
               (size_t)ps_length(p->region->columns) * sizeof *member->supplies);
        errors[n] = p->recipe.control.weight * ps_largest(each->states, ps_part_of(p->spare, n));
    }
    return PS_OK;
}
