#include "propagator/steps.h"

#include <float.h>

enum { STEPS_CHECKED_AT_ONCE = 16 };

/* The part of a slice from the cursor to the next break. */
typedef struct {
    const ps_step_rule *rule;
    double t, end, since, slice_end;
    ps_interval smooth;  /* the same times, inside the breaks */
    ps_interval segment; /* from break to break, whatever the slice */
    double base;         /* the step on level 0 */
    int finest;
} piece;

static double middle(ps_interval at)
{
    return (at.low + at.high) / 2;
}

/* The lowest level whose step is at most this long. */
static int level_for(const piece *p, double step)
{
    double level = ceil(log2(p->base / step) - 1e-9);
    return (int)fmin(fmax(level, 0), p->finest);
}

static piece piece_at(const ps_step_rule *rule, ps_span slice, double t)
{
    const ps_breaks *breaks = &rule->timeline->breaks;
    piece p = {rule, t, .slice_end = ps_span_end(slice), .base = ps_span_step(slice, rule->steps),
               .finest = DBL_MAX_EXP};
    p.smooth.low = ps_break_around(breaks, t).high;
    int next = ps_break_after(breaks, p.smooth.low);
    bool is_cut = next < breaks->count && breaks->at[next].high < p.slice_end;
    p.end = is_cut ? middle(breaks->at[next]) : p.slice_end;
    p.smooth.high = fmax(ps_break_around(breaks, p.end).low, p.smooth.low);
    p.since =
        fmax(next > 0 ? fmin(middle(breaks->at[next - 1]), t) : -INFINITY, rule->problem->start);
    p.segment = (ps_interval){
        fmax(next > 0 ? breaks->at[next - 1].high : -INFINITY, rule->problem->start),
        fmin(next < breaks->count ? breaks->at[next].low : INFINITY, rule->problem->end)};
    p.finest = level_for(&p, 512 * DBL_EPSILON * fmax(fabs(t), fabs(p.end)));
    return p;
}

/* The end of the next step on a level, and whether that step is whole. */
static double step_end(const piece *p, int level, bool *whole)
{
    double length = ldexp(p->base, -level), left = (p->end - p->t) / length;
    double rounding = 1e-9 + 8 * DBL_EPSILON * fmax(fabs(p->t), fabs(p->end)) / length;
    double count = fmax(ceil(left - rounding), 1);
    *whole = fabs(left - count) <= rounding;
    return p->end - (count - 1) * length;
}

static bool data_allows(const piece *p, int level, double from, double to)
{
    const ps_step_rule *rule = p->rule;
    from = fmax(from, p->segment.low);
    to = fmax(fmin(to, p->segment.high), from);
    return ldexp(p->base, -level) <=
           ps_timeline_longest_step(rule->timeline, rule->accuracy, from, to);
}

/* A whole cycle of a wave that the level can just follow. Steps must stay equal through the cycles:
 * the errors of their halves then cancel, and would else add up. */
static double cycle_of(const piece *p, int level)
{
    return ldexp(p->base, -level) * fmax(2 / sqrt(p->rule->accuracy), STEPS_CHECKED_AT_ONCE);
}

/* Brings the cursor's level for the data up to date. It is never under `lowest`. */
static void follow_data(const piece *p, int lowest, ps_cursor *cursor)
{
    int level = ps_min(ps_max((int)cursor->data_level, lowest), p->finest);
    bool whole;
    /* A slice goes on as the one before it ended. */
    while (cursor->steps == 0 && level < p->finest && p->segment.low < p->t &&
           !data_allows(p, level, p->t - cycle_of(p, level), p->t))
        level++;
    if (step_end(p, level, &whole) > cursor->data_checked_until) {
        while (level > lowest && data_allows(p, level - 1, p->t, p->t + cycle_of(p, level - 1)))
            level--;
        double ahead = p->t + STEPS_CHECKED_AT_ONCE * ldexp(p->base, -level);
        bool settled = data_allows(p, level, p->t, ahead);
        cursor->data_checked_until = settled ? fmin(ahead, p->end) : p->t;
        while (!settled && level < p->finest &&
               !data_allows(p, level, p->t, step_end(p, level, &whole)))
            level++;
    }
    cursor->data_level = level;
}

/* What fast data left in u before the slice must fade as accurately as a break. Error control
 * cannot see to that where it starts from a coarse guess, which may hold none of it. */
