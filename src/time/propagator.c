#include "time/stepper.h"

double ps_recipe_step(const ps_case *problem, const ps_recipe *recipe)
{
    return (problem->end - problem->start) * recipe->span /
           ((double)problem->slices * recipe->stepping.steps);
}

ps_status ps_recipe_split(ps_scope *scope, const ps_case *problem, const ps_recipe *recipe,
                          int ranks, ps_split *split)
{
    bool one_factor = recipe->stepping.splitting == PS_UNSPLIT && recipe->linear == PS_CHOLESKY;
    return ps_split_create(scope, problem, recipe->section, &recipe->stepping, ranks,
                           one_factor ? 1 : ranks, split);
}

const ps_recipe *ps_propagator_recipe(const ps_propagator *propagator)
{
    return &propagator->recipe;
}

static ps_status plan_transfers(ps_scope *scope, ps_propagator *p, const ps_states *states)
{
    ps_topology *topology = p->space->topology;
    size_t size = p->space->column_size;
    const ps_stage *stages = p->split.stages;
    const ps_range *resting = stages[p->split.count - 1].owned;
    ps_range *hulls;
    PS_NEW(scope, hulls, topology->strips);
    for (int rank = 0; rank < topology->strips; rank++)
        hulls[rank] = ps_split_hull(&p->split, rank);
    for (int j = 0; j < p->split.count; j++)
        PS_TRY(ps_transfer_create(scope, topology, size, j ? stages[j - 1].owned : resting,
                                  stages[j].owned, false, &p->to_stage[j]));
    PS_TRY(ps_transfer_create(scope, topology, size, resting, hulls, true, &p->to_stencil));
    PS_TRY(ps_transfer_create(scope, topology, size, states->owned, resting, false, &p->from_home));
    return ps_transfer_create(scope, topology, size, resting, states->owned, false, &p->to_home);
}

static ps_status equip_member(ps_scope *scope, ps_propagator *p, const ps_states *states, int m)
{
    ps_member *member = &p->members[m];
    ps_range room = ps_widen(p->patch->columns);
    int scheme = p->recipe.stepping.scheme;
    if (!ps_covers(states->held, room))
        PS_TRY(ps_vector_create(scope, p->space, room, &member->own));
    PS_TRY(ps_moment_create(scope, p->patch, scheme != PS_FIE, &member->next));
    for (int j = 0; j < p->split.count; j++)
        PS_TRY(ps_load_create(scope, p->patch, &member->term_loads[j]));
    if (scheme == PS_FIE)
        return PS_OK;
    PS_TRY(ps_moment_create(scope, p->patch, true, &member->now));
    PS_TRY(ps_load_create(scope, p->patch, &member->whole_load));
    PS_TRY(ps_vector_create(scope, p->space, room, &p->increment[m]));
    return scheme == PS_HV ? ps_vector_create(scope, p->space, room, &member->predictor) : PS_OK;
}

static ps_status prepare(ps_scope *scope, ps_space *space, const ps_states *states,
                         const ps_recipe *recipe, ps_propagator **made)
{
    int rank = space->topology->strip_rank;
    ps_propagator *p;
    PS_NEW(scope, p, 1);
    *p = (ps_propagator){.recipe = *recipe,
                         .space = space,
                         .tau = ps_recipe_step(space->problem, recipe),
                         .theta = recipe->stepping.theta};
    PS_TRY(ps_recipe_split(scope, space->problem, recipe, space->topology->strips, &p->split));
    PS_TRY(ps_patch_get(scope, space, ps_split_hull(&p->split, rank), &p->patch));
    PS_TRY(plan_transfers(scope, p, states));
    for (int j = 0; j < p->split.count; j++)
        PS_TRY(ps_forcing_create(scope, p->patch, p->split.stages[j].term, j == 0,
                                 p->split.stages[j].owned[rank], &p->forcings[j]));
    if (recipe->stepping.scheme != PS_FIE) {
        PS_TRY(ps_patch_need_whole(scope, p->patch));
        PS_TRY(ps_forcing_create(scope, p->patch, ps_whole_term(), true,
                                 p->split.stages[0].owned[rank], &p->whole_forcing));
    }
    for (int m = 0; m < recipe->batch; m++)
        PS_TRY(equip_member(scope, p, states, m));
    *made = p;
    return PS_OK;
}

ps_status ps_propagator_create(ps_scope *scope, ps_space *space, const ps_states *states,
                               const ps_recipe *recipe, ps_propagator **propagator)
{
    PS_TRY(
        ps_agree(scope, space->topology->strip, prepare(scope, space, states, recipe, propagator)));
    ps_propagator *p = *propagator;
    for (int j = 0; j < p->split.count; j++) {
        const ps_stage *stage = &p->split.stages[j];
        ps_system system = {space,
                            &p->patch->cells,
                            stage,
                            stage->owned[space->topology->strip_rank],
                            p->theta * p->tau,
                            recipe->batch};
        PS_TRY(ps_linear_create(scope, recipe->linear, &system, &p->solvers[j]));
    }
    return PS_OK;
}

/* The end of one step is the start of the next, so its data is kept. */
static void set_moments(ps_propagator *p, ps_member *member, int slice, int step)
{
    int steps = p->recipe.stepping.steps;
    if (member->now) {
        ps_moment *done = member->now;
        member->now = member->next;
        member->next = done;
        ps_moment_set(member->now, ps_case_time(p->space->problem, slice, step, steps));
    }
    ps_moment_set(member->next, ps_case_time(p->space->problem, slice, step + 1, steps));
}

ps_status ps_propagate(ps_propagator *p, const ps_batch *batch, ps_range steps)
{
    p->count = batch->count;
    p->forced = batch->forced;
    for (int m = 0; m < p->count; m++) {
        p->u[m] = p->members[m].own.values ? p->members[m].own : batch->states[m];
        ps_transfer_run(p->from_home, batch->states[m], p->u[m]);
    }
    for (int step = steps.begin; step < steps.end; step++) {
        for (int m = 0; p->forced && m < p->count; m++)
            set_moments(p, &p->members[m], batch->slices[m], step);
        PS_TRY(ps_scheme_step(p));
    }
    for (int m = 0; m < p->count; m++)
        ps_transfer_run(p->to_home, p->u[m], batch->states[m]);
    return PS_OK;
}
