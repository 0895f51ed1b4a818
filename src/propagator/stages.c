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
    return now->sweep.scale != 0 && now->stage == 0 && now->s->p->space->problem->number == 0;
}

void ps_count_loss(const ps_stepper *s, int m, double weight, const ps_functional *losses,
                   ps_vector u, ps_range columns)
{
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

static void supply(const ps_stepper *s, int m, ps_site at, double share, const double *heats)
{
    for (; s; s = s->next)
        s->members[m]->supplies[at.i - s->p->region->columns.begin] += share * *heats++;
}

static ps_rows rows_at(const ps_stepper *s, ps_vector v, ps_site at)
{
    return (ps_rows){ps_values(s->p->space, v, at), v.part_size};
}

static void solve_reaction(const pass *now, int m, ps_site at)
{
    const ps_stepper *s = now->s;
    double heats[PS_MOST_UNKNOWNS];
    ps_rows u = begins(now) ? rows_at(s, s->u[m], at) : (ps_rows){NULL, 0};
    ps_reaction_solve(s->p->reaction, at, end_of(s, m), s->factors->shift, u,
                      rows_at(s, now->solved[m], at), heats);
    supply(s, m, at, now->sweep.stage_share, heats);
}

static void add_reaction(const pass *now, int m, ps_site at)
{
    const ps_stepper *s = now->s;
    double heats[PS_MOST_UNKNOWNS],
        t = now->sweep.loaded ? ps_moment_time(s->members[m]->now) : end_of(s, m);
    ps_reaction_add(s->p->reaction, at, t, now->sweep.scale, rows_at(s, s->u[m], at),
                    rows_at(s, s->increment[m], at), heats);
    supply(s, m, at, now->sweep.whole_share, heats);
}

static void evaluate_whole(const pass *now, int m, ps_site at)
{
    const ps_space *space = now->s->p->space;
    for (const ps_stepper *s = now->s; s && !now->sweep.knows_whole; s = s->next) {
        double *row = ps_values(space, s->increment[m], at);
        ps_operator_apply(s->p->whole, now->sweep.scale, s->u[m], at, row);
        if (s->forced)
            ps_load_add(s->members[m]->whole_load, at, row);
        else
            ps_clear_padding(space, row);
    }
    if (now->s->p->reaction)
        add_reaction(now, m, at);
    for (const ps_stepper *s = now->s; s; s = s->next) {
        if (now->sweep.adjust)
            now->sweep.adjust(s, m, at, ps_values(space, s->increment[m], at));
        if (at.k + 1 == space->nz)
            ps_count_loss(s, m, now->sweep.whole_share * now->sweep.scale, &s->p->whole_losses,
                          s->u[m], (ps_range){at.i, at.i + 1});
    }
}

/* The first unknown's first stage does for all what couples them. */
static void before_stage(void *context, int m, ps_site at)
{
    const pass *now = context;
    if (begins(now))
        evaluate_whole(now, m, at);
    if (now->s->p->reaction && now->stage == 0 && !now->only_begins)
        solve_reaction(now, m, at);
    if (now->sweep.loaded)
        ps_load_add(now->s->members[m]->term_loads[now->stage], at,
                    ps_values(now->s->p->space, now->solved[m], at));
}

static void after_stage(void *context, int m, ps_range bundle, int thread)
{
    (void)thread;
    const pass *now = context;
    ps_count_loss(now->s, m, now->sweep.stage_share * now->s->factors->shift,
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

void ps_count_gain(const ps_stepper *s, int m, ps_gain from_loads)
{
    const ps_member *member = s->members[m];
    bool all = s->counts_exchange[m];
    ps_gain gain = from_loads;
    for (int n = 0; all && n < ps_length(s->p->region->columns); n++) {
        gain.exchanged -= member->losses[n];
        member->losses[n] = 0;
    }
    for (int n = 0; !s->p->space->problem->is_linear && n < ps_length(s->p->region->columns); n++) {
        gain.supplied += member->supplies[n];
        member->supplies[n] = 0;
    }
    if (!all) /* the change of the total, which the caller adds, holds both */
        gain.exchanged = -gain.supplied;
    ps_add_gain(s->gains[m], 1, gain);
}

static ps_gain gain_from_loads(const pass *now, int m)
{
    const ps_stepper *s = now->s;
    const ps_member *member = s->members[m];
    bool all = s->counts_exchange[m];
    ps_gain gain = {0, 0};
    if (s->forced && now->sweep.scale != 0)
        ps_add_gain(&gain, now->sweep.whole_share, ps_load_gain(member->whole_load, all));
    for (int j = 0; now->sweep.loaded && now->sweep.stage_share != 0 && j < s->p->split.count; j++)
        ps_add_gain(&gain, now->sweep.stage_share, ps_load_gain(member->term_loads[j], all));
    return gain;
}

/* Brings each unknown to where the first stage needs it. */
static pass start_pass(const ps_stepper *first, ps_sweep sweep)
{
    sweep.loaded &= first->forced;
    for (const ps_stepper *s = first; s && !sweep.knows_whole; s = s->next)
        transfer_all(s, sweep.scale == 0 ? s->p->to_stage[0] : s->p->to_stencil, s->u);
    return (pass){first, sweep, sweep.scale == 0 ? first->u : first->increment, .stage = 0};
}

static ps_status run_stages(pass now)
{
    const ps_stepper *s = now.s;
    ps_linear *const *solvers = s->factors->stages;
    for (bool last = false; !last; now.stage++) {
        ps_hooks hooks = {.context = &now};
        last = now.stage + 1 == s->p->split.count || solvers[now.stage + 1]->solve_bundle;
        if (now.stage > 0)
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
        ps_count_gain(s, m, gain_from_loads(&now, m));
    return PS_OK;
}

ps_status ps_run_sweep(const ps_stepper *s, ps_sweep sweep)
{
    for (pass now = start_pass(s, sweep); now.s; now.s = now.s->next) {
        now.solved = sweep.scale == 0 ? now.s->u : now.s->increment;
        PS_TRY(run_stages(now));
    }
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
    return s->next ? ps_solve_stage(s->next, stage) : PS_OK;
}

static void set_load(const ps_stepper *s, const ps_member *member, ps_load *load,
                     const ps_forcing *forcing, double at_end, double at_start)
{
    ps_load_set(load, forcing, at_end * s->lead, member->next, at_start + at_end * (1 - s->lead),
                member->now);
}

void ps_set_term_loads(const ps_stepper *s, double at_end, double at_start)
{
    for (; s; s = s->next)
        for (int m = 0; s->forced && m < s->count; m++)
            for (int j = 0; j < s->p->split.count; j++)
                set_load(s, s->members[m], s->members[m]->term_loads[j], &s->p->forcings[j], at_end,
                         at_start);
}

void ps_set_whole_load(const ps_stepper *s, double at_end, double at_start)
{
    for (; s; s = s->next)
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
