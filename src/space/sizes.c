#include "space/sizes.h"

#include <math.h>

/* The network: a message's seconds, and bytes per second. */
static const double LATENCY = 2e-6, BANDWIDTH = 10e9;

/* Seconds on one core: for a value in a pass over cached or uncached memory, and for each line. */
static const double CACHED_PASS = 0.20e-9, UNCACHED_PASS = 0.27e-9, LINE = 20e-9;
static const double CACHED_VALUES = 1e5;

ps_sizes ps_sizes_of(const ps_case *problem, const ps_survey *survey, int threads, bool transformed)
{
    ps_box box = ps_unknowns(problem);
    double values = (double)ps_padded(ps_length(box.along[PS_Y])) * ps_length(box.along[PS_Z]);
    return (ps_sizes){survey,
                      box,
                      problem->grid.dims,
                      threads,
                      transformed,
                      problem->grid.periodic,
                      values * sizeof(double)};
}

double ps_values_in(const ps_sizes *sizes, double columns)
{
    return columns * sizes->column_bytes / sizeof(double);
}

/* A table costs a whole field only if its rows differ along their length and from each other. */
double ps_table_bytes(const ps_sizes *sizes, unsigned varies, double count, ps_range columns)
{
    double rows = (double)ps_length(columns) * ps_length(sizes->unknowns.along[PS_Z]);
    double distinct_columns = 0;
    if (varies >> PS_Y & 1 && varies >> PS_X & 1)
        distinct_columns = ps_length(columns);
    else if (varies >> PS_Y & 1 && varies >> PS_Z & 1)
        distinct_columns = 1;
    return count * (rows * sizeof(ps_row) + distinct_columns * sizes->column_bytes);
}

/* Threads share a rank's memory channels, so they gain a little less than their number. */
double ps_thread_gain(const ps_sizes *sizes, double columns)
{
    double busy = fmin(sizes->threads, ps_values_in(sizes, columns) / PS_NODES_PER_THREAD);
    return pow(fmax(busy, 1), 0.85);
}

double ps_pass_seconds(const ps_sizes *sizes, double columns)
{
    double values = ps_values_in(sizes, columns);
    double lines = columns * ps_length(sizes->unknowns.along[PS_Z]);
    double each = values > CACHED_VALUES ? UNCACHED_PASS : CACHED_PASS;
    return (values * each + lines * LINE) / ps_thread_gain(sizes, columns);
}

double ps_message_seconds(double bytes)
{
    return LATENCY + bytes / BANDWIDTH;
}
