#include "propagator/stages.h"

#include <string.h>

/* A sweep on its way through the stages. */
typedef struct {
    const ps_stepper *s;
    ps_sweep sweep;
    const ps_vector *solved;
    int stage;
    bool only_begins;
} pass;

static void transfer_all(const ps_stepper *s, const ps_transfer *transfer, const ps_vector *vectors)
{
    for (int m = 0; m < s->count; m++)
        ps_transfer_run(transfer, vectors[m], vectors[m]);
}

static bool begins(const pass *now)
{
    return now->sweep.scale != 0 && now->stage == 0;
}

static void count_loss(const pass *now, int m, double weight, const ps_functional *losses,
                       ps_vector u, ps_range columns)
{
    const ps_stepper *s = now->s;
    if (s->counts_exchange[m] && weight != 0)
        s->members[m]->losses[columns.begin - s->p->region->columns.begin] +=
            weight * ps_functional_of(losses, u, columns);
}

static double end_of(const ps_stepper *s, int m)
{
    const ps_member *member = s->members[m];
    double next = ps_moment_time(member->next);
    return s->lead == 1 ? next : next + (s->lead - 1) * (next - ps_moment_time(member->now));
}

static void supply(const ps_stepper *s, int m, ps_site at, double heat)
{
    s->members[m]->supplies[at.i - s->p->region->columns.begin] += heat;
}

static void solve_reaction(const pass *now, int m, ps_site at, double *row)
{
    const ps_stepper *s = now->s;
    const double *u = begins(now) ? ps_values(s->p->space, s->u[m], at) : NULL;
    supply(s, m, at,
           now->sweep.stage_share *
               ps_reaction_solve(s->p->reaction, at, end_of(s, m), s->factors->shift, u, row));
}

static void evaluate_whole(const pass *now, int m, ps_site at, double *row)
{
    const ps_stepper *s = now->s;
    const ps_propagator *p = s->p;
    if (!now->sweep.knows_whole) {
        ps_operator_apply(p->whole, now->sweep.scale, s->u[m], at, row);
        if (s->forced)
            ps_load_add(s->members[m]->whole_load, at, row);
        else
            ps_clear_padding(p->space, row);
    }
    if (p->reaction)
        supply(s, m, at,
               now->sweep.whole_share *
                   ps_reaction_add(p->reaction, at,
                                   now->sweep.loaded ? ps_moment_time(s->members[m]->now)
                                                     : end_of(s, m),
                                   now->sweep.scale, ps_values(p->space, s->u[m], at), row));
    if (now->sweep.adjust)
        now->sweep.adjust(s, m, at, row);
    if (at.k + 1 == p->space->nz)
        count_loss(now, m, now->sweep.whole_share * now->sweep.scale, &p->whole_losses, s->u[m],
                   (ps_range){at.i, at.i + 1});
}

static void before_stage(void *context, int m, ps_site at)
{
    const pass *now = context;
    double *row = ps_values(now->s->p->space, now->solved[m], at);
    if (begins(now))
        evaluate_whole(now, m, at, row);
    if (now->s->p->reaction && now->stage == 0 && !now->only_begins)
        solve_reaction(now, m, at, row);
    if (now->sweep.loaded)
        ps_load_add(now->s->members[m]->term_loads[now->stage], at, row);
}

static void after_stage(void *context, int m, ps_range bundle, int thread)
{
    (void)thread;
    const pass *now = context;
    count_loss(now, m, now->sweep.stage_share * now->s->factors->shift,
               &now->s->p->losses[now->stage], now->solved[m], bundle);
}

/* The stages along y and z follow at once, and an increment goes into u, all while in cache. */
static void after_last_stage(void *context, int m, ps_range bundle, int thread)
{
    pass local = *(const pass *)context;
    const ps_stepper *s = local.s;
    const ps_space *space = s->p->space;
    after_stage(&local, m, bundle, thread);
    while (++local.stage < s->p->split.count) {
        const ps_linear *solver = s->factors->stages[local.stage];
        bool loaded =
            local.sweep.loaded && !ps_load_is_empty(s->members[m]->term_loads[local.stage]);
        for (ps_site at = {bundle.begin, 0, thread}; loaded && at.i < bundle.end; at.i++)
            for (at.k = 0; at.k < space->nz; at.k++)
                before_stage(&local, m, at);
        solver->solve_bundle(solver, local.solved[m], bundle, thread);
        after_stage(&local, m, bundle, thread);
    }
    if (local.solved != s->u)
        space->kernels->accumulate(ps_column(s->u[m], bundle.begin),
                                   ps_column(local.solved[m], bundle.begin),
                                   (size_t)ps_length(bundle) * space->column_size);
}

