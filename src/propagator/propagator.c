/* Building a propagator. */
#include <float.h>
#include <string.h>

#include "propagator/explicit.h"
#include "propagator/stages.h"

double ps_recipe_step(const ps_case *problem, const ps_recipe *recipe)
{
    if (problem->points.count)
        return ps_case_span_lengths(problem, recipe->stride).high / recipe->stepping.steps;
    return ps_span_step(ps_case_span(problem, 0, recipe->stride), recipe->stepping.steps);
}

bool ps_recipe_has_one_step(const ps_recipe *recipe)
{
    const ps_case *problem = recipe->rule.problem;
    return recipe->rule.accuracy == 0 && !problem->points.count && !problem->steady;
}

ps_status ps_recipe_split(ps_scope *scope, const ps_case *problem, const ps_recipe *recipe,
                          int ranks, ps_split *split)
{
    bool one_factor = recipe->stepping.splitting == PS_UNSPLIT && recipe->linear->needs_one_rank;
    return ps_split_create(scope, problem, recipe->section, &recipe->stepping, ranks,
                           one_factor ? 1 : ranks, split);
}

const ps_recipe *ps_propagator_recipe(const ps_propagator *propagator)
{
    return &propagator->recipe;
}

void ps_propagator_carry(ps_propagator *propagator, int unknown, ps_interval initial,
                         ps_interval seen, int first_demand)
{
    propagator->recipe.control.scales[unknown].initial = initial;
    propagator->recipe.control.scales[unknown].seen = seen;
    propagator->recipe.control.first_demand = first_demand;
}

void ps_propagator_fit_to(ps_propagator *coarse, const ps_propagator *fine)
{
    coarse->fitted_to = fine;
}

static ps_status plan_transfers(ps_scope *scope, ps_propagator *p)
{
    ps_topology *topology = p->space->topology;
    ps_columns layout = ps_columns_of(p->space);
    const ps_stage *stages = p->split.stages;
    const ps_range *resting = stages[p->split.count - 1].owned, *home = p->home->owned;
    ps_range *hulls;
    PS_NEW(scope, hulls, topology->strips);
    for (int rank = 0; rank < topology->strips; rank++)
        hulls[rank] = ps_split_hull(&p->split, rank);
    for (int j = 0; j < p->split.count; j++)
        PS_TRY(ps_transfer_create(scope, layout, j ? stages[j - 1].owned : resting, stages[j].owned,
                                  false, &p->to_stage[j]));
    PS_TRY(ps_transfer_create(scope, layout, resting, hulls, true, &p->to_stencil));
    PS_TRY(ps_transfer_create(scope, layout, home, resting, false, &p->from_home));
    return ps_transfer_create(scope, layout, resting, home, false, &p->to_home);
}

/* Pages that stay untouched cost nothing, as those of the increment in check_rounding mostly do. */
static ps_status create_vectors(ps_scope *scope, const ps_propagator *p, ps_member *member)
{
    const ps_scheme *scheme = p->recipe.stepping.scheme;
    ps_range room = ps_widen(p->region->columns);
    if (!ps_covers(p->home->held, room))
        PS_TRY(ps_whole_vector_create(scope, p->space, room, &member->own));
    if (p->recipe.control.accuracy > 0 || (p->recipe.inspects && member == p->members))
        PS_TRY(ps_whole_vector_create(scope, p->space, room, &member->fallback));
    if (p->recipe.is_implicit)
        PS_TRY(ps_whole_vector_create(scope, p->space, room, &member->start));
    if (scheme->evaluates_whole || scheme->move_change ||
        (p->recipe.is_fine && member == p->members))
        PS_TRY(ps_whole_vector_create(scope, p->space, room, &member->increment));
    for (int n = 0; n < scheme->work_vectors; n++)
        PS_TRY(ps_whole_vector_create(scope, p->space, room, &member->work[n]));
    return PS_OK;
}

static ps_status equip_member(ps_scope *scope, const ps_propagator *first, ps_propagator *p,
                              ps_member *member)
{
    const ps_scheme *scheme = p->recipe.stepping.scheme;
    if (p == first)
        PS_TRY(create_vectors(scope, p, member));
    for (int n = 0; p != first && n < scheme->work_vectors; n++)
        member->work[n] = ps_part_of(first->members->work[n], p->space->problem->number);
    if (p != first)
        member->increment = ps_part_of(first->members->increment, p->space->problem->number);
    if (p->recipe.is_implicit)
        return PS_OK;
    PS_NEW(scope, member->supplies, ps_length(p->region->columns));
    PS_NEW(scope, member->losses, ps_length(p->region->columns));
    PS_TRY(ps_moment_create(scope, p->region, scheme->evaluates_whole, &member->next));
    for (int j = 0; j < p->split.count; j++)
        PS_TRY(ps_load_create(scope, p->region, &member->term_loads[j]));
    if (!scheme->evaluates_whole)
        return PS_OK;
    PS_TRY(ps_moment_create(scope, p->region, true, &member->now));
    return ps_load_create(scope, p->region, &member->whole_load);
}

