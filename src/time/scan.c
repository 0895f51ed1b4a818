/* Between the gather and the verdict nothing may poll, so a failure waits until then. */
#include "time/scan.h"

typedef struct {
    ps_pipeline *p;
    ps_window *window;
    int place; /* of the group, in time */
    double peak;
    bool is_proven;
    ps_status status;
} scan;

static int group_at(const scan *s, int place)
{
    int groups = s->window->topology->groups;
    return place >= 0 && place < groups ? groups - 1 - place : MPI_PROC_NULL;
}

static int first_slice(const scan *s, int place)
{
    ps_topology other = *s->window->topology;
    other.group = group_at(s, place);
    return ps_own_slices(&other, s->window->count).begin;
}

/* F of a start that is not the solution's can be three times as large as any that is. */
static double find_peak(const ps_pipeline *p)
{
    const ps_window *window = p->window;
    double peak = window->peak;
    for (int n = 0; n < ps_length(window->own); n++) {
        ps_vector fine = p->slices[n].fine;
        double squares[] = {ps_local_dot(window->states, fine, fine),
                            ps_window_departure(window, fine)};
        ps_reduce(window->topology->strip, MPI_SUM, squares, 2);
        peak = fmax(peak,
                    ps_window_size(window, squares[0] + window->fixed_squares[n], squares[1]) / 3);
    }
    ps_reduce(window->topology->time, MPI_MAX, &peak, 1);
    return peak;
}

static ps_gain move(scan *s, ps_range slices, ps_vector change)
{
    ps_change moved = ps_pipeline_change(s->p, 0, s->peak);
    if (s->status == PS_OK)
        s->status = ps_window_move_change(s->window, slices, change, &moved);
    s->is_proven &= moved.is_proven;
    return moved.gain;
}

/* Makes each own slice start where the one before ends, and moves its F along. */
static void sweep_own_slices(scan *s, ps_vector start)
{
    ps_window *window = s->window;
    for (int n = 0; n < ps_length(window->own); start = s->p->slices[n++].fine) {
        ps_slice *own = &s->p->slices[n];
        ps_vector change = window->outgoing;
        int slice = window->own.begin + n;
        ps_combine(window->states, change, 1, start, -1, own->start);
        ps_copy(window->states, own->start, start);
        ps_add_gain(&ps_window_schedule(window, n)->gain, 1,
                    move(s, (ps_range){slice, slice + 1}, change));
        ps_combine(window->states, own->fine, 1, own->fine, 1, change);
    }
}

static void shift(const scan *s, int distance, int first_sender, ps_vector sent, ps_vector taken)
{
    int to = s->place >= first_sender ? group_at(s, s->place + distance) : MPI_PROC_NULL;
    int from =
        s->place - distance >= first_sender ? group_at(s, s->place - distance) : MPI_PROC_NULL;
    ps_activity before = ps_clock_switch(s->window->clock, PS_WAIT);
    ps_channel_shift(s->window->channel, to, sent, from, taken);
    (void)ps_clock_switch(s->window->clock, before);
}

/* Every group has begun from the window's start. Leaves its true start in `incoming`. */
static void find_starts(scan *s)
{
    ps_window *window = s->window;
    const ps_states *states = window->states;
    ps_vector sum = window->incoming, other = window->outgoing;
    ps_combine(states, other, 1, s->p->slices[ps_length(window->own) - 1].fine, -1, window->start);
    ps_zero(states, sum);
    shift(s, 1, 0, other, sum);
    for (int distance = 1; distance + 1 < window->topology->groups; distance *= 2) {
        shift(s, distance, 1, sum, other);
        if (s->place <= distance)
            continue;
        (void)move(s, (ps_range){first_slice(s, s->place - distance), window->own.begin}, other);
        ps_combine(states, sum, 1, sum, 1, other);
    }
    ps_combine(states, sum, 1, sum, 1, window->start);
}

static ps_status accept_all(const scan *s)
{
    enum { DOUBT, CHANGE, FINDINGS };
    ps_pipeline *p = s->p;
    ps_window *window = s->window;
    double found[FINDINGS] = {!s->is_proven, 0};
    for (int n = 0; n < ps_length(window->own); n++)
        found[CHANGE] =
            fmax(found[CHANGE], ps_distance(window->states, p->slices[n].fine, window->ends[n]));
    ps_reduce(window->topology->time, MPI_MAX, found, FINDINGS);
    bool is_proven = found[DOUBT] == 0;
    p->latest = (ps_note){s->peak, found[CHANGE], is_proven ? p->iteration : PS_NOT_FINISHED};
    if (window->own.begin > 0)
        p->before = p->latest;
    for (int n = 0; n < ps_length(window->own); n++) {
        ps_swap(p->next, &p->slices[n].fine);
        p->slices[n].has_fine = false;
        PS_TRY(ps_pipeline_accept(p, n, &(ps_change){.is_proven = is_proven}));
    }
    return PS_OK;
}

ps_status ps_scan_correct(ps_pipeline *p)
{
    ps_window *window = p->window;
    PS_TRY(ps_window_gather(window));
    scan s = {p,    window, window->topology->groups - 1 - window->topology->group, find_peak(p),
              true, PS_OK};
    sweep_own_slices(&s, window->start);
    find_starts(&s);
    sweep_own_slices(&s, window->incoming);
    PS_TRY(ps_agree(window->scope, window->topology->world, s.status));
    PS_TRY(accept_all(&s));
    ps_pipeline_report(p);
    return PS_OK;
}