static int level_for_past(const piece *p)
{
    const ps_step_rule *rule = p->rule;
    double longest = p->base, length = p->slice_end - p->t;
    double age = 0;
    while (p->t - age > p->segment.low && rule->fading * (length + age) < longest) {
        double from = fmax(p->t - length - 2 * age, p->segment.low);
        double then = ps_timeline_longest_step(rule->timeline, rule->accuracy, from, p->t - age);
        longest = fmin(longest, then + rule->fading * (length + age));
        age += length + age;
    }
    return level_for(p, longest);
}

/* The factors of a much longer step would magnify a change of the data within a short piece. */
static int lowest_level(const piece *p, double start)
{
    const ps_step_rule *rule = p->rule;
    double longest = fmin(fmin(rule->fading * (p->slice_end - p->since), rule->longest), p->base);
    double length = p->end - fmax(p->since, start);
    if (2 * length < longest &&
        !ps_timeline_is_flat(rule->timeline, rule->accuracy, p->smooth.low, p->smooth.high))
        longest = 2 * length;
    return level_for(p, longest);
}

static ps_step adaptive_step(const ps_step_rule *rule, ps_span slice, ps_cursor cursor, int demand)
{
    if (cursor.steps == 0)
        cursor.t = cursor.data_checked_until = ps_span_start(slice);
    piece p = piece_at(rule, slice, cursor.t);
    if (cursor.steps == 0)
        cursor.past_level = level_for_past(&p);
    int lowest = ps_max(lowest_level(&p, ps_span_start(slice)), (int)cursor.past_level);
    follow_data(&p, lowest, &cursor);
    ps_step step = {
        .from = p.smooth.low, .since = p.since, .foreseen_level = (int)cursor.data_level};
    step.level = ps_min(ps_max(step.foreseen_level, demand), p.finest);
    bool whole;
    step.end = step_end(&p, step.level, &whole);
    while (!whole && step.level < (int)cursor.level) /* steps grow only where they then fit */
        step.end = step_end(&p, ++step.level, &whole);
    step.ends_piece = step.end == p.end;
    step.ends_slice = step.end == p.slice_end;
    step.finest = step.level >= p.finest;
    step.to = fmin(step.end, p.smooth.high);
    step.length = whole ? ldexp(p.base, -step.level) : step.end - p.t;
    step.factored = rule->stretches && !step.ends_slice ? ldexp(p.base, -step.level) : step.length;
    step.after = cursor;
    step.after.steps++;
    step.after.t = step.end;
    step.after.level = step.ends_piece ? 0 : step.level;
    return step;
}

static ps_step fixed_step(const ps_step_rule *rule, ps_span slice, int number)
{
    double length = ps_span_step(slice, rule->steps);
    ps_step step = {ps_span_time(slice, number, rule->steps),
                    ps_span_time(slice, number + 1, rule->steps), length, length,
                    .ends_slice = number + 1 == rule->steps};
    step.end = step.to;
    step.after = (ps_cursor){number + 1, .t = step.end};
    if (rule->problem->steady) {
        step.from = step.to = rule->problem->start;
    } else if (rule->timeline) {
        step.from = ps_break_around(&rule->timeline->breaks, step.from).high;
        step.to = ps_break_around(&rule->timeline->breaks, step.to).low;
    }
    return step;
}

ps_step ps_next_step(const ps_step_rule *rule, ps_span slice, ps_cursor cursor, int demand)
{
    return rule->accuracy > 0 ? adaptive_step(rule, slice, cursor, demand)
                              : fixed_step(rule, slice, (int)cursor.steps);
}

double ps_step_progress(const ps_step_rule *rule, ps_span slice, ps_cursor cursor)
{
    if (rule->accuracy == 0 || cursor.steps == 0)
        return cursor.steps / rule->steps;
    double start = ps_span_start(slice), end = ps_span_end(slice);
    return cursor.t == end ? 1 : fmin((cursor.t - start) / (end - start), 1 - DBL_EPSILON);
}

/* The start fades over steps that grow with the time, which adds a harmonic sum. The factor is the
 * mean loss from rounding to a level. */
double ps_count_steps(const ps_step_rule *rule)
{
    double slices = rule->problem->slices, fewest = slices * rule->steps;
    if (rule->accuracy == 0)
        return fewest;
    double longest = fmin(ps_width(rule->timeline->run) / fewest, rule->longest);
    double for_data = ps_timeline_step_count(rule->timeline, rule->accuracy, longest) - fewest;
    double refined_slices = fmin(1 / (rule->fading * rule->steps), slices);
    double for_start = refined_slices > 1 ? log(refined_slices) / rule->fading : 0;
    return fewest + 1.4 * fmax(for_data + for_start, 0);
}
