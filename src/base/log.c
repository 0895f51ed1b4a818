#include "base/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { BAR_WIDTH = 30 };
static const double BAR_SECONDS = 0.5, LINE_SECONDS = 10;

/* Open MPI gives each rank a pseudo-terminal even when its own output goes to a file, so there it
 * is the launcher's output that counts. */
static bool output_is_terminal(void)
{
    if (!isatty(STDOUT_FILENO))
        return false;
    if (!getenv("OMPI_COMM_WORLD_SIZE"))
        return true;
    char link[64], target[64] = "";
    ps_print(link, sizeof link, "/proc/%d/fd/1", (int)getppid());
    return readlink(link, target, sizeof target - 1) > 0 &&
           (strstr(target, "/dev/pts/") || strstr(target, "/dev/tty"));
}

ps_log ps_log_open(bool speaks, bool quiet)
{
    return (ps_log){.speaks = speaks, .quiet = quiet, .terminal = speaks && output_is_terminal()};
}

/* A log that cannot be written is no reason to lose a run, so write errors are ignored. */
static void print_line(ps_log *log, parasplit_log_kind kind, const char *format, va_list arguments)
{
    FILE *stream = kind == PARASPLIT_WARNING ? stderr : stdout;
    char text[2048];
    (void)vsnprintf(text, sizeof text, format, arguments);
    if (log->observer) {
        log->observer(log->user, kind, text);
        return;
    }
    if (log->bar_shown) {
        (void)fputs("\r\033[K", stdout);
        (void)fflush(stdout);
        log->bar_shown = false;
    }
    (void)fprintf(stream, "%s%s\n", kind == PARASPLIT_WARNING ? "warning: " : "", text);
    (void)fflush(stream);
}

void ps_say(ps_log *log, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (log->speaks && !log->quiet)
        print_line(log, PARASPLIT_LINE, format, arguments);
    va_end(arguments);
}

void ps_warn(ps_log *log, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (log->speaks)
        print_line(log, PARASPLIT_WARNING, format, arguments);
    va_end(arguments);
}

void ps_phase(ps_log *log, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(log->phase, sizeof log->phase, format, arguments);
    va_end(arguments);
    log->phase_began = log->last_shown = MPI_Wtime();
}

static void draw_bar(ps_log *log, double fraction_done, const char *remaining)
{
    char bar[BAR_WIDTH + 1] = "", text[192];
    for (int i = 0; i < BAR_WIDTH; i++)
        bar[i] = i < fraction_done * BAR_WIDTH ? '#' : '.';
    ps_print(text, sizeof text, "%s [%s] %3.0f%%, %s left", log->phase, bar, 100 * fraction_done,
             remaining);
    if (log->observer) {
        log->observer(log->user, PARASPLIT_PROGRESS, text);
        return;
    }
    (void)printf("\r%s\033[K", text);
    (void)fflush(stdout);
    log->bar_shown = true;
}

void ps_progress(ps_log *log, double fraction_done)
{
    if (!log->speaks || log->quiet || fraction_done <= 0)
        return;
    double now = MPI_Wtime(), elapsed = now - log->phase_began;
    bool as_bar = log->terminal || log->observer;
    /* Lines grow rarer as a phase lasts, so that a day's run leaves a few dozen. */
    double pause = as_bar ? BAR_SECONDS : LINE_SECONDS + elapsed / 8;
    if (now - log->last_shown < pause)
        return;
    log->last_shown = now;
    ps_quantity remaining = ps_duration(elapsed * (1 - fraction_done) / fraction_done);
    if (as_bar)
        draw_bar(log, fraction_done, remaining.text);
    else
        ps_say(log, "%s: %.0f%%, %s left", log->phase, 100 * fraction_done, remaining.text);
}

ps_quantity ps_duration(double seconds)
{
    ps_quantity out;
    if (seconds < 120)
        ps_print(out.text, sizeof out.text, "%.3g s", seconds);
    else if (seconds < 7200)
        ps_print(out.text, sizeof out.text, "%.1f min", seconds / 60);
    else
        ps_print(out.text, sizeof out.text, "%.1f h", seconds / 3600);
    return out;
}

ps_quantity ps_bytes(double bytes)
{
    static const char *const units[] = {"B", "kB", "MB", "GB", "TB", "PB"};
    int unit = 0;
    for (; bytes >= 999.5 && unit + 1 < PS_COUNT(units); unit++)
        bytes /= 1000;
    ps_quantity out;
    ps_print(out.text, sizeof out.text, "%.3g %s", bytes, units[unit]);
    return out;
}
