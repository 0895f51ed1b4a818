/* The schemes, for F_j(t, u) = b_j(t) - L_j u. */
#include "time/stepper.h"

static void transfer_all(const ps_propagator *p, const ps_transfer *transfer,
                         const ps_vector *vectors)
{
    for (int m = 0; m < p->count; m++)
        ps_transfer_run(transfer, vectors[m], vectors[m]);
}

static void add_load_to_u(void *context, int m, ps_segment at)
{
    const ps_propagator *p = context;
    ps_load_add(p->members[m].term_load, at, ps_values(p->space, p->u[m], at));
}

/* Y_j = Y_{j-1} + tau F_j(t', Y_j) */
static ps_status fie_step(ps_propagator *p)
{
    for (int j = 0; j < p->split.count; j++) {
        transfer_all(p, p->to_stage[j], p->u);
        for (int m = 0; p->forced && m < p->count; m++)
            ps_load_set(p->members[m].term_load, p->forcings[j], p->tau, p->members[m].next, 0,
                        NULL);
        ps_hooks hooks = {p->forced ? add_load_to_u : NULL, NULL, p};
        PS_TRY(p->solvers[j]->solve(p->solvers[j], p->u, p->count, hooks));
    }
    return PS_OK;
}

/* The other schemes work on the increment D_j = Y_j - U, for which a stage reads
 *     (I + theta tau L_j) D_j = D_{j-1} + theta tau (b_j(t') - b_j(t)).
 * So F is evaluated once, whole, and never term by term. */

static double *increment_at(const ps_propagator *p, int m, ps_segment at)
{
    return ps_values(p->space, p->increment[m], at);
}

static void add_load_to_increment(void *context, int m, ps_segment at)
{
    const ps_propagator *p = context;
    ps_load_add(p->members[m].term_load, at, increment_at(p, m, at));
}

static void add_increment_to_u(void *context, int m, ps_segment at)
{
    const ps_propagator *p = context;
    p->space->kernels->add_scaled(ps_values(p->space, p->u[m], at), 1,
                                  ps_row_of(increment_at(p, m, at)), at.count);
}

/* increment = scale F(u), with the data in whole_load */
static void evaluate_whole(const ps_propagator *p, int m, double scale, ps_segment at)
{
    double *increment = increment_at(p, m, at);
    ps_operator_apply(&p->patch->whole, scale, p->u[m], at, increment);
    if (p->forced)
        ps_load_add(p->members[m].whole_load, at, increment);
    else
        ps_clear_padding(p->space, increment, at);
}

/* D_0 = tau F(t, U) */
static void predict(void *context, int m, ps_segment at)
{
    const ps_propagator *p = context;
    evaluate_whole(p, m, p->tau, at);
    if (p->recipe.stepping.scheme == PS_HV)
        p->space->kernels->combine(ps_values(p->space, p->members[m].predictor, at), 1,
                                   ps_values(p->space, p->u[m], at), 0.5, increment_at(p, m, at),
                                   at.count);
    if (p->forced)
        add_load_to_increment(context, m, at);
}

/* Z_0 - Y_M = U + tau/2 F(t, U) + tau/2 F(t', Y_M) - Y_M */
static void correct(void *context, int m, ps_segment at)
{
    const ps_propagator *p = context;
    const ps_kernels *kernels = p->space->kernels;
    double *predictor = ps_values(p->space, p->members[m].predictor, at);
    evaluate_whole(p, m, p->tau / 2, at);
    kernels->add_scaled(predictor, -1, ps_row_of(ps_values(p->space, p->u[m], at)), at.count);
    kernels->add_scaled(increment_at(p, m, at), 1, ps_row_of(predictor), at.count);
}

/* Forms an increment with `first`, takes it through all stages, and adds it to u. */
static ps_status run_stages(ps_propagator *p, ps_hook first, bool data_changes)
{
    double shift = p->theta * p->tau;
    transfer_all(p, p->to_stencil, p->u);
    for (int j = 0; j < p->split.count; j++) {
        if (j > 0)
            transfer_all(p, p->to_stage[j], p->increment);
        for (int m = 0; data_changes && m < p->count; m++)
            ps_load_set(p->members[m].term_load, p->forcings[j], shift, p->members[m].next, -shift,
                        p->members[m].now);
        ps_hooks hooks = {j == 0         ? first
                          : data_changes ? add_load_to_increment
                                         : NULL,
                          j + 1 == p->split.count ? add_increment_to_u : NULL, p};
        PS_TRY(p->solvers[j]->solve(p->solvers[j], p->increment, p->count, hooks));
    }
    return PS_OK;
}

static ps_status dr_step(ps_propagator *p)
{
    for (int m = 0; p->forced && m < p->count; m++)
        ps_load_set(p->members[m].whole_load, p->whole_forcing, p->tau, p->members[m].now, 0, NULL);
    return run_stages(p, predict, p->forced);
}

static ps_status hv_step(ps_propagator *p)
{
    PS_TRY(dr_step(p));
    for (int m = 0; p->forced && m < p->count; m++)
        ps_load_set(p->members[m].whole_load, p->whole_forcing, p->tau / 2, p->members[m].next, 0,
                    NULL);
    return run_stages(p, correct, false);
}

ps_status ps_scheme_step(ps_propagator *p)
{
    int scheme = p->recipe.stepping.scheme;
    return scheme == PS_FIE ? fie_step(p) : scheme == PS_DR ? dr_step(p) : hv_step(p);
}
