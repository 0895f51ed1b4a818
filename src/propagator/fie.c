/* Fractional implicit Euler:  Y_0 = U,  Y_j = Y_{j-1} + tau F_j(t', Y_j). */
#include "propagator/implicit.h"
#include "propagator/stages.h"

static int order(double theta)
{
    (void)theta;
    return 1;
}

static ps_complex stability(ps_complex sum, ps_complex product)
{
    (void)sum;
    return 1 / product;
}

static ps_status step(const ps_stepper *s)
{
    ps_set_term_loads(s, s->tau, 0);
    return ps_run_sweep(s, (ps_sweep){.loaded = true, .stage_share = 1});
}

static ps_status implicit_step(ps_implicit *s)
{
    ps_implicit_begin(s, 0);
    return ps_implicit_stage(s, 1, 1);
}

const ps_scheme ps_fractional_euler = {
    .variant = {"fie", "Fractional implicit Euler. First order.", ""},
    .default_theta = 1,
    .sweeps = 1,
    .damps_when_split = true,
    .order = order,
    .stability = stability,
    .step = step,
    .implicit_step = implicit_step};
