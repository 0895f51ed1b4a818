/* Advancing a batch. Each state follows the steps of its own slice, and those whose next steps are
 * equal take them together. */
#include "propagator/implicit.h"

#include <string.h>

/* One state's way through its slice. */
typedef struct {
    ps_propagator *p;
    ps_member *member;
    ps_vector u;
    ps_span span;
    ps_cursor *cursor;
    ps_schedule *schedule;
    ps_step step; /* the next one */
    bool done, choosing, provisional;
    ps_cursor fallback;
    /* For each unknown. */
    double *errors;                  /* the estimate of the last step */
    ps_gain *gains, *fallback_gains; /* this rank's part, in this call */
} walk;

static double slice_start(const walk *w)
{
    return ps_span_start(w->span);
}

static double time_of(const walk *w, ps_cursor cursor)
{
    return cursor.steps == 0 ? slice_start(w) : cursor.t;
}

static bool is_controlled(const walk *w)
{
    return w->choosing && w->p->recipe.control.accuracy > 0;
}

static void plan_step(walk *w)
{
    const ps_step_rule *rule = &w->p->recipe.rule;
    w->done = ps_step_progress(rule, w->span, *w->cursor) == 1;
    if (w->done)
        return;
    int demand = w->schedule ? ps_schedule_demand(w->schedule, time_of(w, *w->cursor)) : 0;
    w->step = ps_next_step(rule, w->span, *w->cursor, demand);
}

/* A batch has several members or several unknowns, but not both. */
typedef struct {
    double errors[PS_LARGEST_BATCH];
    ps_gain gains[PS_LARGEST_BATCH], fallback_gains[PS_LARGEST_BATCH];
} accounts;

_Static_assert((int)PS_MOST_UNKNOWNS <= (int)PS_LARGEST_BATCH,
               "accounts have room for each unknown");

static ps_schedule *schedule_of(const walk *w, int unknown)
{
    return ps_schedule_of(&w->p->recipe.control, w->schedule, unknown);
}

static void begin_schedule(const walk *w)
{
    ps_interval starts[PS_MOST_UNKNOWNS];
    bool measured = is_controlled(w) && w->p->recipe.control.guessed_starts;
    if (measured)
        ps_extremes_of_each(w->p->states, w->u, starts);
    ps_schedule_begin(&w->p->recipe.control, slice_start(w), measured ? starts : NULL, w->schedule);
}

/* Collective over the strip axis. A single unknown's implicit steps end at its equilibrium,
 * whatever their course. */
static double take_stiffness(const ps_propagator *p)
{
    double stiffness = 0;
    if (p->newton && p->newton->jacobian)
        stiffness = ps_jacobian_take_stiffness(p->newton->jacobian);
    if (p->reaction) {
        stiffness = ps_reaction_take_stiffness(p->reaction);
        ps_reduce(p->space->topology->strip, MPI_MAX, &stiffness, 1);
    }
    return stiffness / p->recipe.stepping.theta;
}

static walk begin_walk(ps_propagator *p, ps_batch *batch, int m, accounts *all)
{
    ps_member *member = &p->members[m];
    walk w = {p,
              member,
              member->own.values ? member->own : batch->states[m],
              batch->spans[m],
              &batch->cursors[m],
              .schedule = batch->schedules[m],
              .errors = all->errors + m,
              .gains = all->gains + m,
              .fallback_gains = all->fallback_gains + m};
    w.choosing = p->recipe.is_fine && batch->forced && w.schedule->chosen == 0;
    ps_transfer_run(p->from_home, batch->states[m], w.u);
    if (w.choosing && w.cursor->begun == 0)
        begin_schedule(&w);
    if (is_controlled(&w))
        (void)take_stiffness(p); /* of steps that were not judged */
    for (int n = 1; p->recipe.is_fine && w.cursor->begun == 0 && n < w.u.parts; n++)
        schedule_of(&w, n)->gain = (ps_gain){0, 0};
    plan_step(&w);
    return w;
}

/* The end of one step is the start of the next, so its data is kept. */
static void set_moments(ps_member *member, double from, double to)
{
    if (member->now) {
        ps_moment *done = member->now;
        member->now = member->next;
        member->next = done;
        ps_moment_set(member->now, from);
    }
    ps_moment_set(member->next, to);
}

/* Returns whether the next step counts its exchange. That would slow the cheapest steps by a fifth.
 * Their solves conserve by construction, so only the last step of a slice counts, and those before
 * it give the change of their total instead. */
