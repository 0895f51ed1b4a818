/* The schemes, for F_j(t, u) = b_j(t) - L_j u. */
#include "time/stepper.h"

/* One pass through the stages: what they solve for, and whether each adds its term's load. */
typedef struct {
    const ps_propagator *p;
    const ps_vector *solved;
    bool loaded;
    void (*begin)(const ps_propagator *p, int m, ps_site at); /* forms the first right-hand side */
    int stage;
} pass;

static void transfer_all(const ps_propagator *p, const ps_transfer *transfer,
                         const ps_vector *vectors)
{
    for (int m = 0; m < p->count; m++)
        ps_transfer_run(transfer, vectors[m], vectors[m]);
}

static void before_stage(void *context, int m, ps_site at)
{
    const pass *now = context;
    if (now->begin && now->stage == 0)
        now->begin(now->p, m, at);
    if (now->loaded)
        ps_load_add(now->p->members[m].term_loads[now->stage], at,
                    ps_values(now->p->space, now->solved[m], at));
}

/* The stages along y and z follow at once, and an increment goes into u, all while in cache. */
static void after_last_stage(void *context, int m, ps_range bundle, int thread)
{
    pass local = *(const pass *)context;
    const ps_propagator *p = local.p;
    while (++local.stage < p->split.count) {
        bool loaded = local.loaded && !ps_load_is_empty(p->members[m].term_loads[local.stage]);
        for (ps_site at = {bundle.begin, 0, thread}; loaded && at.i < bundle.end; at.i++)
            for (at.k = 0; at.k < p->space->nz; at.k++)
                before_stage(&local, m, at);
        p->solvers[local.stage]->solve_bundle(p->solvers[local.stage], local.solved[m], bundle,
                                              thread);
    }
    if (local.solved != p->u)
        p->space->kernels->accumulate(ps_column(p->u[m], bundle.begin),
                                      ps_column(local.solved[m], bundle.begin),
                                      (size_t)ps_length(bundle) * p->space->column_size);
}

static ps_status run_stages(pass now)
{
    const ps_propagator *p = now.p;
    for (bool last = false; !last; now.stage++) {
        ps_linear *solver = p->solvers[now.stage];
        last = now.stage + 1 == p->split.count || p->solvers[now.stage + 1]->solve_bundle;
        if (now.stage > 0 || !now.begin)
            transfer_all(p, p->to_stage[now.stage], now.solved);
        ps_hooks hooks = {now.loaded || (now.begin && now.stage == 0) ? before_stage : NULL,
                          last ? after_last_stage : NULL, &now};
        PS_TRY(solver->solve(solver, now.solved, p->count, hooks));
    }
    return PS_OK;
}

/* Each term's load becomes  at_end b_j(t') + at_start b_j(t). */
static void set_term_loads(const ps_propagator *p, double at_end, double at_start)
{
    for (const ps_member *m = p->members; p->forced && m < p->members + p->count; m++)
        for (int j = 0; j < p->split.count; j++)
            ps_load_set(m->term_loads[j], p->forcings[j], at_end, m->next, at_start, m->now);
}

/* Y_j = Y_{j-1} + tau F_j(t', Y_j) */
static ps_status fie_step(const ps_propagator *p)
{
    set_term_loads(p, p->tau, 0);
    return run_stages((pass){.p = p, .solved = p->u, .loaded = p->forced});
}

/* The other schemes work on the increment D_j = Y_j - U, for which a stage reads
 *     (I + theta tau L_j) D_j = D_{j-1} + theta tau (b_j(t') - b_j(t)).
 * So F is evaluated once, whole, and never term by term. */

/* increment = scale F(u), with the data in whole_load */
static double *evaluate_whole(const ps_propagator *p, int m, double scale, ps_site at)
{
    double *increment = ps_values(p->space, p->increment[m], at);
    ps_operator_apply(&p->patch->whole, scale, p->u[m], at, increment);
    if (p->forced)
        ps_load_add(p->members[m].whole_load, at, increment);
    else
        ps_clear_padding(p->space, increment);
    return increment;
}

/* D_0 = tau F(t, U) */
static void predict(const ps_propagator *p, int m, ps_site at)
{
    const ps_space *space = p->space;
    const double *increment = evaluate_whole(p, m, p->tau, at);
    if (p->recipe.stepping.scheme == PS_HV)
        space->kernels->combine(ps_values(space, p->members[m].predictor, at), 1,
                                ps_values(space, p->u[m], at), 0.5, increment, space->stride);
}

/* Z_0 - Y_M = U + tau/2 F(t, U) + tau/2 F(t', Y_M) - Y_M */
static void correct(const ps_propagator *p, int m, ps_site at)
{
    const ps_space *space = p->space;
    double *increment = evaluate_whole(p, m, p->tau / 2, at);
    space->kernels->add_difference(increment, ps_values(space, p->members[m].predictor, at),
                                   ps_values(space, p->u[m], at), space->stride);
}

static ps_status dr_step(const ps_propagator *p)
{
    for (const ps_member *m = p->members; p->forced && m < p->members + p->count; m++)
        ps_load_set(m->whole_load, p->whole_forcing, p->tau, m->now, 0, NULL);
    set_term_loads(p, p->theta * p->tau, -p->theta * p->tau);
    transfer_all(p, p->to_stencil, p->u);
    return run_stages(
        (pass){.p = p, .solved = p->increment, .loaded = p->forced, .begin = predict});
}

static ps_status hv_step(const ps_propagator *p)
{
    PS_TRY(dr_step(p));
    for (const ps_member *m = p->members; p->forced && m < p->members + p->count; m++)
        ps_load_set(m->whole_load, p->whole_forcing, p->tau / 2, m->next, 0, NULL);
    transfer_all(p, p->to_stencil, p->u);
    return run_stages((pass){.p = p, .solved = p->increment, .begin = correct});
}

ps_status ps_scheme_step(const ps_propagator *p)
{
    int scheme = p->recipe.stepping.scheme;
    return scheme == PS_FIE ? fie_step(p) : scheme == PS_DR ? dr_step(p) : hv_step(p);
}
