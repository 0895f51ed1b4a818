/* The schemes, for F_j(t, u) = b_j(t) - L_j u. */
#include "propagator/stepper.h"

/* One pass through the stages: what they solve for, and whether each adds its term's load. */
typedef struct {
    const ps_stepper *s;
    const ps_vector *solved;
    bool loaded;
    void (*begin)(const ps_stepper *s, int m, ps_site at); /* forms the first right-hand side */
    int stage;
} pass;

static void transfer_all(const ps_stepper *s, const ps_transfer *transfer, const ps_vector *vectors)
{
    for (int m = 0; m < s->count; m++)
        ps_transfer_run(transfer, vectors[m], vectors[m]);
}

static void before_stage(void *context, int m, ps_site at)
{
    const pass *now = context;
    if (now->begin && now->stage == 0)
        now->begin(now->s, m, at);
    if (now->loaded)
        ps_load_add(now->s->members[m]->term_loads[now->stage], at,
                    ps_values(now->s->p->space, now->solved[m], at));
}

/* The stages along y and z follow at once, and an increment goes into u, all while in cache. */
static void after_last_stage(void *context, int m, ps_range bundle, int thread)
{
    pass local = *(const pass *)context;
    const ps_stepper *s = local.s;
    const ps_space *space = s->p->space;
    while (++local.stage < s->p->split.count) {
        const ps_linear *solver = s->factors->stages[local.stage];
        bool loaded = local.loaded && !ps_load_is_empty(s->members[m]->term_loads[local.stage]);
        for (ps_site at = {bundle.begin, 0, thread}; loaded && at.i < bundle.end; at.i++)
            for (at.k = 0; at.k < space->nz; at.k++)
                before_stage(&local, m, at);
        solver->solve_bundle(solver, local.solved[m], bundle, thread);
    }
    if (local.solved != s->u)
        space->kernels->accumulate(ps_column(s->u[m], bundle.begin),
                                   ps_column(local.solved[m], bundle.begin),
                                   (size_t)ps_length(bundle) * space->column_size);
}

static ps_status run_stages(pass now)
{
    const ps_stepper *s = now.s;
    ps_linear *const *solvers = s->factors->stages;
    for (bool last = false; !last; now.stage++) {
        last = now.stage + 1 == s->p->split.count || solvers[now.stage + 1]->solve_bundle;
        if (now.stage > 0 || !now.begin)
            transfer_all(s, s->p->to_stage[now.stage], now.solved);
        ps_hooks hooks = {now.loaded || (now.begin && now.stage == 0) ? before_stage : NULL,
                          last ? after_last_stage : NULL, &now};
        PS_TRY(solvers[now.stage]->solve(solvers[now.stage], now.solved, s->count, hooks));
    }
    return PS_OK;
}

static void solve_one_bundle(void *context, int m, ps_range bundle, int thread)
{
    const pass *now = context;
    const ps_linear *solver = now->s->factors->stages[now->stage];
    solver->solve_bundle(solver, now->solved[m], bundle, thread);
}

ps_status ps_solve_stage(const ps_stepper *s, int stage)
{
    for (pass now = {s, s->increment, .stage = 0}; now.stage < s->p->split.count; now.stage++) {
        ps_linear *solver = s->factors->stages[now.stage];
        if (now.stage > 0 || stage == PS_ALL_STAGES)
            transfer_all(s, s->p->to_stage[now.stage], s->increment);
        if (stage != now.stage && stage != PS_ALL_STAGES)
            continue;
        if (solver->solve)
            PS_TRY(solver->solve(solver, s->increment, s->count, (ps_hooks){0}));
        else
            ps_run_after(&solver->system, (ps_hooks){NULL, solve_one_bundle, &now}, s->count);
    }
    return PS_OK;
}

/* load = at_end b(t') + at_start b(t) */
static void set_load(const ps_stepper *s, const ps_member *member, ps_load *load,
                     const ps_forcing *forcing, double at_end, double at_start)
{
    ps_load_set(load, forcing, at_end * s->lead, member->next, at_start + at_end * (1 - s->lead),
                member->now);
}

