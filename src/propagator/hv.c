/* Hundsdorfer-Verwer (Hundsdorfer, 2002): the Douglas stages give Y_M, and a second sweep corrects
 * it:
 *     Z_0 = U + tau/2 (F(t, U) + F(t', Y_M)),
 *     Z_j = Z_{j-1} + theta tau (F_j(t', Z_j) - F_j(t', Y_M)).
 * The last increment, Z_M - Y_M, is the embedded estimate. */
#include <string.h>

#include "propagator/implicit.h"
#include "propagator/stages.h"

enum { HALFWAY, WORK_VECTORS }; /* U + tau/2 F(t, U); without a splitting, tau F(t, U) */

static int order(double theta)
{
    (void)theta;
    return 2;
}

static ps_complex stability(ps_complex sum, ps_complex product)
{
    return 1 + 2 * sum / product + (sum / 2 - 1) * sum / (product * product);
}

/* Near theta = 1/2, Y_M is of second order too, and its distance shows nothing. */
static ps_estimator estimator(double theta)
{
    return (ps_estimator){.error_constant = fabs(theta - theta * theta - 1.0 / 6),
                          .stiff_damping = fabs(1 - 2 / theta + 0.5 / (theta * theta)),
                          .difference = fabs(theta - 0.5) > 0.1 ? fabs(theta - 0.5) : 0};
}

static double *halfway(const ps_stepper *s, int m, ps_site at)
{
    return ps_values(s->p->space, s->members[m]->work[HALFWAY], at);
}

static void keep_halfway(const ps_stepper *s, int m, ps_site at, double *row)
{
    const ps_space *space = s->p->space;
    space->kernels->combine(halfway(s, m, at), 1, ps_values(space, s->u[m], at), 0.5, row,
                            space->stride);
}

/* Makes the row Z_0 - Y_M, with Y_M in u. */
static void add_halfway(const ps_stepper *s, int m, ps_site at, double *row)
{
    const ps_space *space = s->p->space;
    space->kernels->add_difference(row, halfway(s, m, at), ps_values(space, s->u[m], at),
                                   space->stride);
}

static ps_status predict(const ps_stepper *s)
{
    return ps_douglas_sweep(s, (ps_sweep){.adjust = keep_halfway, .whole_share = 0.5});
}

static ps_sweep corrector(const ps_stepper *s)
{
    ps_set_whole_load(s, s->tau / 2, 0);
    return (ps_sweep){
        .scale = s->tau / 2, .adjust = add_halfway, .whole_share = 1, .stage_share = 1};
}

static void residual(const ps_stepper *s)
{
    ps_begin_sweep(s, corrector(s));
}

static void keep_slope(const ps_stepper *s, int m, ps_site at, double *row)
{
    memcpy(halfway(s, m, at), row, s->p->space->stride * sizeof *row);
}

/* The row holds D = Y - U. The one stage has solved  D = tau F(t, U) + shift (F(t', Y) - F(t, U)),
 * which gives F(t', Y) without the operator or the source. */
static void correct_from_slope(const ps_stepper *s, int m, ps_site at, double *row)
{
    double factor = s->tau / (2 * s->factors->shift) - 1;
    s->p->space->kernels->combine(row, factor, row, -factor, halfway(s, m, at),
                                  s->p->space->stride);
}

static ps_status step_unsplit(const ps_stepper *s)
{
    PS_TRY(ps_douglas_sweep(s, (ps_sweep){.adjust = keep_slope, .whole_share = 0.5}));
    ps_sweep sweep = corrector(s);
    sweep.adjust = correct_from_slope;
    sweep.knows_whole = true;
    return ps_run_sweep(s, sweep);
}

static ps_status step(const ps_stepper *s)
{
    if (s->p->split.count == 1)
        return step_unsplit(s);
    PS_TRY(predict(s));
    return ps_run_sweep(s, corrector(s));
}

/* Y overshoots in stiff modes, which a formula of u may not bear. The method of Alexander (1977)
 * stops at theta of the step instead. On a linear problem it has the same result, and the same
 * estimate. The step before gives each stage a guess of second order. */
static ps_status implicit_step(ps_implicit *s)
{
    const ps_states *states = s->p->states;
    ps_vector first = s->work[HALFWAY]; /* what the first stage adds to u */
    double beyond = (1 - s->theta) / s->theta;
    ps_implicit_begin(s, 0);
    if (s->growth > 0) {
        ps_combine(states, first, s->growth, first, s->growth * (1 + s->growth / beyond),
                   s->increment);
        ps_combine(states, s->u, 1, s->u, 1, first);
    }
    PS_TRY(ps_implicit_stage(s, s->theta, 1 - s->theta));
    ps_newton_mark(s->newton);
    ps_newton_aim(s->newton, 1 - beyond, beyond, 0);
    ps_combine(states, first, 1, s->u, -1, s->start);
    ps_combine(states, s->u, 1, s->u, s->is_cautious ? 0 : beyond, first);
    if (s->growth > 0)
        ps_combine(states, s->u, 1, s->u, s->growth * s->growth, s->increment);
    PS_TRY(ps_implicit_stage(s, 1, s->theta));
    ps_combine(states, s->increment, 1, s->u, -1, s->start);
    ps_combine(states, s->increment, 1, s->increment, -1 - beyond, first);
    return ps_newton_filter(s->newton, s->increment);
}

const ps_scheme ps_hundsdorfer_verwer = {
    .variant = {"hv", "Hundsdorfer-Verwer. Second order; theta is 1/2 + sqrt(3)/6.", "theta"},
    .default_theta = 0.5 + 1.7320508075688772 / 6,
    .unsplit_theta = 1 - M_SQRT1_2, /* L-stable, with a smaller error constant */
    .sweeps = 2,
    .work_vectors = WORK_VECTORS,
    .evaluates_whole = true,
    .takes_mixed = true,
    .one_sided = true,
    .order = order,
    .stability = stability,
    .estimator = estimator,
    .step = step,
    .predict = predict,
    .residual = residual,
    .implicit_step = implicit_step,
    .implicit_theta = 1 - M_SQRT1_2};
