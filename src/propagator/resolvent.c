/* A coarse propagator that is right to the tolerance: the polynomial of propagator/fit.h.
 *
 * It moves changes of a state, which feel no data. With data, as a first guess needs, it takes
 * implicit Euler steps, whose one solver is that resolvent.
 *
 * L is symmetric in the product of the masses. So in their norm the polynomial's error on a change
 * is at most its largest error on any mode. That bound is what lets parareal stop after one
 * iteration. A problem that is not linear is linearised halfway through the slice, without a bound.
 */
#include <float.h>
#include <string.h>

#include "propagator/fit.h"
#include "propagator/stages.h"

enum { LAST, BEFORE, WORK_VECTORS };

/* The schedule tells which steps the slice took. Those in a row that are alike count together. */
static void add_chosen_steps(const ps_recipe *fine, ps_span span, const ps_schedule *schedule,
                             ps_target *target)
{
    ps_stepping stepping = fine->stepping;
    ps_step step = {.after = {0}}, alike = step;
    for (long long count = 0;; count++) {
        bool is_done = step.ends_slice;
        double t = step.after.steps == 0 ? ps_span_start(span) : step.after.t;
        if (!is_done)
            step = ps_next_step(&fine->rule, span, step.after, ps_schedule_demand(schedule, t));
        if (count > 0 &&
            (is_done || step.length != alike.length || step.factored != alike.factored)) {
            stepping.theta = fine->stepping.theta * alike.factored / alike.length;
            ps_target_add_steps(target, &stepping, alike.length / ps_span_step(span, 1),
                                (double)count);
            count = 0;
        }
        if (is_done)
            return;
        alike = step;
    }
}

/* Split steps are no function of L, so their best likeness is the exact solution. */
static ps_fit fit_slice(const ps_propagator *p, ps_span span, const ps_schedule *schedule)
{
    const ps_recipe *fine = &p->fitted_to->recipe;
    double growth = p->space->survey->growth_rate * ps_span_step(span, 1);
    double steps = (double)span.count * fine->rule.steps;
    ps_target target = ps_target_begin(1.0 / p->recipe.rule.steps, growth);
    bool is_known = p->fitted_to->split.count == 1 &&
                    (fine->rule.accuracy == 0 || (schedule && schedule->chosen != 0));
    if (!is_known)
        ps_target_make_exact(&target);
    else if (fine->rule.accuracy == 0)
        ps_target_add_steps(&target, &fine->stepping, 1 / steps, steps);
    else
        add_chosen_steps(fine, span, schedule, &target);
    ps_fit fit = ps_fit_to(target);
    fit.is_of_target &= is_known;
    return fit;
}

/* The error of the result at any later time, for each error of 1 on a mode. Norms weigh by volume,
 * and not by mass. */
static double magnification(const ps_propagator *p, ps_span span)
{
    const ps_survey *survey = p->space->survey;
    return sqrt(survey->capacity_ratio) *
           exp(survey->growth_rate * (p->space->problem->end - ps_span_end(span)));
}

/* The lowest that is right to half the goal. The other half is for the solves. */
static int choose_degree(const ps_propagator *p, const ps_fit *fit, ps_span span, double shift,
                         ps_change *change)
{
    double rounding = DBL_EPSILON * shift * ps_fastest_rate(p->space->grid, p->space->survey);
    double allowed = change->goal / (2 * change->size * magnification(p, span));
    for (int degree = 1; fit->is_of_target && degree <= PS_HIGHEST_DEGREE; degree++) {
        change->is_proven = fit->errors[degree] + rounding <= allowed;
        if (change->is_proven)
            return degree;
    }
    return ps_fit_degree(p->recipe.rule.steps);
}

/* Clenshaw's recurrence, with X = 2 w / top - 1:  before = c_k v + 2 X last - before. */
typedef struct {
    const ps_space *space;
    const ps_correction *linearised; /* or NULL */
    ps_vector v, last, before, solved, out;
    double coefficient, times_x, top;
} recurrence;

static void load_last(void *context, int member, ps_site at)
{
    (void)member;
    const recurrence *r = context;
    memcpy(ps_values(r->space, r->solved, at), ps_values(r->space, r->last, at),
           r->space->stride * sizeof(double));
    if (r->linearised)
        ps_correction_weigh(r->linearised, at, ps_values(r->space, r->solved, at));
}

static void begin_bundle(void *context, int member, ps_range bundle, int thread)
{
    (void)member, (void)thread;
    const recurrence *r = context;
    size_t count = (size_t)ps_length(bundle) * r->space->column_size;
    const double *v = ps_column(r->v, bundle.begin);
    r->space->kernels->combine(ps_column(r->last, bundle.begin), r->coefficient, v, 0, v, count);
    memset(ps_column(r->before, bundle.begin), 0, count * sizeof *v);
}