static void set_term_loads(const ps_stepper *s, double at_end, double at_start)
{
    for (int m = 0; s->forced && m < s->count; m++)
        for (int j = 0; j < s->p->split.count; j++)
            set_load(s, s->members[m], s->members[m]->term_loads[j], s->p->forcings[j], at_end,
                     at_start);
}

static void set_whole_loads(const ps_stepper *s, double at_end, double at_start)
{
    for (int m = 0; s->forced && m < s->count; m++)
        set_load(s, s->members[m], s->members[m]->whole_load, s->p->whole_forcing, at_end,
                 at_start);
}

/* Y_j = Y_{j-1} + tau F_j(t', Y_j) */
static ps_status fie_step(const ps_stepper *s)
{
    set_term_loads(s, s->tau, 0);
    return run_stages((pass){.s = s, .solved = s->u, .loaded = s->forced});
}

/* The other schemes work on the increment D_j = Y_j - U, for which a stage reads
 *     (I + theta tau L_j) D_j = D_{j-1} + theta tau (b_j(t') - b_j(t)).
 * So F is evaluated once, whole, and never term by term. */

/* increment = scale F(u), with the data in whole_load */
static double *evaluate_whole(const ps_stepper *s, int m, double scale, ps_site at)
{
    const ps_propagator *p = s->p;
    double *increment = ps_values(p->space, s->increment[m], at);
    ps_operator_apply(&p->region->whole, scale, s->u[m], at, increment);
    if (s->forced)
        ps_load_add(s->members[m]->whole_load, at, increment);
    else
        ps_clear_padding(p->space, increment);
    return increment;
}

/* D_0 = tau F(t, U) */
static void predict(const ps_stepper *s, int m, ps_site at)
{
    const ps_space *space = s->p->space;
    const double *increment = evaluate_whole(s, m, s->tau, at);
    if (s->p->recipe.stepping.scheme == PS_HV)
        space->kernels->combine(ps_values(space, s->members[m]->predictor, at), 1,
                                ps_values(space, s->u[m], at), 0.5, increment, space->stride);
}

/* Z_0 - Y_M = U + tau/2 F(t, U) + tau/2 F(t', Y_M) - Y_M */
static void correct(const ps_stepper *s, int m, ps_site at)
{
    const ps_space *space = s->p->space;
    double *increment = evaluate_whole(s, m, s->tau / 2, at);
    space->kernels->add_difference(increment, ps_values(space, s->members[m]->predictor, at),
                                   ps_values(space, s->u[m], at), space->stride);
}

ps_status ps_first_order_stages(const ps_stepper *s)
{
    set_whole_loads(s, 0, s->tau);
    set_term_loads(s, s->factors->shift, -s->factors->shift);
    transfer_all(s, s->p->to_stencil, s->u);
    return run_stages(
        (pass){.s = s, .solved = s->increment, .loaded = s->forced, .begin = predict});
}

static pass second_order_pass(const ps_stepper *s)
{
    set_whole_loads(s, s->tau / 2, 0);
    transfer_all(s, s->p->to_stencil, s->u);
    return (pass){.s = s, .solved = s->increment, .begin = correct};
}

void ps_second_order_residual(const ps_stepper *s)
{
    pass now = second_order_pass(s);
    ps_run_before(&s->factors->stages[0]->system, (ps_hooks){before_stage, NULL, &now}, s->count);
}

static ps_status hv_step(const ps_stepper *s)
{
    PS_TRY(ps_first_order_stages(s));
    return run_stages(second_order_pass(s));
}

ps_status ps_scheme_step(const ps_stepper *s)
{
    int scheme = s->p->recipe.stepping.scheme;
    if (scheme == PS_HV)
        return hv_step(s);
    return scheme == PS_FIE ? fie_step(s) : ps_first_order_stages(s);
}
