#include "propagator/control.h"

#include <float.h>

enum { STEPS_BETWEEN_MEASURES = 16, MOST_LEVELS_AT_ONCE = 4, LEVELS_WHILE_YOUNG = 6 };

/* A step that is twice as long has four times the estimate. The rest keeps it from failing soon. */
static const double ROOM_TO_DOUBLE = 6;

double ps_rounding_error(ps_interval values)
{
    return 256 * DBL_EPSILON * ps_magnitude(values);
}

int ps_schedule_demand(const ps_schedule *schedule, double t)
{
    ps_range candidates = {0, (int)schedule->demand_count};
    while (ps_length(candidates) > 1) {
        int middle = (candidates.begin + candidates.end) / 2;
        *(schedule->demands[middle].t <= t ? &candidates.begin : &candidates.end) = middle;
    }
    return ps_length(candidates) ? (int)schedule->demands[candidates.begin].level : 0;
}

void ps_schedule_begin(const ps_control *control, double t, ps_interval start,
                       ps_schedule *schedule)
{
    *schedule = (ps_schedule){.seen = ps_join(control->seen, start), .seen_at_start = start};
    if (control->demand_room > 0)
        schedule->demands[(int)schedule->demand_count++] = (ps_demand){t, control->first_demand};
}

/* Drops the demands from t on. Returns false if the schedule has less than `spare` room left. */
static bool demand(const ps_control *control, ps_schedule *schedule, double t, int level, int spare)
{
    int count = (int)schedule->demand_count;
    while (count > 0 && schedule->demands[count - 1].t >= t)
        count--;
    if (count + spare > control->demand_room)
        return false;
    schedule->demands[count] = (ps_demand){t, level};
    schedule->demand_count = count + 1;
    return true;
}

/* The range that u will have over the run, as far as can be told. Before the data has shown a good
 * part of its size, u cannot have shown what it will gain; the faint tail of a pulse would else be
 * followed in full. */
static double expected_range(const ps_control *control, const ps_trial_step *trial,
                             ps_interval seen)
{
    static const double GOOD_PART = 0.25;
    if (control->variation > 0)
        return control->variation;
    if (control->grows || ps_width(control->initial) > control->accuracy * ps_width(seen))
        return ps_width(seen);
    double maturity = ps_timeline_maturity(trial->timeline, trial->step->to);
    return ps_width(seen) * fmax(GOOD_PART / maturity, 1);
}

/* The largest estimate of a transient in step n after its break, over its size. The slow modes
 * give the first term, as max z^2 exp(-n z) falls with 1 / n^2, and the stiff ones the second. */
static double transient_share(const ps_control *control, const ps_trial_step *trial)
{
    const ps_step *step = trial->step;
    double since = control->guessed_starts ? fmax(step->since, trial->slice_start) : step->since;
    double n = fmax(floor((step->end - since) / step->factored + 1e-6), 1);
    return step->ends_slice ? 0 : 0.15 / (n * n) + 2 * pow(control->stiff_damping, n - 1);
}

typedef struct {
    double outright, provisional;
} limits;

static limits limits_of(const ps_control *control, const ps_trial_step *trial, ps_interval seen,
                        double range)
{
    double outright = control->accuracy * range + ps_rounding_error(seen);
    return (limits){outright, outright + transient_share(control, trial) * range};
}

/* A step counts on the range that is still to come only if it must: its error then stands against
 * the true range at the end of the run, even if it was that of a transient. */
static limits limits_for(const ps_control *control, const ps_trial_step *trial, ps_interval seen)
{
    limits so_far = limits_of(control, trial, seen, ps_width(seen));
    if (control->variation == 0 && trial->error > so_far.outright &&
        trial->error <= so_far.provisional)
        return so_far;
    return limits_of(control, trial, seen, expected_range(control, trial, seen));
}

