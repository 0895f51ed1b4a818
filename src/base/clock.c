#include "base/clock.h"

const char *const ps_activity_names[PS_ACTIVITIES] = {"setup", "fine",   "coarse",
                                                      "wait",  "output", "other"};

ps_clock ps_clock_start(void)
{
    return (ps_clock){.origin = MPI_Wtime(), .current = PS_SETUP};
}

ps_status ps_clock_trace(ps_scope *scope, ps_clock *clock)
{
    enum { MOST_EVENTS = 100000 };
    PS_NEW(scope, clock->trace, MOST_EVENTS);
    clock->room = MOST_EVENTS;
    return PS_OK;
}

double ps_clock_elapsed(const ps_clock *clock)
{
    return MPI_Wtime() - clock->origin;
}

ps_activity ps_clock_switch(ps_clock *clock, ps_activity activity)
{
    ps_activity before = clock->current;
    double now = ps_clock_elapsed(clock);
    clock->seconds[before] += now - clock->since;
    if (clock->events < clock->room && before != PS_OTHER)
        clock->trace[clock->events++] = (ps_event){before, clock->since, now};
    clock->since = now;
    clock->current = activity;
    return before;
}
