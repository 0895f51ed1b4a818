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
    PS_NEW(scope, scan->partners, rounds);
    PS_NEW(scope, scan->incoming, space->column_size);
    return PS_OK;
}

/* The ranks `reach` places away, among the first `ranks`. */
static ps_partners partners_at(const ps_scan *scan, int reach, int ranks)
{
    int rank = scan->space->topology->strip_rank, step = scan->direction * reach;
    return (ps_partners){scan->position >= reach && scan->position < ranks ? rank - step
                                                                           : MPI_PROC_NULL,
                         scan->position + reach < ranks ? rank + step : MPI_PROC_NULL};
}

/* Returns whether a column came in. */
static bool pass_on(const ps_scan *scan, const double *column, ps_partners partners)
{
    ps_topology *topology = scan->space->topology;
    int size = (int)scan->space->column_size;
    MPI_Sendrecv(column, size, MPI_DOUBLE, partners.to, TAG, scan->incoming, size, MPI_DOUBLE,
                 partners.from, TAG, topology->strip, MPI_STATUS_IGNORE);
    topology->strip_bytes += partners.to != MPI_PROC_NULL ? (double)size * sizeof *column : 0;
    return partners.from != MPI_PROC_NULL;
}

/* Where what comes in has faded on every line, the two ranks need not wait for each other. */
static ps_partners drop_if_faded(const ps_scan *scan, const double *factor, ps_partners partners)
{
    int wanted = 0, asked = 0;
    for (size_t n = 0; n < scan->space->column_size; n++)
        wanted |= factor[n] > PS_NEGLIGIBLE;
    MPI_Sendrecv(&wanted, 1, MPI_INT, partners.from, TAG, &asked, 1, MPI_INT, partners.to, TAG,
                 scan->space->topology->strip, MPI_STATUS_IGNORE);
    return (ps_partners){wanted ? partners.from : MPI_PROC_NULL,
                         asked ? partners.to : MPI_PROC_NULL};
}

/* Nobody needs the last rank's v, so it sits the doubling out. */
void ps_scan_prepare(ps_scan *scan)
{
    size_t size = scan->space->column_size;
    double *factor = scan->factors;
    for (int reach = 1; reach < scan->ranks - 1; reach *= 2, factor += size) {
        ps_partners partners = partners_at(scan, reach, scan->ranks - 1);
        if (pass_on(scan, factor, partners))
            scan->space->kernels->add_product(factor + size, ps_row_of(factor), scan->incoming,
                                              size);
        scan->partners[scan->rounds++] = drop_if_faded(scan, factor, partners);
    }
}

void ps_scan_run(const ps_scan *scan, double *own)
{
    size_t size = scan->space->column_size;
    const double *factor = scan->factors;
    for (int round = 0; round < scan->rounds; round++, factor += size)
        if (pass_on(scan, own, scan->partners[round]))
            scan->space->kernels->add_product(own, ps_row_of(factor), scan->incoming, size);
    (void)pass_on(scan, own, partners_at(scan, 1, scan->ranks));
}
