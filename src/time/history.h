/* How the iteration went. Each group notes what it sees, and the groups' notes combine by their
 * maximum. */
#ifndef PS_TIME_HISTORY_H
#define PS_TIME_HISTORY_H

#include "base/log.h"

/* Relative changes below this may be round-off, and are not judged. */
#define PS_ROUND_OFF 1e-10

/* One row per iteration, from 0. All doubles, so that rows reduce and store as an array. */
typedef struct {
    double change;    /* in this window */
    double increment; /* in any window */
    double distance;  /* from the sequential fine solution, of slices that this iteration changed */
    double settled;   /* that distance, of slices that no later iteration changes */
    double reached;   /* 1 if some window ran this iteration */
} ps_iteration;

enum { PS_ITERATION_NUMBERS = sizeof(ps_iteration) / sizeof(double) };

typedef struct {
    ps_iteration *rows;
    int row_count;
    bool unfinished; /* some slice missed the tolerance */

    /* On rank 0, which hears of each iteration as it ends. */
    parasplit_iteration_observer observer;
    void *user;
    bool accepted; /* the observer has seen enough */
    bool troubled; /* the changes grow or stall */
    const char *remedy;
} ps_history;

void ps_history_note(ps_history *history, int iteration, double change, double distance,
                     bool final);

/* Prints the iteration's line and tells the observer. Call it on rank 0. */
void ps_history_report(ps_history *history, ps_log *log, int iteration, double change, double goal);

/* Warns, once, if the reported changes grow or stall above `goal`. */
void ps_history_judge(ps_history *history, ps_log *log, int iteration, double goal);
void ps_history_warn(ps_history *history, ps_log *log, const char *symptom);

void ps_history_next_window(ps_history *history);

/* For combined rows. */
int ps_history_iterations(const ps_history *history);
double ps_history_distance(const ps_history *history, int iteration);

#endif
