#include "linear/seams.h"

#include <string.h>

ps_status ps_seams_create(ps_scope *scope, int ranks, ps_seams *seams)
{
    const ps_space *space = seams->space;
    for (ps_part *part = seams->parts; part < seams->parts + seams->count; part++) {
        double **columns[] = {&part->first_x, &part->y_before, &part->x_after,
                              &part->inflow,  &part->outflow,  &part->reflection};
        for (int c = 0; c < PS_COUNT(columns); c++)
            PS_NEW(scope, *columns[c], space->column_size);
    }
    seams->spans_ranks = ranks > 1;
    if (!seams->spans_ranks)
        return PS_OK;
    PS_NEW(scope, seams->own, space->column_size);
    PS_TRY(ps_scan_create(scope, space, ranks, 1, &seams->rightward));
    return ps_scan_create(scope, space, ranks, -1, &seams->leftward);
}

void ps_seams_prepare(ps_seams *seams)
{
    if (!seams->spans_ranks)
        return;
    for (size_t n = 0; n < seams->space->column_size; n++) {
        double *in = &seams->rightward.factors[n], *out = &seams->leftward.factors[n];
        *in = *out = 1;
        for (const ps_part *part = seams->parts; part < seams->parts + seams->count; part++) {
            *in *= part->inflow[n];
            *out *= part->outflow[n];
        }
    }
    ps_scan_prepare(&seams->rightward);
    ps_scan_prepare(&seams->leftward);
}

/* out = own + factor in */
static void recur(const ps_seams *seams, double *out, const double *own, const double *factor,
                  const double *in)
{
    size_t size = seams->space->column_size;
    seams->space->kernels->add_product(memcpy(out, own, size * sizeof *out), ps_row_of(factor), in,
                                       size);
}

/* The parts in the order of one recurrence: y to the right, or x to the left. */
static double *incoming(const ps_seams *seams, bool rightward, int n)
{
    if (n == seams->count)
        return seams->own;
    return rightward ? seams->parts[n].y_before : seams->parts[seams->count - 1 - n].x_after;
}

static void follow(const ps_seams *seams, bool rightward, int count)
{
    for (int n = 0; n < count; n++) {
        const ps_part *part = &seams->parts[rightward ? n : seams->count - 1 - n];
        recur(seams, incoming(seams, rightward, n + 1), rightward ? part->last_y : part->first_x,
              rightward ? part->inflow : part->outflow, incoming(seams, rightward, n));
    }
}

static void settle(const ps_seams *seams, bool rightward)
{
    size_t bytes = seams->space->column_size * sizeof(double);
    if (seams->spans_ranks) {
        const ps_scan *scan = rightward ? &seams->rightward : &seams->leftward;
        memset(incoming(seams, rightward, 0), 0, bytes);
        follow(seams, rightward, seams->count);
        ps_scan_run(scan, seams->own);
        memcpy(incoming(seams, rightward, 0), scan->incoming, bytes);
    }
    follow(seams, rightward, seams->count - 1);
}

void ps_seams_settle(const ps_seams *seams)
{
    size_t size = seams->space->column_size;
    const ps_part *end = seams->parts + seams->count;
    settle(seams, true);
    for (const ps_part *part = seams->parts; part < end; part++)
        seams->space->kernels->add_product(part->first_x, ps_row_of(part->reflection),
                                           part->y_before, size);
    settle(seams, false);
    for (const ps_part *part = seams->parts; part < end; part++)
        memset(part->first_x, 0, size * sizeof(double));
}