/* The range can only have grown, so it is measured when a larger one would change something. */
static bool needs_range(const ps_trial_step *trial, const ps_schedule *schedule, limits allowed)
{
    const ps_step *step = trial->step;
    bool stale = step->after.steps >= schedule->measured_at + STEPS_BETWEEN_MEASURES;
    bool held_back = step->level > step->foreseen_level || trial->error > allowed.outright;
    return trial->error > allowed.provisional ||
           (stale && held_back && ROOM_TO_DOUBLE * trial->error > allowed.outright);
}

/* While all of the range is new, the estimate can stay in proportion to it for steps of any size.
 * The check at the end of the run, which knows the whole range, then decides. */
static int highest_level(const ps_control *control, const ps_step *step, ps_interval seen)
{
    bool young =
        control->variation == 0 && ps_width(control->seen) < control->accuracy * ps_width(seen);
    return step->foreseen_level + (young ? ps_min(control->most_extra_levels, LEVELS_WHILE_YOUNG)
                                         : control->most_extra_levels);
}

static bool reject(const ps_control *control, const ps_trial_step *trial, ps_interval seen,
                   double excess, ps_schedule *schedule)
{
    const ps_step *step = trial->step;
    int level = step->level + (int)fmin(ceil(log2(excess) / 2), MOST_LEVELS_AT_ONCE);
    level = ps_min(level, highest_level(control, step, seen));
    if (step->finest || level <= step->level ||
        !demand(control, schedule, trial->fallback, level, 1))
        return false;
    schedule->easy_steps = 0;
    schedule->rejections++;
    schedule->failure = (ps_demand){step->end, step->level + 1};
    return true;
}

/* Each setback doubles the wait, so that the steps do not swing with a cycle. A quarter of the
 * schedule is kept for shorter steps. */
static void allow_longer_steps(const ps_control *control, const ps_trial_step *trial,
                               double allowed, ps_schedule *schedule)
{
    const ps_step *step = trial->step;
    int demanded = (int)schedule->demands[(int)schedule->demand_count - 1].level;
    double error = ldexp(trial->error, 2 * (step->level - demanded));
    bool easy_steps = demanded > 0 && ROOM_TO_DOUBLE * error <= allowed;
    schedule->easy_steps = easy_steps ? schedule->easy_steps + 1 : 0;
    if (schedule->easy_steps < ldexp(2, (int)fmin(schedule->rejections, 5)))
        return;
    double levels = 1 + floor(log2(allowed / (ROOM_TO_DOUBLE * error)) / 2);
    int lower = ps_max(demanded - (int)fmin(levels, MOST_LEVELS_AT_ONCE), 0);
    if (step->end < schedule->failure.t)
        lower = ps_max(lower, (int)schedule->failure.level);
    if (lower < demanded)
        (void)demand(control, schedule, step->end, lower, control->demand_room / 4);
    schedule->easy_steps = 0;
}

ps_verdict ps_control_judge(const ps_control *control, const ps_trial_step *trial,
                            ps_schedule *schedule)
{
    const ps_step *step = trial->step;
    /* A stretched step has no estimate of its own. One that is not finite is for others to report.
     */
    if (step->factored != step->length || !isfinite(trial->error))
        return step->ends_piece || !isfinite(trial->error) ? PS_PASSED : PS_PROVISIONAL;
    ps_interval seen = schedule->seen;
    limits allowed = limits_for(control, trial, seen);
    if (needs_range(trial, schedule, allowed)) {
        seen = ps_join(seen, trial->extremes(trial->context));
        allowed = limits_for(control, trial, seen);
        schedule->measured_at = step->after.steps;
    }
    bool fails = trial->error > allowed.provisional;
    if (fails && reject(control, trial, seen, trial->error / allowed.provisional, schedule))
        return PS_REJECTED;
    schedule->seen = seen;
    if (!fails && trial->error > allowed.outright)
        return step->ends_piece ? PS_PASSED : PS_PROVISIONAL;
    schedule->error = fmax(schedule->error, trial->error);
    allow_longer_steps(control, trial, allowed.outright, schedule);
    return PS_PASSED;
}
