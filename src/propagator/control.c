#include "propagator/control.h"

#include <float.h>

enum { STEPS_BETWEEN_MEASURES = 16, MOST_LEVELS_AT_ONCE = 4, LEVELS_IN_NEW_RANGE = 6 };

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

void ps_schedule_begin(const ps_control *control, double t, const ps_interval *starts,
                       ps_schedule *schedule)
{
    for (int n = 0; n < control->unknown_count; n++) {
        ps_interval start = starts ? starts[n] : PS_EMPTY;
        *ps_schedule_of(control, schedule, n) =
            (ps_schedule){.seen = ps_join(control->scales[n].seen, start), .seen_at_start = start};
    }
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

typedef struct {
    double outright, provisional;
} limits;

/* How a step stands for one unknown. */
typedef struct {
    const ps_scale *scale;
    double error;
    ps_interval seen;
    limits allowed;
} assessment;

/* The range that u will have over the run, as far as can be told. Before the data has shown a good
 * part of its size, u cannot have shown what it will gain; the faint tail of a pulse would else be
 * followed in full. */
static double expected_range(const ps_control *control, const ps_trial_step *trial,
                             const assessment *s)
{
    static const double GOOD_PART = 0.25;
    if (s->scale->variation > 0)
        return s->scale->variation;
    if (control->grows || ps_width(s->scale->initial) > control->accuracy * ps_width(s->seen))
        return ps_width(s->seen);
    double maturity = ps_timeline_maturity(trial->timeline, trial->step->to);
    return ps_width(s->seen) > 0 ? ps_width(s->seen) * fmax(GOOD_PART / maturity, 1) : 0;
}

static bool resolves_reactions(const ps_control *control, const ps_trial_step *trial)
{
    static const double ERROR_CONSTANT = 0.04;
    return ERROR_CONSTANT * trial->stiffness * trial->stiffness <= control->accuracy;
}

/* The largest estimate of a transient in step n after its break, over its size. The slow modes
 * give the first term, as max z^2 exp(-n z) falls with 1 / n^2, and the stiff ones the second. */
static double transient_share(const ps_control *control, const ps_trial_step *trial)
{
    const ps_step *step = trial->step;
    double since = control->guessed_starts ? fmax(step->since, trial->slice_start) : step->since;
    double n = fmax(floor((step->end - since) / step->factored + 1e-6), 1);
    return step->ends_slice || !resolves_reactions(control, trial)
               ? 0
               : 0.15 / (n * n) + 2 * pow(control->stiff_damping, n - 1);
}

static limits limits_of(const ps_control *control, const ps_trial_step *trial, ps_interval seen,
                        double range)
{
    double outright = control->accuracy * range + ps_rounding_error(seen);
    return (limits){outright, outright + transient_share(control, trial) * range};
}

/* A step counts on the range that is still to come only if it must: its error then stands against
 * the true range at the end of the run, even if it was that of a transient. */
static limits limits_for(const ps_control *control, const ps_trial_step *trial, const assessment *s)
{
    limits so_far = limits_of(control, trial, s->seen, ps_width(s->seen));
    if (s->scale->variation == 0 && s->error > so_far.outright && s->error <= so_far.provisional)
        return so_far;
    return limits_of(control, trial, s->seen, expected_range(control, trial, s));
}

/* The range can only have grown, so it is measured when a larger one would change something. */
static bool needs_range(const ps_step *step, const ps_schedule *schedule, const assessment *s)
{
    bool stale = step->after.steps >= schedule->measured_at + STEPS_BETWEEN_MEASURES;
    bool held_back = step->level > step->foreseen_level || s->error > s->allowed.outright;
    return s->error > s->allowed.provisional ||
           (stale && held_back && ROOM_TO_DOUBLE * s->error > s->allowed.outright);
}

static assessment assess(const ps_control *control, const ps_trial_step *trial, int unknown,
                         ps_schedule *own)
{
    assessment s = {&control->scales[unknown], trial->errors[unknown], .seen = own->seen};
    s.allowed = limits_for(control, trial, &s);
    if (needs_range(trial->step, own, &s)) {
        s.seen = ps_join(s.seen, trial->extremes(trial->context, unknown));
        s.allowed = limits_for(control, trial, &s);
        own->measured_at = trial->step->after.steps;
    }
    return s;
}

/* While all of the range is new, the estimate can stay in proportion to it for steps of any size.
 * The check at the end of the run, which knows the whole range, then decides. */
static int needed_level(const ps_control *control, const ps_trial_step *trial, const assessment *s)
{
    const ps_step *step = trial->step;
    bool range_is_new = s->scale->variation == 0 && resolves_reactions(control, trial) &&
                        ps_width(s->scale->seen) < control->accuracy * ps_width(s->seen);
    int extra = range_is_new ? ps_min(control->most_extra_levels, LEVELS_IN_NEW_RANGE)
                             : control->most_extra_levels;
    double levels = ceil(log2(s->error / s->allowed.provisional) / 2);
    return ps_min(step->level + (int)fmin(levels, MOST_LEVELS_AT_ONCE),
                  step->foreseen_level + extra);
}

static bool reject(const ps_control *control, const ps_trial_step *trial, int level,
                   ps_schedule *schedule)
{
    const ps_step *step = trial->step;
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
                               const assessment *worst, ps_schedule *schedule)
{
    const ps_step *step = trial->step;
    int demanded = (int)schedule->demands[(int)schedule->demand_count - 1].level;
    double error = ldexp(worst->error, 2 * (step->level - demanded)),
           allowed = worst->allowed.outright;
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

static double share_used(const assessment *s)
{
    return s->error > 0 ? s->error / s->allowed.outright : 0;
}

/* Returns the unknown that uses most of what it is allowed. */
static const assessment *assess_all(const ps_control *control, const ps_trial_step *trial,
                                    ps_schedule *schedule, assessment *all)
{
    const assessment *worst = all;
    all[0] = assess(control, trial, 0, schedule);
    for (int n = 1; n < control->unknown_count; n++) {
        all[n] = assess(control, trial, n, ps_schedule_of(control, schedule, n));
        if (share_used(&all[n]) > share_used(worst))
            worst = &all[n];
    }
    return worst;
}

ps_verdict ps_control_judge(const ps_control *control, const ps_trial_step *trial,
                            ps_schedule *schedule)
{
    const ps_step *step = trial->step;
    assessment all[PS_MOST_UNKNOWNS];
    bool is_finite = true, fails = false;
    int level = 0;
    for (int n = 0; n < control->unknown_count; n++)
        is_finite &= isfinite(trial->errors[n]) != 0;
    /* A stretched step has no estimate of its own. One that is not finite is for others to report.
     */
    if (step->factored != step->length || !is_finite)
        return step->ends_piece || !is_finite ? PS_PASSED : PS_PROVISIONAL;
    const assessment *worst = assess_all(control, trial, schedule, all);
    for (const assessment *s = all; s < all + control->unknown_count; s++) {
        if (s->error <= s->allowed.provisional)
            continue;
        fails = true;
        level = ps_max(level, needed_level(control, trial, s));
    }
    if (fails && reject(control, trial, level, schedule))
        return PS_REJECTED;
    bool is_transient = !fails && worst->error > worst->allowed.outright;
    for (int n = 0; n < control->unknown_count; n++) {
        ps_schedule *own = ps_schedule_of(control, schedule, n);
        own->seen = all[n].seen;
        own->error = is_transient ? own->error : fmax(own->error, all[n].error);
    }
    if (is_transient)
        return step->ends_piece ? PS_PASSED : PS_PROVISIONAL;
    allow_longer_steps(control, trial, worst, schedule);
    return PS_PASSED;
}
