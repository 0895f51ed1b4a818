/* What a run tells its user. Only the rank that speaks prints anything. */
#ifndef PS_BASE_LOG_H
#define PS_BASE_LOG_H

#include "base/scope.h"

typedef struct {
    bool speaks, quiet;
    parasplit_log_observer observer; /* takes the place of printing */
    void *user;
    bool terminal, bar_shown;
    char phase[64];
    double phase_began, last_shown;
} ps_log;

ps_log ps_log_open(bool speaks, bool quiet);
void ps_say(ps_log *log, const char *format, ...) PS_PRINTF(2);
void ps_warn(ps_log *log, const char *format, ...) PS_PRINTF(2);

/* Names the work that ps_progress reports on. */
void ps_phase(ps_log *log, const char *format, ...) PS_PRINTF(2);

/* Shows a bar on a terminal and an occasional line in a log; nothing if the phase is short. */
void ps_progress(ps_log *log, double fraction_done);

typedef struct {
    char text[32];
} ps_quantity;

ps_quantity ps_duration(double seconds);
ps_quantity ps_bytes(double bytes);

#endif
