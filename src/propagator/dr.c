/* Douglas-Rachford (1956), with a weight theta:
 *     Y_0 = U + tau F(t, U),   Y_j = Y_{j-1} + theta tau (F_j(t', Y_j) - F_j(t, U)). */
#include "propagator/implicit.h"
#include "propagator/stages.h"

static int order(double theta)
{
    return theta == 0.5 ? 2 : 1;
}

static ps_complex stability(ps_complex sum, ps_complex product)
{
    return 1 + sum / product;
}

static ps_status step(const ps_stepper *s)
{
    return ps_douglas_sweep(s, (ps_sweep){.whole_share = 1, .stage_share = 1});
}

static ps_status implicit_step(ps_implicit *s)
{
    ps_implicit_begin(s, 1 - s->theta);
    return ps_implicit_stage(s, 1, s->theta);
}

const ps_scheme ps_douglas_rachford = {
    .variant = {"dr", "Douglas-Rachford. theta is 1, and 1/2 gives second order.", "theta"},
    .default_theta = 1,
    .least_theta = 0.5,
    .stalls_below_theta = 0.6,
    .sweeps = 1,
    .evaluates_whole = true,
    .order = order,
    .stability = stability,
    .step = step,
    .implicit_step = implicit_step};
