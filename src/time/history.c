#include "time/history.h"

#include <math.h>

void ps_history_note(ps_history *history, int iteration, double change, double distance, bool final)
{
    ps_iteration *row = &history->rows[iteration];
    row->change = fmax(row->change, change);
    row->increment = fmax(row->increment, change);
    row->distance = fmax(row->distance, distance);
    row->settled = fmax(row->settled, final ? distance : 0);
    row->reached = 1;
}

void ps_history_report(ps_history *history, ps_log *log, int iteration, double change, double goal)
{
    ps_history_note(history, iteration, change, 0, false);
    if (iteration == 0) {
        ps_say(log, "iteration   0: coarse sweep");
        return;
    }
    if (goal > 0)
        ps_say(log, "iteration %3d: largest change %.3e (goal %.1e)", iteration, change, goal);
    else
        ps_say(log, "iteration %3d: largest change %.3e", iteration, change);
    if (history->observer && !history->accepted)
        history->accepted = history->observer(history->user, iteration, change) != 0;
}

void ps_history_warn(ps_history *history, ps_log *log, const char *symptom)
{
    if (!history->troubled)
        ps_warn(log, "the iteration %s; %s", symptom, history->remedy);
    history->troubled = true;
}

void ps_history_judge(ps_history *history, ps_log *log, int iteration, double goal)
{
    const ps_iteration *row = &history->rows[iteration];
    if (row->change <= goal)
        return;
    if (iteration >= 3 && row->change > row[-1].change && row[-1].change > row[-2].change)
        ps_history_warn(history, log, "diverges: its changes grow");
    else if (iteration >= 5 && row->change > row[-4].change)
        ps_history_warn(history, log, "diverges: its changes are larger than four iterations ago");
    else if (iteration >= 5 && row->change > row[-4].change / 2)
        ps_history_warn(history, log, "stalls: four iterations did not halve its changes");
}

void ps_history_next_window(ps_history *history)
{
    for (int k = 0; k < history->row_count && history->rows[k].reached != 0; k++)
        history->rows[k].change = 0;
}

int ps_history_iterations(const ps_history *history)
{
    int iterations = 0;
    while (iterations + 1 < history->row_count && history->rows[iterations + 1].reached != 0)
        iterations++;
    return iterations;
}

double ps_history_distance(const ps_history *history, int iteration)
{
    double distance = history->rows[iteration].distance;
    for (int k = 0; k < iteration; k++)
        distance = fmax(distance, history->rows[k].settled);
    return distance;
}
