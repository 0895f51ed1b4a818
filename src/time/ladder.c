#include "time/ladder.h"

#include <float.h>

enum { STEPS_CHECKED_AT_ONCE = 16 };

/* The part of a slice from the cursor to the next break. */
typedef struct {
    const ps_ladder *ladder;
    double t, end, since, slice_end;
    ps_interval smooth;  /* the same times, inside the breaks */
    ps_interval segment; /* from break to break, whatever the slice */
    double base;         /* the step on rung 0 */
    int finest;
} piece;

static double slice_start(const ps_ladder *ladder, int slice)
{
    return ps_case_time(ladder->problem, slice, 0, 1);
}

static double base_step(const ps_ladder *ladder)
{
    const ps_case *problem = ladder->problem;
    return (problem->end - problem->start) * ladder->span /
           ((double)problem->slices * ladder->steps);
}

static double middle(ps_interval at)
{
    return (at.low + at.high) / 2;
}

/* The lowest rung whose step is at most this long. */
static int rung_for(const piece *p, double step)
{
    double rung = ceil(log2(p->base / step) - 1e-9);
    return (int)fmin(fmax(rung, 0), p->finest);
}

static piece piece_at(const ps_ladder *ladder, int slice, double t)
{
    const ps_breaks *breaks = &ladder->timeline->breaks;
    piece p = {ladder, t, .slice_end = slice_start(ladder, slice + 1), .base = base_step(ladder),
               .finest = DBL_MAX_EXP};
    p.smooth.low = ps_break_around(breaks, t).high;
    int next = ps_break_after(breaks, p.smooth.low);
    bool is_cut = next < breaks->count && breaks->at[next].high < p.slice_end;
    p.end = is_cut ? middle(breaks->at[next]) : p.slice_end;
    p.smooth.high = fmax(ps_break_around(breaks, p.end).low, p.smooth.low);
    p.since =
        fmax(next > 0 ? fmin(middle(breaks->at[next - 1]), t) : -INFINITY, ladder->problem->start);
    p.segment = (ps_interval){
        fmax(next > 0 ? breaks->at[next - 1].high : -INFINITY, ladder->problem->start),
        fmin(next < breaks->count ? breaks->at[next].low : INFINITY, ladder->problem->end)};
    p.finest = rung_for(&p, 512 * DBL_EPSILON * fmax(fabs(t), fabs(p.end)));
    return p;
}

/* The end of the next step on a rung, and whether that step is whole. */
static double step_end(const piece *p, int rung, bool *whole)
{
    double length = ldexp(p->base, -rung), left = (p->end - p->t) / length;
    double rounding = 1e-9 + 8 * DBL_EPSILON * fmax(fabs(p->t), fabs(p->end)) / length;
    double count = fmax(ceil(left - rounding), 1);
    *whole = fabs(left - count) <= rounding;
    return p->end - (count - 1) * length;
}

static bool data_allows(const piece *p, int rung, double from, double to)
{
    const ps_ladder *ladder = p->ladder;
    from = fmax(from, p->segment.low);
    to = fmax(fmin(to, p->segment.high), from);
    return ldexp(p->base, -rung) <=
           ps_timeline_longest_step(ladder->timeline, ladder->accuracy, from, to);
}

/* A whole cycle of a wave that the rung can just follow. Steps must stay equal through the cycles:
 * the errors of their halves then cancel, and would else add up. */
static double cycle_of(const piece *p, int rung)
{
    return ldexp(p->base, -rung) * fmax(2 / sqrt(p->ladder->accuracy), STEPS_CHECKED_AT_ONCE);
}

/* Brings the cursor's rung for the data up to date. It is never under `lowest`. */
static void follow_data(const piece *p, int lowest, ps_cursor *cursor)
{
    int rung = ps_min(ps_max((int)cursor->data_rung, lowest), p->finest);
    bool whole;
    /* A slice goes on as the one before it ended. */
    while (cursor->steps == 0 && rung < p->finest && p->segment.low < p->t &&
           !data_allows(p, rung, p->t - cycle_of(p, rung), p->t))
        rung++;
    if (step_end(p, rung, &whole) > cursor->data_checked_until) {
        while (rung > lowest && data_allows(p, rung - 1, p->t, p->t + cycle_of(p, rung - 1)))
            rung--;
        double ahead = p->t + STEPS_CHECKED_AT_ONCE * ldexp(p->base, -rung);
        bool settled = data_allows(p, rung, p->t, ahead);
        cursor->data_checked_until = settled ? fmin(ahead, p->end) : p->t;
        while (!settled && rung < p->finest &&
               !data_allows(p, rung, p->t, step_end(p, rung, &whole)))
            rung++;
    }
    cursor->data_rung = rung;
}

/* What fast data left in u before the slice must fade as accurately as a break. Error control
 * cannot see to that where it starts from a coarse guess, which may hold none of it. */
