#include "linear/scan.h"

enum { TAG = 1 };

ps_status ps_scan_create(ps_scope *scope, const ps_space *space, int ranks, int direction,
                         ps_scan *scan)
{
    int rank = space->topology->strip_rank;
    size_t rounds = 1;
    for (int reach = 1; reach < ranks - 1; reach *= 2)
        rounds++;
    *scan = (ps_scan){space, ranks, direction, .position = direction > 0 ? rank : ranks - 1 - rank};
    PS_NEW(scope, scan->factors, rounds * space->column_size);
    PS_NEW(scope, scan->incoming, space->column_size);
    return PS_OK;
}

/* Sends a column `reach` ranks on, among the first `ranks`. Returns whether one came in. */
static bool pass_on(const ps_scan *scan, const double *column, int reach, int ranks)
{
    ps_topology *topology = scan->space->topology;
    bool sends = scan->position + reach < ranks,
         receives = scan->position >= reach && scan->position < ranks;
    int size = (int)scan->space->column_size, step = scan->direction * reach;
    MPI_Sendrecv(column, size, MPI_DOUBLE, sends ? topology->strip_rank + step : MPI_PROC_NULL, TAG,
                 scan->incoming, size, MPI_DOUBLE,
                 receives ? topology->strip_rank - step : MPI_PROC_NULL, TAG, topology->strip,
                 MPI_STATUS_IGNORE);
    topology->strip_bytes += sends ? (double)size * sizeof *column : 0;
    return receives;
}

/* Nobody needs the last rank's v, so it sits the doubling out. */
void ps_scan_prepare(const ps_scan *scan)
{
    size_t size = scan->space->column_size;
    double *factor = scan->factors;
    for (int reach = 1; reach < scan->ranks - 1; reach *= 2, factor += size)
        if (pass_on(scan, factor, reach, scan->ranks - 1))
            scan->space->kernels->add_product(factor + size, ps_row_of(factor), scan->incoming,
                                              size);
}

void ps_scan_run(const ps_scan *scan, double *own)
{
    size_t size = scan->space->column_size;
    const double *factor = scan->factors;
    for (int reach = 1; reach < scan->ranks - 1; reach *= 2, factor += size)
        if (pass_on(scan, own, reach, scan->ranks - 1))
            scan->space->kernels->add_product(own, ps_row_of(factor), scan->incoming, size);
    (void)pass_on(scan, own, 1, scan->ranks);
}
