/* One signal's values, and its size over the run. */
#include "timeline/signal.h"

/* The samples from the last one before `from` to the first one after `to`. */
static ps_range samples_around(const ps_signal *s, double from, double to)
{
    double density = s->samples.intervals / ps_width(s->run);
    ps_range around = {(int)floor((from - s->run.low) * density),
                       (int)ceil((to - s->run.low) * density) + 1};
    return ps_intersect(around, (ps_range){0, s->samples.intervals + 1});
}

static ps_interval bounds_of(const double *values, ps_range indices)
{
    ps_interval bounds = PS_EMPTY;
    for (int n = indices.begin; n < indices.end; n++)
        bounds = ps_join(bounds, ps_point(values[n]));
    return bounds;
}

double ps_signal_at(const ps_signal *s, double t)
{
    if (s->formula)
        return ps_value_in_time(s->value, t);
    ps_line point = s->samples.point;
    double value;
    point.t = t;
    s->samples.function->sample(s->samples.function->context, &point, &value);
    return value;
}

ps_interval ps_signal_bounds(const ps_signal *s, double from, double to)
{
    return s->formula ? ps_enclose_in_time(s->value, from, to)
                      : bounds_of(s->samples.values, samples_around(s, from, to));
}

double ps_signal_curvature(const ps_signal *s, double from, double to)
{
    return ps_magnitude(s->formula ? ps_enclose_in_time(s->curvature, from, to)
                                   : bounds_of(s->samples.curvatures, samples_around(s, from, to)));
}

/* A part of the run, with a value from inside it. */
typedef struct {
    double from, to, value;
    double uncertainty; /* the width of its bounds */
} part;

enum { FIRST_PARTS = 64, MOST_PARTS = 8192, MOST_ROUNDS = 60 };

/* The value is taken off the middle, by an amount that differs from part to part, so that a cycle
 * cannot keep step with the parts. */
static part sample_part(const ps_signal *s, double from, double to, int number, ps_interval *seen)
{
    double where = 0.25 + fmod(number * 0.6180339887, 1) / 2;
    part p = {from, to, ps_signal_at(s, from + where * (to - from)),
              ps_width(ps_signal_bounds(s, from, to))};
    if (isfinite(p.value))
        *seen = ps_join(*seen, ps_point(p.value));
    return p;
}

/* A function has been sampled already, and its calls may be dear. */
static int list_samples(const ps_signal *s, part *parts)
{
    int count = ps_min(s->samples.intervals, MOST_PARTS);
    double length = ps_width(s->run) / count;
    for (int n = 0; n < count; n++)
        parts[n] = (part){s->run.low + n * length, s->run.low + (n + 1) * length,
                          .value = s->samples.values[n + 1]};
    return count;
}

/* Halves the parts in which much can hide, until none is left. Returns their number. */
static int divide_run(const ps_signal *s, part *parts, ps_interval *seen)
{
    int count = 0;
    double length = ps_width(s->run) / FIRST_PARTS;
    for (; count < FIRST_PARTS; count++)
        parts[count] =
            sample_part(s, s->run.low + count * length,
                        fmin(s->run.low + (count + 1) * length, s->run.high), count, seen);
    for (int round = 0, before = 0; round < MOST_ROUNDS && count > before; round++) {
        before = count;
        for (int n = 0; n < before && count < MOST_PARTS; n++) {
            part whole = parts[n];
            double middle = (whole.from + whole.to) / 2;
            if (whole.uncertainty <= ps_width(*seen) / 4 || middle <= whole.from)
                continue;
            parts[n] = sample_part(s, whole.from, middle, n + round, seen);
            parts[count] = sample_part(s, middle, whole.to, count, seen);
            count++;
        }
    }
    return count;
}

static double mean_distance(const ps_signal *s, const part *parts, int count, bool absolute,
                            double centre)
{
    double sum = 0;
    for (const part *p = parts; p < parts + count; p++) {
        double distance = isfinite(p->value) ? p->value - centre : 0;
        sum += (absolute ? fabs(distance) : distance) * (p->to - p->from);
    }
    return sum / ps_width(s->run);
}

ps_status ps_signal_measure(ps_scope *scope, ps_signal *s)
{
    PS_TEMPORARY(temporary, scope);
    ps_interval seen = s->formula ? PS_EMPTY : ps_signal_bounds(s, s->run.low, s->run.high);
    part *parts;
    PS_NEW(&temporary, parts, MOST_PARTS);
    int count = s->formula ? divide_run(s, parts, &seen) : list_samples(s, parts);
    /* Pulses too many to find still have their height between the bounds. */
    ps_interval bounds = ps_signal_bounds(s, s->run.low, s->run.high);
    if (ps_width(seen) == 0 && isfinite(ps_width(bounds)))
        seen = bounds;
    s->width = ps_width(seen) > 1e-13 * ps_magnitude(seen) ? ps_width(seen) : 0;
    s->at_start = ps_signal_at(s, s->run.low);
    s->mean = mean_distance(s, parts, count, false, 0);
    s->spread = fmax(mean_distance(s, parts, count, true, s->mean), 1e-15 * s->width);
    s->mature_at = s->run.low;
    double first_large = INFINITY;
    for (const part *p = parts; p < parts + count; p++)
        if (fabs(p->value - s->at_start) >= s->width / 2)
            first_large = fmin(first_large, p->from);
    if (isfinite(first_large))
        s->mature_at = first_large;
    return PS_OK;
}
