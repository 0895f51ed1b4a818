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
                             double *error)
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
    continue_data(p, t, &stepper);
    ps_copy(p->states, stepper.u[0], state);
    PS_TRY(scheme->predict(&stepper));
    for (int stage = 0; stage < p->split.count; stage++) {
        scheme->residual(&stepper);
        PS_TRY(ps_solve_stage(&stepper, stage));
        if (stage == 0)
            ps_copy(p->states, p->spare, member->increment);
        else
            ps_keep_smaller(p->states, p->spare, member->increment);
    }
    memset(member->supplies, 0, (size_t)ps_length(p->region->columns) * sizeof *member->supplies);
    *error = p->recipe.control.weight * ps_largest(p->states, p->spare);
    return PS_OK;
}