static bool begin_counting(walk *w)
{
    const ps_propagator *p = w->p;
    if (!p->total.space || !p->recipe.is_fine)
        return p->recipe.is_fine;
    double sign = w->step.ends_slice - (w->cursor->steps == 0);
    for (int n = 0; sign != 0 && p; p = p->next, n++)
        w->gains[n].exchanged +=
            sign * ps_functional_of(&p->total, ps_part_of(w->u, n), p->states->columns);
    return w->step.ends_slice;
}

/* The range of u, for an inexact solver. One that is a few steps old is as good. */
static void tell_range(const walk *w, const ps_stepper *stepper)
{
    enum { STEPS_BETWEEN = 8 };
    for (ps_propagator *p = w->p; p; p = p->next) {
        int n = p->space->problem->number;
        ps_interval seen = stepper->forced ? w->p->recipe.control.scales[n].seen : PS_EMPTY;
        double *range = n ? &p->members->range : &w->member->range;
        if (w->cursor->steps == 0)
            *range = ps_width(seen);
        if (*range == 0 || fmod(w->cursor->steps + 1, STEPS_BETWEEN) == 0)
            *range = ps_width(ps_join(seen, ps_extremes(p->states, ps_part_of(w->u, n))));
    }
    if (stepper->factors)
        stepper->factors->stages[0]->range = w->member->range;
}

static ps_status take_part(const ps_stepper *stepper, walk *const *walks, int count, int part)
{
    const ps_propagator *p = stepper->p;
    for (int m = 0; stepper->forced && m < count; m++) {
        const ps_step *step = &walks[m]->step;
        double each = (step->to - step->from) / p->recipe.parts, from = step->from + part * each;
        double to = part + 1 == p->recipe.parts ? step->to : step->from + (part + 1) * each;
        if (p->newton) /* it has one member */
            return ps_implicit_step(stepper, from, to,
                                    p->recipe.estimates ? walks[m]->errors : NULL);
        for (const ps_stepper *s = stepper; s; s = s->next)
            set_moments(s->members[m], from, to);
    }
    return p->recipe.stepping.scheme->step(stepper);
}

static ps_status take_step(ps_propagator *p, walk *const *walks, int count, bool forced)
{
    int parts = p->recipe.parts;
    const ps_step *common = &walks[0]->step;
    ps_stepper stepper = {p, .tau = common->length / parts, .lead = 1, .forced = forced,
                          .count = count};
    if (!p->newton)
        PS_TRY(ps_stepper_factor(p, common->factored / parts, &stepper));
    if (p->recipe.linear->is_inexact || p->newton)
        tell_range(walks[0], &stepper);
    for (int m = 0; m < count; m++) {
        walk *w = walks[m];
        stepper.members[m] = w->member;
        stepper.u[m] = w->u;
        stepper.increment[m] = w->member->increment;
        stepper.gains[m] = p->recipe.is_fine ? w->gains : NULL;
        if (is_controlled(w) && !w->provisional) {
            memcpy(w->fallback_gains, w->gains, (size_t)w->u.parts * sizeof *w->gains);
            ps_copy(p->states, w->member->fallback, w->u);
            w->fallback = *w->cursor;
        }
        stepper.counts_exchange[m] = begin_counting(w);
    }
    if (p->newton)
        memset(walks[0]->errors, 0, (size_t)walks[0]->u.parts * sizeof(double));
    else if (p->next)
        PS_TRY(ps_stepper_divide(p, common->factored / parts, &stepper));
    for (int part = 0; part < parts; part++)
        PS_TRY(take_part(&stepper, walks, count, part));
    return PS_OK;
}

static ps_interval extremes_of(void *context, int unknown)
{
    const walk *w = context;
    const ps_states *states = w->p->states;
    for (int n = 0; n < unknown; n++)
        states = states->next;
    return ps_extremes(states, ps_part_of(w->u, unknown));
}

/* An implicit step has left its embedded differences there. A reaction can overflow in a step that
 * is only too long. */
static const double *estimate(const walk *w)
{
    if (!w->p->newton)
        ps_largest_of_each(w->p->states, w->member->increment, w->errors);
    for (double *error = w->errors; error < w->errors + w->u.parts; error++)
        *error = w->p->reaction && !isfinite(*error) ? 1e300 : w->p->recipe.control.weight * *error;
    return w->errors;
}