static ps_status prepare_term(ps_propagator *p, const ps_stage *stage, ps_term term,
                              ps_forcing *forcing, ps_functional *losses)
{
    ps_range columns = stage->owned[p->space->topology->strip_rank];
    PS_TRY(
        ps_forcing_create(p->scope, p->region, term, stage == p->split.stages, columns, forcing));
    return p->recipe.is_fine
               ? ps_losses_create(p->scope, p->region, term, &forcing->couplings, losses)
               : PS_OK;
}

/* Without a splitting, the one term is the whole. */
static ps_status prepare_terms(ps_propagator *p)
{
    const ps_stage *stages = p->split.stages;
    for (int j = 0; j < p->split.count; j++)
        PS_TRY(prepare_term(p, &stages[j], stages[j].term, &p->forcings[j], &p->losses[j]));
    if ((p->recipe.is_fine && p->recipe.linear->conserves) || ps_is_fitted(&p->recipe.stepping))
        PS_TRY(ps_total_create(p->scope, p->home->region, p->home->columns, &p->total));
    if (!p->recipe.stepping.scheme->evaluates_whole && !p->recipe.linear->is_inexact)
        return PS_OK;
    p->whole_forcing = p->forcings[0];
    p->whole_losses = p->losses[0];
    if (p->split.count > 1)
        PS_TRY(prepare_term(p, stages, ps_whole_term(), &p->whole_forcing, &p->whole_losses));
    return ps_whole_operator(p->scope, p->region, &p->whole);
}

/* Exact solves of a coarse propagator need no sums or norms. */
static ps_status find_states(ps_space *space, ps_propagator *p)
{
    const ps_range *resting = p->split.stages[p->split.count - 1].owned;
    ps_states *own;
    if (!(p->recipe.is_implicit || p->recipe.linear->is_inexact) ||
        !memcmp(resting, p->home->owned, (size_t)space->topology->strips * sizeof *resting))
        return PS_OK;
    PS_NEW(p->scope, own, 1);
    p->states = own;
    return ps_states_create(p->scope, space, &p->split, own);
}

/* All that is an unknown's own. */
static ps_status prepare_unknown(ps_space *space, const ps_propagator *first, ps_propagator *p)
{
    const ps_recipe *recipe = &p->recipe;
    PS_TRY(ps_region_get(p->scope, space, ps_split_hull(&p->split, space->topology->strip_rank),
                         &p->region));
    if (!recipe->is_implicit)
        PS_TRY(prepare_terms(p));
    for (int m = 0; m < recipe->batch; m++)
        PS_TRY(equip_member(p->scope, first, p, &p->members[m]));
    p->factors = (ps_factor_cache){
        .scope = p->scope,
        .system = {p->region, space, .batch = recipe->batch,
                   .whole = p->split.count == 1 ? p->whole : NULL, .tolerance = recipe->tolerance,
                   .solves_for_states = !recipe->stepping.scheme->evaluates_whole},
        .split = &p->split,
        .kind = recipe->linear,
        .room = recipe->factor_sets};
    PS_NEW(p->scope, p->factors.sets, recipe->factor_sets);
    return PS_OK;
}

static ps_status list_unknowns(ps_propagator *p)
{
    for (; p->space->next; p = p->next) {
        ps_propagator *next;
        PS_NEW(p->scope, next, 1);
        *next = *p;
        next->space = p->space->next;
        next->home = p->home->next;
        next->states = p->states->next;
        PS_NEW(p->scope, next->stepper, 1);
        p->next = next;
    }
    return PS_OK;
}

/* What is not linear, for all unknowns together. */
static ps_status prepare_coupling(ps_propagator *p)
{
    const ps_region *regions[PS_MOST_UNKNOWNS];
    ps_system system = {p->region, p->space, p->split.stages, p->region->columns,
                        .tolerance = p->recipe.tolerance};
    for (const ps_propagator *each = p; each; each = each->next)
        regions[each->space->problem->number] = each->region;
    if (!p->recipe.is_implicit)
        return ps_reaction_create(p->scope, regions,
                                  p->split.stages->owned[p->space->topology->strip_rank],
                                  &p->reaction);
    PS_NEW(p->scope, p->newton, 1);
    return ps_newton_create(p->scope, system, regions, p->recipe.linear, p->states, p->to_stencil,
                            p->newton);
}

