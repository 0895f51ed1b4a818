#include "timeline/timeline.h"

ps_status ps_timeline_create(ps_scope *scope, const ps_case *problem, ps_timeline *timeline)
{
    *timeline = (ps_timeline){.run = {problem->start, problem->end}};
    if (problem->steady)
        return PS_OK;
    PS_TRY(ps_signals_find(scope, problem, &timeline->signals));
    PS_TRY(ps_breaks_find(scope, problem, timeline->signals, &timeline->breaks));
    return ps_case_functions_status(scope, problem);
}

/* A curve strays from its chord by up to step^2 |s''| / 8. That is held against the signal's own
 * distance from its mean, so that each of many short pulses keeps its integral. For a sine wave the
 * factor 2 leaves an error of about 2/3 of the accuracy. */
static double allowed_straying(const ps_signal *s, double accuracy, ps_interval bounds)
{
    if (s->is_point_sample) /* it only has to be seen: the estimate sees all the other points too */
        accuracy = fmax(accuracy, fmin(16 * accuracy, 0.02));
    return 2 * accuracy * fmax(s->spread, fmax(bounds.low - s->mean, s->mean - bounds.high));
}

static bool is_flat(const ps_signal *s, double accuracy, ps_interval bounds)
{
    return ps_width(bounds) <= allowed_straying(s, accuracy, bounds) / 4;
}

bool ps_timeline_is_flat(const ps_timeline *timeline, double accuracy, double from, double to)
{
    for (const ps_signal *s = timeline->signals; s; s = s->next)
        if (!is_flat(s, accuracy, ps_signal_bounds(s, from, to)))
            return false;
    return true;
}

static double longest_for(const ps_signal *s, double accuracy, double from, double to)
{
    ps_interval bounds = ps_signal_bounds(s, from, to);
    if (is_flat(s, accuracy, bounds))
        return INFINITY;
    double curvature = ps_signal_curvature(s, from, to);
    /* Data that is not finite is for the run to report, and no step can mend it. */
    if (isinf(curvature) && !isfinite(ps_signal_at(s, (from + to) / 2)))
        return INFINITY;
    return sqrt(8 * allowed_straying(s, accuracy, bounds) / curvature);
}

double ps_timeline_longest_step(const ps_timeline *timeline, double accuracy, double from,
                                double to)
{
    double longest = INFINITY;
    for (const ps_signal *s = timeline->signals; s; s = s->next)
        longest = fmin(longest, longest_for(s, accuracy, from, to));
    return longest;
}

typedef struct {
    const ps_timeline *timeline;
    const ps_signal *signal;
    double accuracy, step;
    int visits_left;
} counter;

enum { MOST_VISITS = 4000, DEEPEST = 50 };

/* Halves an interval for as long as that shows longer steps to be enough in a part of it. */
static double count_steps(counter *c, double from, double to, double step, int depth)
{
    double count = (to - from) / fmin(step, c->step), middle = (from + to) / 2;
    if (count <= 4 || step >= c->step || depth == DEEPEST || c->visits_left-- <= 0)
        return isfinite(count) ? count : 1;
    double first = ps_timeline_longest_step(c->timeline, c->accuracy, from, middle),
           second = ps_timeline_longest_step(c->timeline, c->accuracy, middle, to);
    if (depth > 3 && fmax(first, second) < 1.1 * step)
        return count;
    return count_steps(c, from, middle, first, depth + 1) +
           count_steps(c, middle, to, second, depth + 1);
}

double ps_timeline_step_count(const ps_timeline *timeline, double accuracy, double longest)
{
    counter c = {timeline, NULL, accuracy, longest, MOST_VISITS};
    ps_interval run = timeline->run;
    return timeline->breaks.count +
           count_steps(&c, run.low, run.high,
                       ps_timeline_longest_step(timeline, accuracy, run.low, run.high), 0);
}

double ps_timeline_maturity(const ps_timeline *timeline, double t)
{
    double maturity = 0;
    for (const ps_signal *s = timeline->signals; s && maturity < 1; s = s->next)
        maturity =
            fmax(maturity,
                 t >= s->mature_at ? 1 : 2 * fabs(ps_signal_at(s, t) - s->at_start) / s->width);
    return maturity > 0 ? fmin(maturity, 1) : 1;
}

/* A bound on the integral of the signal's distance from its chords, apart from its breaks. */
static double smooth_error(counter *c, double from, double to, double negligible)
{
    double straying = fmin(c->step * c->step / 8 * ps_signal_curvature(c->signal, from, to),
                           ps_width(ps_signal_bounds(c->signal, from, to)));
    double error = fmin(straying, c->signal->width) * (to - from) * 2 / 3, middle = (from + to) / 2;
    if (error <= negligible || to - from <= c->step || c->visits_left-- <= 0)
        return error;
    return smooth_error(c, from, middle, negligible) + smooth_error(c, middle, to, negligible);
}

/* The same in the steps that hold a break. It stops at `enough`. */
static double error_at_breaks(const counter *c, ps_interval run, bool one_sided, double enough)
{
    const ps_timeline *timeline = c->timeline;
    double error = 0, done = -INFINITY;
    for (int n = ps_break_after(&timeline->breaks, run.low);
         n < timeline->breaks.count && timeline->breaks.at[n].low <= run.high && error < enough;
         n++) {
        ps_interval at = timeline->breaks.at[n];
        double steps = (at.high - run.low) / c->step;
        double from = run.low + floor(steps) * c->step, to = from + c->step;
        bool on_end = from >= at.low;
        if (on_end && !one_sided && steps >= 0.5)
            error += ps_width(ps_signal_bounds(c->signal, at.low, at.high)) * c->step;
        if (on_end || to <= done)
            continue;
        done = to;
        ps_interval bounds =
            ps_signal_bounds(c->signal, ps_break_around(&timeline->breaks, from).high,
                             ps_break_around(&timeline->breaks, to).low);
        error += fmin(ps_width(bounds), c->signal->width) * c->step / 2;
    }
    return error;
}

const ps_signal *ps_timeline_missed(const ps_timeline *timeline, const ps_case *problem, int steps,
                                    bool one_sided, double share)
{
    int stride = problem->points.count ? 1 : problem->slices; /* slices with equal steps */
    for (const ps_signal *s = timeline->signals; s; s = s->next) {
        double allowed = share * s->spread * ps_width(timeline->run), error = 0;
        for (int slice = 0; slice < problem->slices && error < allowed; slice += stride) {
            ps_interval run = {ps_case_time(problem, slice), ps_case_time(problem, slice + stride)};
            counter c = {timeline, s, .step = ps_span_step(ps_case_span(problem, slice, 1), steps),
                         .visits_left = MOST_VISITS};
            error += smooth_error(&c, run.low, run.high, allowed / 256 * stride / problem->slices) +
                     error_at_breaks(&c, run, one_sided, allowed);
        }
        if (error >= allowed)
            return s;
    }
    return NULL;
}
