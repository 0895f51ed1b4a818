/* The Runge-Kutta-Chebyshev method of second order (van der Houwen and Sommeijer, 1980; Sommeijer,
 * Shampine and Verwer, 1998). A step of s explicit stages multiplies a mode by
 * a + b T_s(w0 + w1 z), which is stable down to z = -0.653 (s^2 - 1). */
#include "propagator/explicit.h"

static const double DAMPING = 2.0 / 13, ERROR_CONSTANT = 1.0 / 15; /* of many stages */

static int order(double theta)
{
    (void)theta;
    return 2;
}

/* A stiff mode keeps its size, and so does its estimate: nothing may be left to fade. */
static ps_estimator estimator(double theta)
{
    (void)theta;
    return (ps_estimator){.error_constant = ERROR_CONSTANT, .difference = 0.5};
}

static double stages(double stiffness)
{
    return fmax(ceil(sqrt(1 + stiffness / 0.653)), 2);
}

/* T_j and three derivatives, at w0. */
typedef struct {
    double value, slope, bend, third;
} chebyshev;

static void fill_chain(ps_chain *chain)
{
    int s = chain->count;
    double w0 = 1 + DAMPING / (s * s), b[PS_MOST_STAGES + 1] = {0.25 / (w0 * w0), 0.25 / (w0 * w0)};
    chebyshev t[PS_MOST_STAGES + 1] = {{.value = 1}, {w0, .slope = 1}};
    for (int j = 2; j <= s; j++) {
        chebyshev last = t[j - 1], before = t[j - 2];
        t[j] = (chebyshev){2 * w0 * last.value - before.value,
                           2 * last.value + 2 * w0 * last.slope - before.slope,
                           4 * last.slope + 2 * w0 * last.bend - before.bend,
                           6 * last.bend + 2 * w0 * last.third - before.third};
        b[j] = t[j].bend / (t[j].slope * t[j].slope);
    }
    double w1 = t[s].slope / t[s].bend;
    chain->stages[1] = (ps_explicit_stage){.pace = b[1] * w1};
    for (int j = 2; j <= s; j++) {
        double pace = 2 * b[j] * w1 / b[j - 1];
        chain->stages[j] =
            (ps_explicit_stage){pace * w0 / w1, -b[j] / b[j - 2],
                                (b[j - 1] * t[j - 1].value - 1) * pace / (b[1] * w1), pace};
    }
    /* Few stages have a larger error constant. Y_1 is of first order, and the others of second. */
    double constant = (1 - b[s] * w1 * w1 * w1 * t[s].third) / 6;
    chain->scale = constant / ERROR_CONSTANT / (1 - w1 * t[s - 1].bend / t[s - 1].slope);
}

static ps_status step(const ps_stepper *s)
{
    ps_chain chain;
    PS_TRY(ps_count_stages(s, &chain.count));
    fill_chain(&chain);
    ps_run_chain(s, &chain);
    return PS_OK;
}

const ps_scheme ps_chebyshev = {
    .variant =
        {"rkc",
         "Runge-Kutta-Chebyshev. Second order and explicit; for reactions on slow diffusion.", ""},
    .default_theta = 1,
    .sweeps = 1,
    .work_vectors = PS_EXPLICIT_WORK_VECTORS,
    .evaluates_whole = true,
    .takes_mixed = true,
    .one_sided = true,
    .order = order,
    .estimator = estimator,
    .step = step,
    .stages = stages};
