/* Where a rank's time goes. */
#ifndef PS_BASE_CLOCK_H
#define PS_BASE_CLOCK_H

#include "base/scope.h"

/* PS_OTHER is arithmetic on whole states. */
typedef enum {
    PS_SETUP,
    PS_FINE,
    PS_COARSE,
    PS_WAIT,
    PS_OUTPUT,
    PS_OTHER,
    PS_ACTIVITIES
} ps_activity;

extern const char *const ps_activity_names[PS_ACTIVITIES];

/* All doubles, so that a trace travels as an array of them. */
typedef struct {
    double activity, begin, end;
} ps_event;

typedef struct {
    double origin, since, seconds[PS_ACTIVITIES];
    ps_activity current;
    ps_event *trace; /* NULL unless tracing */
    int events, room;
} ps_clock;

ps_clock ps_clock_start(void);

/* Keeps the first 100,000 events from now on. */
ps_status ps_clock_trace(ps_scope *scope, ps_clock *clock);

/* Charges the time from now on to `activity`, and returns the one before. */
ps_activity ps_clock_switch(ps_clock *clock, ps_activity activity);

double ps_clock_elapsed(const ps_clock *clock);

#endif