/* Of fixed steps only the last is estimated: it tells how the slice ends, and costs next to
 * nothing. */
static ps_verdict judge_step(walk *w)
{
    const ps_recipe *recipe = &w->p->recipe;
    if (is_controlled(w)) {
        ps_trial_step trial = {recipe->rule.timeline, &w->step,
                               estimate(w),           take_stiffness(w->p),
                               slice_start(w),        time_of(w, w->fallback),
                               extremes_of,           w};
        return ps_control_judge(&recipe->control, &trial, w->schedule);
    }
    if (!w->choosing || !recipe->estimates || !w->step.ends_slice)
        return PS_PASSED;
    const double *errors = estimate(w);
    for (int n = 0; n < w->u.parts; n++)
        schedule_of(w, n)->error = errors[n];
    return PS_PASSED;
}

static void finish_step(walk *w)
{
    ps_verdict verdict = judge_step(w);
    w->provisional = verdict == PS_PROVISIONAL;
    *w->cursor = w->step.after;
    if (verdict == PS_REJECTED) {
        ps_copy(w->p->states, w->u, w->member->fallback);
        *w->cursor = w->fallback;
        memcpy(w->gains, w->fallback_gains, (size_t)w->u.parts * sizeof *w->gains);
    }
    w->cursor->begun = 1;
    if (w->choosing && w->step.ends_slice && verdict != PS_REJECTED) {
        w->schedule->chosen = 1;
        w->schedule->steps = w->cursor->steps;
        w->schedule->last_step = w->step.length;
    }
    plan_step(w);
}

/* The shortest steps go first, so that their states catch up with the others. */
static int pick_walks(walk *walks, int count, bool provisional_only, walk **picked)
{
    int found = 0;
    for (walk *w = walks; w < walks + count; w++) {
        if (w->done || (provisional_only && !w->provisional))
            continue;
        if (found && w->step.length < picked[0]->step.length)
            found = 0;
        if (!found || (w->step.length == picked[0]->step.length &&
                       w->step.factored == picked[0]->step.factored))
            picked[found++] = w;
    }
    return found;
}

static void add_gains(const walk *first, ps_batch *batch)
{
    const ps_topology *topology = first->p->space->topology;
    int parts = first->u.parts;
    if (topology->strips > 1)
        ps_reduce(topology->strip, MPI_SUM, &first->gains->supplied,
                  (size_t)(batch->count * parts) * PS_GAIN_NUMBERS);
    for (int m = 0; m < batch->count; m++)
        ps_add_gain(&batch->gains[m], 1, first->gains[m]);
    for (int n = 1; n < parts; n++)
        ps_add_gain(&schedule_of(first, n)->gain, 1, first->gains[n]);
}

ps_status ps_propagate(ps_propagator *p, ps_batch *batch, int steps)
{
    if (p->recipe.stepping.scheme->propagate)
        return p->recipe.stepping.scheme->propagate(p, batch, steps);
    walk walks[PS_LARGEST_BATCH], *picked[PS_LARGEST_BATCH];
    accounts all = {.errors = {0}};
    for (int m = 0; m < batch->count; m++)
        walks[m] = begin_walk(p, batch, m, &all);
    for (int count; (count = pick_walks(walks, batch->count, steps == 0, picked));) {
        PS_TRY(take_step(p, picked, count, batch->forced));
        for (int m = 0; m < count; m++)
            finish_step(picked[m]);
        steps -= steps > 0;
    }
    for (int m = 0; m < batch->count; m++)
        ps_transfer_run(p->to_home, walks[m].u, batch->states[m]);
    if (p->recipe.is_fine && batch->count)
        add_gains(walks, batch);
    return PS_OK;
}

ps_status ps_propagate_change(ps_propagator *p, ps_span span, ps_vector state, ps_change *change)
{
    if (ps_is_fitted(&p->recipe.stepping))
        return p->recipe.stepping.scheme->move_change(p, span, state, change);
    return ps_propagate(p, &(ps_batch){1, false, {state}, .spans = {span}}, PS_MOST_STEPS);
}

double ps_batch_progress(const ps_propagator *p, const ps_batch *batch)
{
    double sum = 0;
    bool done = true;
    for (int m = 0; m < batch->count; m++) {
        double share = ps_step_progress(&p->recipe.rule, batch->spans[m], batch->cursors[m]);
        sum += share;
        done &= share == 1;
    }
    return done ? batch->count : fmin(sum, batch->count - 1e-9);
}