static void advance_bundle(void *context, int member, ps_range bundle, int thread)
{
    (void)member, (void)thread;
    const recurrence *r = context;
    const ps_kernels *kernels = r->space->kernels;
    int i = bundle.begin;
    size_t count = (size_t)ps_length(bundle) * r->space->column_size;
    double *solved = ps_column(r->solved, i), *out = ps_column(r->out, i);
    kernels->combine(solved, 2 * r->times_x / r->top, solved, -r->times_x, ps_column(r->last, i),
                     count);
    kernels->add_scaled(solved, r->coefficient, ps_row_of(ps_column(r->v, i)), count);
    kernels->combine(out, 1, solved, -1, ps_column(r->before, i), count);
}

static ps_status apply_polynomial(const ps_propagator *p, const ps_polynomial *polynomial,
                                  ps_linear *solver, ps_vector v)
{
    const ps_vector *work = p->members->work;
    recurrence r = {p->space,
                    p->newton ? p->newton->corrections : NULL,
                    v,
                    work[LAST],
                    work[BEFORE],
                    p->members->increment,
                    .coefficient = polynomial->coefficients[polynomial->degree],
                    .top = polynomial->top};
    ps_run_after(&solver->system, (ps_hooks){NULL, begin_bundle, &r}, 1);
    for (int k = polynomial->degree - 1; k >= 0; k--) {
        r.coefficient = polynomial->coefficients[k];
        r.times_x = 1 + (k > 0);
        r.out = k > 0 ? r.before : v;
        PS_TRY(solver->solve(solver, &r.solved, 1, (ps_hooks){load_last, advance_bundle, &r}));
        ps_swap(&r.last, &r.before);
    }
    return PS_OK;
}

static double own_total(const ps_propagator *p, ps_vector state)
{
    return ps_functional_of(&p->total, state, p->home->columns);
}

/* Where the equation fails, the change is dropped. That only slows the iteration. */
static ps_status move_linearised(ps_propagator *p, ps_span span, ps_vector state,
                                 const ps_change *change)
{
    ps_member *member = p->members;
    ps_vector v = member->own.values ? member->own : state;
    ps_target target = ps_target_begin(1.0 / p->recipe.rule.steps, 0);
    ps_target_make_exact(&target);
    ps_fit fit = ps_fit_to(target);
    ps_polynomial polynomial = ps_fit_polynomial(&fit, ps_fit_degree(p->recipe.rule.steps));
    ps_transfer_run(p->from_home, *change->around, member->start);
    PS_TRY(ps_newton_linearise(p->newton, member->start,
                               (ps_span_start(span) + ps_span_end(span)) / 2,
                               ps_span_step(span, p->recipe.rule.steps)));
    if (p->newton->failed) {
        ps_zero(p->home, state);
        return PS_OK;
    }
    ps_transfer_run(p->from_home, state, v);
    PS_TRY(apply_polynomial(p, &polynomial, p->newton->corrections->matrix.solver, v));
    ps_transfer_run(p->to_home, v, state);
    return PS_OK;
}

/* An error in a solve reaches the result up to four times as large, and those of all add up at
 * random. */
static ps_status move_change(ps_propagator *p, ps_span span, ps_vector state, ps_change *change)
{
    ps_stepper stepper = {0};
    ps_vector v = p->members->own.values ? p->members->own : state;
    double square = ps_local_dot(p->home, state, state);
    ps_reduce(p->space->topology->strip, MPI_SUM, &square, 1);
    change->size = sqrt(square);
    change->is_proven = change->size == 0;
    if (change->size == 0 || !isfinite(change->size))
        return PS_OK;
    if (p->newton)
        return move_linearised(p, span, state, change);
    PS_TRY(ps_stepper_factor(p, ps_span_step(span, p->recipe.rule.steps), &stepper));
    ps_linear *solver = stepper.factors->stages[0];
    ps_fit fit = fit_slice(p, span, change->schedule);
    ps_polynomial polynomial =
        ps_fit_polynomial(&fit, choose_degree(p, &fit, span, solver->shift, change));
    solver->range = change->size;
    if (change->is_proven)
        solver->range = change->goal / (4 * sqrt(polynomial.degree) * p->recipe.tolerance);
    change->gain.exchanged = -own_total(p, state);
    ps_transfer_run(p->from_home, state, v);
    PS_TRY(apply_polynomial(p, &polynomial, solver, v));
    ps_transfer_run(p->to_home, v, state);
    change->gain.exchanged += own_total(p, state);
    ps_reduce(p->space->topology->strip, MPI_SUM, &change->gain.exchanged, 1);
    return PS_OK;
}

static int order(double theta)
{
    return ps_fractional_euler.order(theta);
}

static ps_complex stability(ps_complex sum, ps_complex product)
{
    return ps_fractional_euler.stability(sum, product);
}

static ps_status step(const ps_stepper *stepper)
{
    return ps_fractional_euler.step(stepper);
}

static ps_status implicit_step(struct ps_implicit *s)
{
    return ps_fractional_euler.implicit_step(s);
}

const ps_scheme ps_resolvent = {
    .variant = {"resolvent",
                "For coarse, unsplit: a polynomial in one resolvent, fitted to the fine steps.",
                ""},
    .default_theta = 1,
    .sweeps = 1,
    .work_vectors = WORK_VECTORS,
    .order = order,
    .stability = stability,
    .step = step,
    .implicit_step = implicit_step,
    .move_change = move_change};
