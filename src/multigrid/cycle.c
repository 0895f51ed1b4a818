/* The cycle on the coarse levels. */
#include <string.h>

#include "base/threads.h"
#include "multigrid/levels.h"

typedef struct {
    const ps_level *level;
    bool from_zero;
} visit;

static void sweep_forward(void *context, int index, int thread)
{
    (void)thread;
    const visit *v = context;
    const ps_level_part *p = &v->level->parts[index];
    ps_sweep_forward(&p->rows, p->b, p->x, v->from_zero ? NULL : p->change);
}

static void restrict_residual(void *context, int index, int thread)
{
    (void)thread;
    const visit *v = context;
    const ps_level_part *p = &v->level->parts[index], *coarse = &v->level->next->parts[index];
    memset(coarse->b - 1, 0, ((size_t)coarse->piece.count + 1) * sizeof *coarse->b);
    ps_restrict_residual(&p->rows, v->from_zero ? p->x : p->change, p->coarse, coarse->b);
}

static void prolong(void *context, int index, int thread)
{
    (void)thread;
    const visit *v = context;
    const ps_level_part p = v->level->parts[index];
    const double *correction = v->level->next->parts[index].x;
    for (int n = 0; n < p.piece.count; n++)
        p.x[n] += correction[p.coarse[n]];
}

static void sweep_back(void *context, int index, int thread)
{
    (void)thread;
    const ps_level_part *p = &((const visit *)context)->level->parts[index];
    ps_sweep_back(&p->rows, p->b, p->x);
}

static void exchange(const ps_level *level, bool changes)
{
    for (int p = 0; p < level->team.parts; p++)
        level->fields[p].items = changes ? level->parts[p].change : level->parts[p].x;
    ps_exchange_ghosts(&level->team, level->fields, sizeof(double));
}

static void on_parts(visit v, void (*task)(void *, int, int))
{
    ps_parallel_for(v.level->threads, v.level->team.parts, task, &v);
}

static void solve_level(const ps_level *level, int visits, bool once);

static void cycle(visit v, bool once)
{
    const ps_level *level = v.level;
    if (!v.from_zero)
        exchange(level, false);
    on_parts(v, sweep_forward);
    if (!level->next) /* as a rule it has no links */
        return;
    exchange(level, !v.from_zero);
    on_parts(v, restrict_residual);
    solve_level(level->next, level->next->visits, once);
    on_parts(v, prolong);
    exchange(level, false);
    on_parts(v, sweep_back);
}

static void solve_whole(const ps_level *level, int visits, bool once)
{
    MPI_Comm comm = level->team.comm;
    const ps_level_part *whole = level->next->parts, *end = level->parts + level->team.parts;
    const int *starts = level->counts + ps_size(comm);
    double *own = whole->b + starts[ps_rank(comm)];
    for (const ps_level_part *p = level->parts; p < end; own += p++->piece.count)
        memcpy(own, p->b, (size_t)p->piece.count * sizeof *own);
    MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_DOUBLE, whole->b, level->counts, starts, MPI_DOUBLE, comm);
    solve_level(level->next, visits, once);
    own = whole->x + starts[ps_rank(comm)];
    for (const ps_level_part *p = level->parts; p < end; own += p++->piece.count)
        memcpy(p->x, own, (size_t)p->piece.count * sizeof *own);
}

static void solve_level(const ps_level *level, int visits, bool once)
{
    if (level->counts) {
        solve_whole(level, visits, once);
        return;
    }
    if (level->bottom.count) {
        ps_bottom_solve(&level->bottom, level->parts->b, level->parts->x);
        return;
    }
    for (int n = 0; n < (once || !level->next ? 1 : visits); n++)
        cycle((visit){level, n == 0}, once);
}

void ps_levels_clear(const ps_level *first, int count)
{
    for (const ps_level_part *p = first->parts; p < first->parts + first->team.parts; p++)
        for (int m = 0; m < count; m++)
            memset(p->lanes[m].b - 1, 0, ((size_t)p->piece.count + 1) * sizeof(double));
}

void ps_levels_solve(const ps_level *first, int lane, bool once)
{
    for (ps_level_part *p = first->parts; p < first->parts + first->team.parts; p++) {
        p->b = p->lanes[lane].b;
        p->x = p->lanes[lane].x;
    }
    solve_level(first, first->visits, once);
}
