/* Advancing a batch. Each state follows the steps of its own slice, and those whose next steps are
 * equal take them together. */
#include "propagator/implicit.h"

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
    double difference;           /* the embedded one of an implicit step */
    ps_gain gain, fallback_gain; /* this rank's part, in this call */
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

static walk begin_walk(ps_propagator *p, ps_batch *batch, int m)
{
    ps_member *member = &p->members[m];
    walk w = {p,
              member,
              member->own.values ? member->own : batch->states[m],
              batch->spans[m],
              &batch->cursors[m],
              .schedule = batch->schedules[m]};
    w.choosing = p->recipe.is_fine && batch->forced && w.schedule->chosen == 0;
    ps_transfer_run(p->from_home, batch->states[m], w.u);
    if (w.choosing && w.cursor->begun == 0) {
        bool measured = is_controlled(&w) && p->recipe.control.guessed_starts;
        ps_schedule_begin(&p->recipe.control, slice_start(&w),
                          measured ? ps_extremes(p->states, w.u) : PS_EMPTY, w.schedule);
    }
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
    if (sign != 0)
        w->gain.exchanged += sign * ps_functional_of(&p->total, w->u, p->states->columns);
    return w->step.ends_slice;
}

/* The range of u, for an inexact solver. One that is a few steps old is as good. */
static void tell_range(const walk *w, const ps_stepper *stepper)
{
    enum { STEPS_BETWEEN = 8 };
    ps_interval seen = stepper->forced ? w->p->recipe.control.seen : PS_EMPTY;
    double *range = &w->member->range;
    if (w->cursor->steps == 0)
        *range = ps_width(seen);
    if (*range == 0 || fmod(w->cursor->steps + 1, STEPS_BETWEEN) == 0)
        *range = ps_width(ps_join(seen, ps_extremes(w->p->states, w->u)));
    if (stepper->factors)
        stepper->factors->stages[0]->range = *range;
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
                                    p->recipe.estimates ? &walks[m]->difference : NULL);
        set_moments(walks[m]->member, from, to);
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
        stepper.gains[m] = p->recipe.is_fine ? &w->gain : NULL;
        if (is_controlled(w) && !w->provisional) {
            w->fallback_gain = w->gain;
            ps_copy(p->states, w->member->fallback, w->u);
            w->fallback = *w->cursor;
        }
        stepper.counts_exchange[m] = begin_counting(w);
    }
    walks[0]->difference = 0;
    for (int part = 0; part < parts; part++)
        PS_TRY(take_part(&stepper, walks, count, part));
    return PS_OK;
}

static ps_interval extremes_of(void *context)
{
    const walk *w = context;
    return ps_extremes(w->p->states, w->u);
}

static double estimate(const walk *w)
{
    double difference =
        w->p->newton ? w->difference : ps_largest(w->p->states, w->member->increment);
    /* A reaction can overflow in a step that is only too long. */
    return w->p->reaction && !isfinite(difference) ? 1e300
                                                   : w->p->recipe.control.weight * difference;
}

/* Of fixed steps only the last is estimated: it tells how the slice ends, and costs next to
 * nothing. */
static ps_verdict judge_step(walk *w)
{
    const ps_recipe *recipe = &w->p->recipe;
    if (is_controlled(w)) {
        ps_trial_step trial = {
            recipe->rule.timeline, &w->step, estimate(w), slice_start(w), time_of(w, w->fallback),
            extremes_of,           w};
        return ps_control_judge(&recipe->control, &trial, w->schedule);
    }
    if (w->choosing && recipe->estimates && w->step.ends_slice)
        w->schedule->error = estimate(w);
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
        w->gain = w->fallback_gain;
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

static void add_gains(const ps_propagator *p, const walk *walks, ps_batch *batch)
{
    ps_gain gains[PS_LARGEST_BATCH];
    for (int m = 0; m < batch->count; m++)
        gains[m] = walks[m].gain;
    if (p->space->topology->strips > 1)
        ps_reduce(p->space->topology->strip, MPI_SUM, &gains->supplied,
                  (size_t)batch->count * PS_GAIN_NUMBERS);
    for (int m = 0; m < batch->count; m++)
        ps_add_gain(&batch->gains[m], 1, gains[m]);
}

ps_status ps_propagate(ps_propagator *p, ps_batch *batch, int steps)
{
    walk walks[PS_LARGEST_BATCH], *picked[PS_LARGEST_BATCH];
    for (int m = 0; m < batch->count; m++)
        walks[m] = begin_walk(p, batch, m);
    for (int count; (count = pick_walks(walks, batch->count, steps == 0, picked));) {
        PS_TRY(take_step(p, picked, count, batch->forced));
        for (int m = 0; m < count; m++)
            finish_step(picked[m]);
        steps -= steps > 0;
    }
    for (int m = 0; m < batch->count; m++)
        ps_transfer_run(p->to_home, walks[m].u, batch->states[m]);
    if (p->recipe.is_fine)
        add_gains(p, walks, batch);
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
