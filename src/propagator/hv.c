/* Hundsdorfer-Verwer (Hundsdorfer, 2002): the Douglas stages give Y_M, and a second sweep corrects
 * it, Z_0 = U + tau/2 (F(t, U) + F(t', Y_M)),   Z_j = Z_{j-1} + theta tau (F_j(t', Z_j) - F_j(t',
 * Y_M)). The last increment, Z_M - Y_M, is the embedded estimate. */
#include "propagator/stages.h"

enum { HALFWAY, WORK_VECTORS }; /* U + tau/2 F(t, U) */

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

static void begin_predictor(const ps_stepper *s, int m, ps_site at)
{
    const ps_space *space = s->p->space;
    const double *increment = ps_evaluate_whole(s, m, s->tau, at);
    space->kernels->combine(halfway(s, m, at), 1, ps_values(space, s->u[m], at), 0.5, increment,
                            space->stride);
}

/* Z_0 - Y_M, with Y_M in u. */
static void begin_corrector(const ps_stepper *s, int m, ps_site at)
{
    const ps_space *space = s->p->space;
    double *increment = ps_evaluate_whole(s, m, s->tau / 2, at);
    space->kernels->add_difference(increment, halfway(s, m, at), ps_values(space, s->u[m], at),
                                   space->stride);
}

static ps_status predict(const ps_stepper *s)
{
    return ps_douglas_sweep(s, (ps_sweep){.begin = begin_predictor});
}

static void residual(const ps_stepper *s)
{
    ps_set_whole_load(s, s->tau / 2, 0);
    ps_begin_sweep(s, (ps_sweep){.begin = begin_corrector});
}

static ps_status step(const ps_stepper *s)
{
    PS_TRY(predict(s));
    ps_set_whole_load(s, s->tau / 2, 0);
    return ps_run_sweep(s, (ps_sweep){.begin = begin_corrector});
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
    .residual = residual};