static void count_gain(const pass *now, int m)
{
    const ps_stepper *s = now->s;
    const ps_member *member = s->members[m];
    bool all = s->counts_exchange[m];
    ps_gain gain = {0, 0};
    if (s->forced && now->sweep.scale != 0)
        ps_add_gain(&gain, now->sweep.whole_share, ps_load_gain(member->whole_load, all));
    for (int j = 0; now->sweep.loaded && now->sweep.stage_share != 0 && j < s->p->split.count; j++)
        ps_add_gain(&gain, now->sweep.stage_share, ps_load_gain(member->term_loads[j], all));
    for (int n = 0; all && n < ps_length(s->p->region->columns); n++) {
        gain.exchanged -= member->losses[n];
        member->losses[n] = 0;
    }
    for (int n = 0; s->p->reaction && n < ps_length(s->p->region->columns); n++) {
        gain.supplied += member->supplies[n];
        member->supplies[n] = 0;
    }
    if (!all) /* the change of the total, which the caller adds, holds both */
        gain.exchanged = -gain.supplied;
    ps_add_gain(s->gains[m], 1, gain);
}

static pass start_pass(const ps_stepper *s, ps_sweep sweep)
{
    sweep.loaded &= s->forced;
    if (sweep.scale == 0)
        return (pass){s, sweep, s->u, .stage = 0};
    if (!sweep.knows_whole)
        transfer_all(s, s->p->to_stencil, s->u);
    return (pass){s, sweep, s->increment, .stage = 0};
}

ps_status ps_run_sweep(const ps_stepper *s, ps_sweep sweep)
{
    ps_linear *const *solvers = s->factors->stages;
    pass now = start_pass(s, sweep);
    for (bool last = false; !last; now.stage++) {
        ps_hooks hooks = {.context = &now};
        last = now.stage + 1 == s->p->split.count || solvers[now.stage + 1]->solve_bundle;
        if (!begins(&now))
            transfer_all(s, s->p->to_stage[now.stage], now.solved);
        if (begins(&now) || now.sweep.loaded)
            hooks.before = before_stage;
        if (last)
            hooks.after = after_last_stage;
        else if (memchr(s->counts_exchange, true, (size_t)s->count))
            hooks.after = after_stage;
        PS_TRY(solvers[now.stage]->solve(solvers[now.stage], now.solved, s->count, hooks));
    }
    for (int m = 0; m < s->count && s->gains[m]; m++)
        count_gain(&now, m);
    return PS_OK;
}

void ps_begin_sweep(const ps_stepper *s, ps_sweep sweep)
{
    pass now = start_pass(s, sweep);
    now.only_begins = true;
    ps_run_before(&s->factors->stages[0]->system, (ps_hooks){before_stage, NULL, &now}, s->count);
}

static void solve_one_bundle(void *context, int m, ps_range bundle, int thread)
{
    const pass *now = context;
    const ps_linear *solver = now->s->factors->stages[now->stage];
    solver->solve_bundle(solver, now->solved[m], bundle, thread);
}

ps_status ps_solve_stage(const ps_stepper *s, int stage)
{
    for (pass now = {s, .solved = s->increment}; now.stage < s->p->split.count; now.stage++) {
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

static void set_load(const ps_stepper *s, const ps_member *member, ps_load *load,
                     const ps_forcing *forcing, double at_end, double at_start)
{
    ps_load_set(load, forcing, at_end * s->lead, member->next, at_start + at_end * (1 - s->lead),
                member->now);
}

void ps_set_term_loads(const ps_stepper *s, double at_end, double at_start)
{
    for (int m = 0; s->forced && m < s->count; m++)
        for (int j = 0; j < s->p->split.count; j++)
            set_load(s, s->members[m], s->members[m]->term_loads[j], &s->p->forcings[j], at_end,
                     at_start);
}

void ps_set_whole_load(const ps_stepper *s, double at_end, double at_start)
{
    for (int m = 0; s->forced && m < s->count; m++)
        set_load(s, s->members[m], s->members[m]->whole_load, &s->p->whole_forcing, at_end,
                 at_start);
}

ps_status ps_douglas_sweep(const ps_stepper *s, ps_sweep sweep)
{
    ps_set_whole_load(s, 0, s->tau);
    ps_set_term_loads(s, s->factors->shift, -s->factors->shift);
    sweep.loaded = true;
    sweep.scale = s->tau;
    return ps_run_sweep(s, sweep);
}
