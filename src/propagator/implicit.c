#include "propagator/implicit.h"

#include <float.h>
#include <string.h>

void ps_implicit_begin(ps_implicit *s, double explicit_part)
{
    ps_newton_evaluate(s->newton, s->u, s->from,
                       explicit_part != 0 ? PS_HEAT | PS_INFLOW : PS_HEAT);
    ps_newton_aim(s->newton, 0, 1, explicit_part * s->tau);
    if (explicit_part != 0)
        ps_newton_add_gains(s->newton, explicit_part * s->tau, s->gains);
}

ps_status ps_implicit_stage(ps_implicit *s, double fraction, double weight)
{
    if (s->newton->failed)
        return PS_OK;
    PS_TRY(ps_newton_solve(s->newton, s->u,
                           fraction == 1 ? s->to : s->from + fraction * (s->to - s->from),
                           s->theta * s->tau));
    ps_newton_add_gains(s->newton, weight * s->tau, s->gains);
    return PS_OK;
}

/* Moves the peak to where this rank's part of an unknown is larger. */
static void find_peak(const ps_propagator *p, ps_vector u, ps_fault *peak)
{
    const ps_space *space = p->space;
    for (ps_site at = {p->region->columns.begin, 0, 0}; at.i < p->region->columns.end; at.i++) {
        for (at.k = 0; at.k < space->nz; at.k++) {
            ps_nodes nodes = ps_box_line(space, at.i, at.k);
            for (int j = 0; j < space->ny; j++)
                if (fabs(ps_values(space, u, at)[j]) >= fabs(peak->u))
                    *peak = (ps_fault){space->problem,
                                       .at = {space->grid,
                                              false,
                                              PS_Y,
                                              {at.i, nodes.at[PS_Y] + j, nodes.at[PS_Z]},
                                              .count = 1},
                                       .u = ps_values(space, u, at)[j]};
        }
    }
}

static ps_status describe_fault(const ps_propagator *p, const ps_fault *fault, double t)
{
    const ps_case *problem = fault->unknown;
    const char *key = fault->key, *finding = fault->value < 0 ? "negative" : "0";
    if (!ps_case_sets(problem, fault->section, key) && !strcmp(key, "source") &&
        ps_case_sets(problem, "equation", "reaction"))
        key = "reaction";
    ps_describe(p->scope, "%s%s at t = %g and %s, where %s is %g",
                !strcmp(key, "enthalpy") && isfinite(fault->value) ? "its slope is " : "this is ",
                isfinite(fault->value) ? finding : "not finite", t, ps_place_on(&fault->at, 0).text,
                problem->name, fault->u);
    (void)ps_case_blame(p->scope, problem, fault->section, key);
    return PS_NOT_CONVERGED;
}

/* A formula that overflows only follows u. */
static ps_status give_up(const ps_propagator *p, ps_vector u, double t, double shortest)
{
    MPI_Comm strip = p->space->topology->strip;
    const ps_fault *fault = &p->newton->fault;
    ps_fault peak = {p->space->problem, .at.grid = p->space->grid};
    for (const ps_propagator *each = p; each; each = each->next)
        find_peak(each, ps_part_of(u, each->space->problem->number), &peak);
    double largest = fabs(peak.u);
    ps_reduce(strip, MPI_MAX, &largest, 1);
    PS_TRY(ps_agree(p->scope, strip,
                    fault->key && !(isinf(fault->value) && fabs(fault->u) > largest)
                        ? describe_fault(p, fault, t)
                        : PS_OK));
    if (p->space->problem->steady)
        return ps_fail(p->scope, PS_NOT_CONVERGED,
                       "no stable steady state was found: on the way to one, |u| reaches %.3g",
                       largest);
    if (fabs(peak.u) < largest || !ps_length(p->region->columns))
        return ps_agree(p->scope, strip, PS_OK);
    return ps_agree(p->scope, strip,
                    ps_fail(p->scope, PS_NOT_CONVERGED,
                            "the solution blows up, or the equation has none, at t = %.9g: %s is "
                            "%.3g at %s, and even a step of %.1e fails",
                            t, peak.unknown->name, peak.u, ps_place_on(&peak.at, 0).text,
                            shortest));
}

static bool has_latent_heat(const ps_propagator *p)
{
    return p->space->problem->varying.heat || (p->next && has_latent_heat(p->next));
}

static ps_status attempt(ps_implicit *s)
{
    memset(s->gains, 0, sizeof s->gains);
    s->newton->failed = false;
    s->newton->fault.key = NULL;
    ps_copy(s->p->states, s->start, s->u);
    PS_TRY(s->p->recipe.stepping.scheme->implicit_step(s));
    if (s->newton->failed)
        ps_copy(s->p->states, s->u, s->start);
    s->is_cautious = s->newton->failed || has_latent_heat(s->p);
    return PS_OK;
}

/* The difference of a part stands for the whole step, so that error control learns how short steps
 * must be. */
static void note_part(const ps_implicit *s, double share, ps_gain *gains, double *differences)
{
    double largest[PS_MOST_UNKNOWNS];
    for (int n = 0; gains && n < s->u.parts; n++)
        ps_add_gain(&gains[n], 1, s->gains[n]);
    if (!differences)
        return;
    ps_largest_of_each(s->p->states, s->increment, largest);
    for (int n = 0; n < s->u.parts; n++)
        differences[n] = fmax(differences[n], largest[n] * fmin(1 / (share * share), 16));
}

static bool must_give_up(const ps_propagator *p, int attempts, double share, double rounding)
{
    enum { MOST_ATTEMPTS = 20000, MOST_STEADY_ATTEMPTS = 600 };
    return attempts == (p->space->problem->steady ? MOST_STEADY_ATTEMPTS : MOST_ATTEMPTS) ||
           (p->newton->failed && share < fmax(1e-24, 64 * rounding));
}

ps_status ps_implicit_step(const ps_stepper *stepper, double from, double to, double *differences)
{
    const ps_propagator *p = stepper->p;
    ps_member *member = stepper->members[0];
    ps_implicit s = {p,
                     p->newton,
                     stepper->u[0],
                     member->start,
                     member->increment,
                     member->work,
                     .theta = p->recipe.stepping.theta,
                     .is_cautious = has_latent_heat(p)};
    double done = 0, share = 1;
    for (const ps_propagator *each = p; each; each = each->next)
        p->newton->ranges[each->space->problem->number] = each->members->range;
    for (int attempts = 0; done < 1; attempts++) {
        share = fmin(share, 1 - done);
        s.from = from + done * (to - from);
        s.to = done + share >= 1 ? to : from + (done + share) * (to - from);
        s.tau = share * stepper->tau;
        s.growth = s.from == member->last_to && s.tau <= 2 * member->last_tau && !s.is_cautious
                       ? s.tau / member->last_tau
                       : 0;
        PS_TRY(attempt(&s));
        member->last_to = s.to;
        member->last_tau = p->newton->failed ? 0 : s.tau;
        if (must_give_up(p, attempts, share, DBL_EPSILON * (done + fabs(from) / stepper->tau)))
            return give_up(p, s.u, s.from, s.tau);
        if (!p->newton->failed)
            note_part(&s, share, stepper->gains[0], differences);
        done += p->newton->failed ? 0 : share;
        share *= p->newton->failed ? 0.25 : 2;
    }
    return PS_OK;
}