static int rung_for_past(const piece *p)
{
    const ps_ladder *ladder = p->ladder;
    double longest = p->base, length = p->slice_end - p->t;
    for (double age = 0; p->t - age > p->segment.low && ladder->fading * (length + age) < longest;
         age += length + age) {
        double from = fmax(p->t - length - 2 * age, p->segment.low);
        double then =
            ps_timeline_longest_step(ladder->timeline, ladder->accuracy, from, p->t - age);
        longest = fmin(longest, then + ladder->fading * (length + age));
    }
    return rung_for(p, longest);
}

/* The factors of a much longer step would magnify a change of the data within a short piece. */
static int lowest_rung(const piece *p, double start)
{
    const ps_ladder *ladder = p->ladder;
    double longest =
        fmin(fmin(ladder->fading * (p->slice_end - p->since), ladder->longest), p->base);
    double length = p->end - fmax(p->since, start);
    if (2 * length < longest &&
        !ps_timeline_is_flat(ladder->timeline, ladder->accuracy, p->smooth.low, p->smooth.high))
        longest = 2 * length;
    return rung_for(p, longest);
}

static ps_step adaptive_step(const ps_ladder *ladder, int slice, ps_cursor cursor, int demand)
{
    if (cursor.steps == 0)
        cursor.t = cursor.data_checked_until = slice_start(ladder, slice);
    piece p = piece_at(ladder, slice, cursor.t);
    if (cursor.steps == 0)
        cursor.past_rung = rung_for_past(&p);
    int lowest = ps_max(lowest_rung(&p, slice_start(ladder, slice)), (int)cursor.past_rung);
    follow_data(&p, lowest, &cursor);
    ps_step step = {.from = p.smooth.low, .since = p.since, .foreseen_rung = (int)cursor.data_rung};
    step.rung = ps_min(ps_max(step.foreseen_rung, demand), p.finest);
    bool whole;
    step.end = step_end(&p, step.rung, &whole);
    while (!whole && step.rung < (int)cursor.rung) /* steps grow only where they then fit */
        step.end = step_end(&p, ++step.rung, &whole);
    step.ends_piece = step.end == p.end;
    step.ends_slice = step.end == p.slice_end;
    step.finest = step.rung >= p.finest;
    step.to = fmin(step.end, p.smooth.high);
    step.length = whole ? ldexp(p.base, -step.rung) : step.end - p.t;
    step.factored = ladder->stretches && !step.ends_slice ? ldexp(p.base, -step.rung) : step.length;
    step.after = cursor;
    step.after.steps++;
    step.after.t = step.end;
    step.after.rung = step.ends_piece ? 0 : step.rung;
    return step;
}

static ps_step fixed_step(const ps_ladder *ladder, int slice, int number)
{
    ps_step step = {ps_case_time(ladder->problem, slice, number, ladder->steps),
                    ps_case_time(ladder->problem, slice, number + 1, ladder->steps),
                    base_step(ladder), base_step(ladder),
                    .ends_slice = number + 1 == ladder->steps};
    step.end = step.to;
    step.after = (ps_cursor){number + 1, .t = step.end};
    if (ladder->timeline) {
        step.from = ps_break_around(&ladder->timeline->breaks, step.from).high;
        step.to = ps_break_around(&ladder->timeline->breaks, step.to).low;
    }
    return step;
}

ps_step ps_ladder_step(const ps_ladder *ladder, int slice, ps_cursor cursor, int demand)
{
    return ladder->accuracy > 0 ? adaptive_step(ladder, slice, cursor, demand)
                                : fixed_step(ladder, slice, (int)cursor.steps);
}

double ps_ladder_progress(const ps_ladder *ladder, int slice, ps_cursor cursor)
{
    if (ladder->accuracy == 0 || cursor.steps == 0)
        return cursor.steps / ladder->steps;
    double start = slice_start(ladder, slice), end = slice_start(ladder, slice + 1);
    return cursor.t == end ? 1 : fmin((cursor.t - start) / (end - start), 1 - DBL_EPSILON);
}

/* The start fades over steps that grow with the time, which adds a harmonic sum. The factor is the
 * mean loss from rounding to a rung. */
double ps_ladder_step_count(const ps_ladder *ladder)
{
    double slices = ladder->problem->slices, fewest = slices * ladder->steps;
    if (ladder->accuracy == 0)
        return fewest;
    double longest = fmin(base_step(ladder), ladder->longest);
    double for_data = ps_timeline_step_count(ladder->timeline, ladder->accuracy, longest) - fewest;
    double refined_slices = fmin(1 / (ladder->fading * ladder->steps), slices);
    double for_start = refined_slices > 1 ? log(refined_slices) / ladder->fading : 0;
    return fewest + 1.4 * fmax(for_data + for_start, 0);
}