static ps_status prepare(ps_scope *scope, ps_space *space, const ps_states *states,
                         const ps_recipe *recipe, ps_propagator **made)
{
    ps_propagator *p;
    PS_NEW(scope, p, 1);
    *p = (ps_propagator){
        .scope = scope, .recipe = *recipe, .space = space, .home = states, .states = states};
    PS_TRY(ps_recipe_split(scope, space->problem, recipe, space->topology->strips, &p->split));
    PS_TRY(plan_transfers(scope, p));
    PS_TRY(find_states(space, p));
    PS_TRY(list_unknowns(p));
    for (ps_propagator *each = p; each; each = each->next, space = space->next)
        PS_TRY(prepare_unknown(space, p, each));
    if (!p->space->problem->is_linear)
        PS_TRY(prepare_coupling(p));
    if (ps_is_explicit(&recipe->stepping))
        PS_TRY(ps_explicit_create(p));
    if (recipe->inspects)
        PS_TRY(ps_state_create(scope, states, &p->spare));
    *made = p;
    return PS_OK;
}

/* A step's stiff part, shift L u, is rounded, and that error enters the solve like a source. Where
 * the body can lose heat, the solve damps it; solving for 1 shows by how much. An insulated body
 * would keep it. Steps that form no differences have no such error. */
static ps_status check_rounding(ps_propagator *p, ps_stepper *stepper, double length)
{
    static const double MOST = 0.01;
    double share =
        DBL_EPSILON * stepper->factors->shift * ps_fastest_rate(p->space->grid, p->space->survey);
    bool is_exact = !p->recipe.stepping.scheme->evaluates_whole && p->recipe.linear->conserves;
    if (share <= MOST || is_exact || !p->recipe.is_fine || p->space->problem->steady)
        return PS_OK;
    ps_stepper trial = {p, stepper->factors, .count = 1,
                        .increment = {ps_part_of(p->members[0].increment, 0)}};
    ps_fill_with_ones(p->states, trial.increment[0]);
    PS_TRY(ps_solve_stage(&trial, PS_ALL_STAGES));
    if (share * ps_largest(p->states, trial.increment[0]) <= MOST)
        return PS_OK;
    return ps_refuse_key(p->scope, p->space->problem, "time", "end",
                         "a step of %g is too long: a part of the body that is insulated, or "
                         "nearly so, would lose its heat to rounding. Keep steps under %.2g; the "
                         "steady state comes far sooner",
                         length, length * MOST / share);
}

ps_status ps_stepper_factor(ps_propagator *p, double length, ps_stepper *stepper)
{
    bool is_new;
    if (ps_is_explicit(&p->recipe.stepping))
        return PS_OK;
    PS_TRY(
        ps_factors_for(&p->factors, p->recipe.stepping.theta * length, &stepper->factors, &is_new));
    if (is_new && !ps_recipe_has_one_step(&p->recipe))
        ps_space_end_set_up(p->space);
    return is_new ? check_rounding(p, stepper, length) : PS_OK;
}

ps_status ps_stepper_divide(ps_propagator *p, double length, ps_stepper *stepper)
{
    ps_stepper *last = stepper;
    for (ps_propagator *each = p->next; each; each = each->next) {
        int n = each->space->problem->number;
        last = last->next = each->stepper;
        *last = (ps_stepper){each,
                             .tau = stepper->tau,
                             .lead = stepper->lead,
                             .forced = stepper->forced,
                             .count = 1,
                             .members = {each->members},
                             .u = {ps_part_of(stepper->u[0], n)},
                             .increment = {each->members->increment},
                             .gains = {stepper->gains[0] ? stepper->gains[0] + n : NULL},
                             .counts_exchange = {stepper->counts_exchange[0]}};
        PS_TRY(ps_stepper_factor(each, length, last));
    }
    stepper->u[0].parts = stepper->increment[0].parts = 1;
    return PS_OK;
}

ps_status ps_propagator_create(ps_scope *scope, ps_space *space, const ps_states *states,
                               const ps_recipe *recipe, ps_propagator **propagator)
{
    PS_TRY(
        ps_agree(scope, space->topology->strip, prepare(scope, space, states, recipe, propagator)));
    if (!ps_recipe_has_one_step(recipe) || recipe->is_implicit)
        return PS_OK;
    return ps_stepper_factor(*propagator, ps_recipe_step(space->problem, recipe), &(ps_stepper){0});
}
