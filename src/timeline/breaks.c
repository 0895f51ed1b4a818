#include "timeline/breaks.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

/* How far rounding may move a switch, over the time itself. */
static const double BLUR = 1e-13;

typedef struct {
    ps_scope *scope;
    ps_breaks found;
    int room;
    const ps_signal *signal;
    ps_enclosure *test; /* a formula that is constant between its switches */
    int in_vain;        /* searches of it that ended without a switch */
} searcher;

static ps_status add_break(searcher *s, double from, double to)
{
    if (s->found.count == PS_MOST_BREAKS) {
        s->found.too_many = s->signal;
        return PS_OK;
    }
    if (s->found.count == s->room) {
        ps_interval *old = s->found.at;
        s->room = ps_min(4 * s->room + 64, PS_MOST_BREAKS);
        PS_NEW(s->scope, s->found.at, s->room);
        if (old)
            memcpy(s->found.at, old, (size_t)s->found.count * sizeof *old);
    }
    s->found.at[s->found.count++] = (ps_interval){from - BLUR * fabs(from), to + BLUR * fabs(to)};
    return PS_OK;
}

static bool is_unresolved(const searcher *s, double from, double to)
{
    return to - from <= fmax(4 * DBL_EPSILON * fabs(to), 1e-30 * ps_width(s->signal->run));
}

static bool ends_differ(const searcher *s, double from, double to)
{
    double first = ps_value_in_time(s->test, from), last = ps_value_in_time(s->test, to);
    return first < last || first > last;
}

/* Bounds never settle a test such as t - t > 0. After many searches in vain, the ends of a short
 * interval decide instead. */
static ps_status bisect_test(searcher *s, double from, double to)
{
    enum { MOST_IN_VAIN = 1000, SAMPLES = 4096 };
    ps_interval bounds = ps_enclose_in_time(s->test, from, to);
    if (bounds.low == bounds.high || s->found.too_many)
        return PS_OK;
    bool unresolved = is_unresolved(s, from, to),
         sampled = s->in_vain > MOST_IN_VAIN && to - from < ps_width(s->signal->run) / SAMPLES;
    if ((unresolved || sampled) && !ends_differ(s, from, to)) {
        s->in_vain++;
        return PS_OK;
    }
    if (unresolved)
        return add_break(s, from, to);
    PS_TRY(bisect_test(s, from, (from + to) / 2));
    return bisect_test(s, (from + to) / 2, to);
}

/* What switches where the node jumps or has a kink; NULL if it is smooth. */
static ps_formula *switch_of(ps_formulas *store, ps_formula *node)
{
    if (node->curve)
        return ps_look_up(store, node->curve, PS_CURVE_PIECE, node->operands[0]);
    if (node->op == PS_OP_ABS)
        return ps_unary(store, PS_OP_SIGN, node->operands[0]);
    if (node->op == PS_OP_MIN || node->op == PS_OP_MAX)
        return ps_binary(store, PS_OP_LESS, node->operands[0], node->operands[1]);
    return ps_jump_of(store, node);
}

static ps_status search_formula(searcher *s, ps_formulas *store, bool *searched)
{
    PS_TEMPORARY(temporary, s->scope);
    ps_listing listing;
    PS_TRY(ps_list_nodes(&temporary, s->signal->formula, &listing));
    for (int n = 0; n < listing.count; n++) {
        ps_formula *node = listing.nodes[n], *test = switch_of(store, node);
        if (!test || searched[node->id])
            continue;
        searched[node->id] = true;
        s->in_vain = 0;
        PS_TRY(ps_enclosure_create(&temporary, test, &s->test));
        PS_TRY(bisect_test(s, s->signal->run.low, s->signal->run.high));
    }
    return store->status;
}

/* Follows the half with the larger change. A jump keeps its size down to the rounding. */
static ps_status bisect_samples(searcher *s, const ps_samples *samples, int n)
{
    ps_interval run = s->signal->run;
    double distance = ps_width(run) / samples->intervals;
    double from = run.low + n * distance, to = fmin(from + distance, run.high);
    double first = samples->values[n], last = samples->values[n + 1],
           least = fabs(last - first) / 4;
    while (fabs(last - first) > least && !is_unresolved(s, from, to)) {
        double middle = (from + to) / 2, value = ps_signal_at(s->signal, middle);
        bool in_first_half = fabs(value - first) > fabs(last - value);
        *(in_first_half ? &to : &from) = middle;
        *(in_first_half ? &last : &first) = value;
    }
    if (!(fabs(last - first) > least))
        return PS_OK;
    samples->curvatures[n] = samples->curvatures[n + 1] = 0;
    return add_break(s, from, to);
}

static ps_status search_samples(searcher *s, const ps_samples *samples)
{
    const double *v = samples->values;
    for (int n = 0; n < samples->intervals; n++) {
        double before = n > 0 ? fabs(v[n] - v[n - 1]) : INFINITY,
               after = n + 1 < samples->intervals ? fabs(v[n + 2] - v[n + 1]) : INFINITY;
        if (fabs(v[n + 1] - v[n]) > 4 * fmin(before, after) + 1e-9 * s->signal->width)
            PS_TRY(bisect_samples(s, samples, n));
    }
    return PS_OK;
}

static int by_time(const void *a, const void *b)
{
    double first = ((const ps_interval *)a)->low, second = ((const ps_interval *)b)->low;
    return (first > second) - (first < second);
}

static ps_status merge(ps_scope *scope, const ps_breaks *found, ps_breaks *merged)
{
    *merged = (ps_breaks){.too_many = found->too_many};
    PS_NEW(scope, merged->at, found->count);
    if (found->count)
        qsort(found->at, (size_t)found->count, sizeof *found->at, by_time);
    for (int n = 0; n < found->count; n++) {
        int last = merged->count - 1;
        if (n > 0 && found->at[n].low <= merged->at[last].high)
            merged->at[last] = ps_join(merged->at[last], found->at[n]);
        else
            merged->at[merged->count++] = found->at[n];
    }
    return PS_OK;
}

ps_status ps_breaks_find(ps_scope *scope, const ps_case *problem, ps_signal *signals,
                         ps_breaks *breaks)
{
    PS_TEMPORARY(temporary, scope);
    searcher s = {.scope = &temporary};
    bool *searched;
    PS_NEW(&temporary, searched, problem->formulas->count);
    for (s.signal = signals; s.signal; s.signal = s.signal->next)
        PS_TRY(s.signal->formula ? search_formula(&s, problem->formulas, searched)
                                 : search_samples(&s, &s.signal->samples));
    return merge(scope, &s.found, breaks);
}

int ps_break_after(const ps_breaks *breaks, double t)
{
    ps_range candidates = {0, breaks->count};
    while (ps_length(candidates)) {
        int middle = (candidates.begin + candidates.end) / 2;
        if (breaks->at[middle].high > t)
            candidates.end = middle;
        else
            candidates.begin = middle + 1;
    }
    return candidates.begin;
}

ps_interval ps_break_around(const ps_breaks *breaks, double t)
{
    int n = ps_break_after(breaks, nextafter(t, -INFINITY));
    return n < breaks->count && breaks->at[n].low <= t ? breaks->at[n] : ps_point(t);
}
