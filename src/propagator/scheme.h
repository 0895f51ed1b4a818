/* Splitting schemes for  u' = F_1 + ... + F_M,  with  F_j(t, u) = b_j(t) - L_j u.
 *
 * A scheme is one record, which holds all that the rest of the program knows of it: its word and
 * keys, its order and stability, what a step costs, and the step itself. propagator/schemes.c lists
 * the records, and propagator/stages.h has the parts that steps are made of. */
#ifndef PS_PROPAGATOR_SCHEME_H
#define PS_PROPAGATOR_SCHEME_H

#include "case/case.h"
#include "parallel/transfer.h"

/* Long, because the convergence factor is a quotient of two small differences near z = 0. */
typedef long double _Complex ps_complex;

struct ps_stepper;
struct ps_propagator;
struct ps_change;
struct ps_implicit;
struct ps_batch;

/* What error control needs of a scheme with a given theta. */
typedef struct {
    double error_constant; /* of the z^3 term in the error of one step */
    double stiff_damping;  /* what a step leaves of a very stiff mode */
    /* A step leaves this multiple of tau^2 u'' in its increment; 0 if that shows nothing. */
    double difference;
} ps_estimator;

typedef struct ps_scheme {
    ps_variant variant; /* without the key theta, default_theta is the only one */
    double default_theta, least_theta;
    double unsplit_theta;      /* that `auto` takes without a splitting; 0 for the default */
    double stalls_below_theta; /* with dd, stiff modes then stall an iteration in time */

    int sweeps;           /* through the stages, in one step */
    int work_vectors;     /* beside the increment */
    bool evaluates_whole; /* a step applies the whole operator, and takes data at both its ends */
    bool takes_mixed;     /* a splitting by axis may leave mixed derivatives to that evaluation */
    bool damps_when_split;
    bool one_sided; /* even fixed steps take data that jumps at their ends from inside */

    int (*order)(double theta);
    /* What a step multiplies a mode by. With z_j its eigenvalue in term j times the step, `sum` is
     * that of the z_j, and `product` that of the 1 - theta z_j. */
    ps_complex (*stability)(ps_complex sum, ps_complex product);
    ps_estimator (*estimator)(double theta); /* NULL if it has no embedded estimate */

    /* All are collective over the strip axis. The last two are NULL, or else a step cut short: its
     * predictor, and the corrector's right-hand side, which shows the error of the splitting. */
    ps_status (*step)(const struct ps_stepper *stepper);
    ps_status (*predict)(const struct ps_stepper *stepper);
    void (*residual)(const struct ps_stepper *stepper);

    /* Its unsplit step for a problem that is not linear, with this theta if that is not 0; or NULL.
     */
    ps_status (*implicit_step)(struct ps_implicit *step);
    double implicit_theta;

    /* NULL, or else it is explicit, and has no `stability` of its own: the stages that it needs
     * for a step times the fastest rate. */
    double (*stages)(double stiffness);

    /* NULL, or else it is a coarse scheme that is fitted to the fine one; see ps_propagate_change.
     */
    ps_status (*move_change)(struct ps_propagator *p, ps_span span, ps_vector state,
                             struct ps_change *change);

    /* NULL, or else it does all the work of ps_propagate, and has none of the above. */
    ps_status (*propagate)(struct ps_propagator *p, struct ps_batch *batch, int steps);
} ps_scheme;

/* Those that `auto` chooses from. */
extern const ps_scheme ps_fractional_euler, ps_douglas_rachford, ps_hundsdorfer_verwer,
    ps_resolvent, ps_chebyshev;

const ps_variant *ps_scheme_row(int number);

static inline bool ps_is_second_order(const ps_stepping *stepping)
{
    return stepping->scheme->order(stepping->theta) >= 2;
}

static inline bool ps_is_fitted(const ps_stepping *stepping)
{
    return stepping->scheme && stepping->scheme->move_change;
}

static inline bool ps_is_explicit(const ps_stepping *stepping)
{
    return stepping->scheme && stepping->scheme->stages;
}

/* All zeros for a scheme without one. */
ps_estimator ps_estimator_of(const ps_stepping *stepping);

/* Whether its steps estimate their own error. */
static inline bool ps_has_embedded_estimate(const ps_stepping *stepping)
{
    return ps_estimator_of(stepping).difference != 0;
}

/* Refuses a place, a splitting or a theta that the scheme cannot take. */
ps_status ps_check_scheme(ps_scope *scope, const ps_case *problem, const char *section,
                          const ps_stepping *stepping);

#endif
