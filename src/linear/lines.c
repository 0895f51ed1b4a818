/* Tridiagonal solves along y, the contiguous axis, for groups of PS_LANES lines at a time. */
#include "base/threads.h"
#include "linear/linear.h"
#include "linear/pivot.h"

typedef struct {
    ps_linear base;
    int groups, threads;
    size_t line_count;
    ps_line_factors *factors;
    double *idle_lines; /* zeros, which fill the last group; one each, since tiles are transposed in place */

    ps_vector u; /* while solving */
    ps_hooks hooks;
    int member;
} line_solver;

/* Lanes beyond the last line repeat it. */
static ps_segment line_of(const line_solver *s, int group, int lane)
{
    const ps_space *space = s->base.system.space;
    size_t line = (size_t)group * PS_LANES + (size_t)lane, nz = (size_t)space->nz;
    line = line < s->line_count ? line : s->line_count - 1;
    return (ps_segment){s->base.system.columns.begin + (int)(line / nz), (int)(line % nz), 0,
                        space->stride};
}

/* Tables store equal neighbouring rows once, so addresses tell. */
static bool same_system(const ps_operator *op, ps_segment a, ps_segment b)
{
    const ps_table *tables[] = {op->decay, &op->links[0], &op->links[1]};
    for (int t = 0; t < PS_COUNT(tables); t++)
        if (ps_table_row(tables[t], a.i, a.k).values != ps_table_row(tables[t], b.i, b.k).values)
            return false;
    return true;
}

static void factor_group(const line_solver *s, const ps_operator *op, int group, int lanes,
                         double *values)
{
    double shift = s->base.system.shift, carry[PS_LANES] = {0};
    ps_row decay[PS_LANES], links[2][PS_LANES];
    for (int lane = 0; lane < lanes; lane++) {
        ps_segment at = line_of(s, group, lane);
        decay[lane] = ps_table_row(op->decay, at.i, at.k);
        for (int l = 0; l < 2; l++)
            links[l][lane] = ps_table_row(&op->links[l], at.i, at.k);
    }
    for (size_t j = 0; j < (size_t)op->space->ny; j++, values += (size_t)lanes * PS_LINE_ENTRIES) {
        for (int lane = 0; lane < lanes; lane++) {
            double lower = shift * ps_row_at(links[0][lane], j),
                   upper = shift * ps_row_at(links[1][lane], j);
            double pivot =
                ps_next_pivot(&carry[lane], shift * ps_row_at(decay[lane], j), lower, upper);
            values[PS_PIVOT * lanes + lane] = pivot;
            values[PS_FROM_BEFORE * lanes + lane] = pivot * lower;
            values[PS_FROM_AFTER * lanes + lane] = pivot * upper;
        }
    }
}

/* The storage is sized for the worst case; pages that stay untouched cost nothing. */
static ps_status factor(ps_scope *scope, line_solver *s, const ps_operator *op)
{
    size_t line_size = op->space->stride * PS_LINE_ENTRIES;
    double *storage;
    PS_NEW(scope, storage, (size_t)s->groups * PS_LANES * line_size);
    for (int group = 0; group < s->groups; group++) {
        bool shared = true, repeats = group > 0;
        for (int lane = 0; lane < PS_LANES; lane++) {
            shared &= same_system(op, line_of(s, group, lane), line_of(s, group, 0));
            repeats =
                repeats && same_system(op, line_of(s, group, lane), line_of(s, group - 1, lane));
        }
        s->factors[group] = repeats ? s->factors[group - 1] : (ps_line_factors){storage, shared};
        if (repeats)
            continue;
        factor_group(s, op, group, shared ? 1 : PS_LANES, storage);
        storage += (shared ? 1 : PS_LANES) * line_size;
    }
    return PS_OK;
}

static void solve_group(void *context, int group, int thread)
{
    (void)thread;
    const line_solver *s = context;
    const ps_space *space = s->base.system.space;
    int count = group + 1 < s->groups ? PS_LANES : (int)(s->line_count - (size_t)group * PS_LANES);
    ps_segment at[PS_LANES];
    double *lines[PS_LANES];
    for (int lane = 0; lane < PS_LANES; lane++) {
        at[lane] = line_of(s, group, lane);
        lines[lane] = lane < count ? ps_values(space, s->u, at[lane]) : s->idle_lines + (size_t)lane * space->stride;
        if (lane < count && s->hooks.before)
            s->hooks.before(s->hooks.context, s->member, at[lane]);
    }
    space->kernels->solve_lines(lines, s->factors[group], space->stride);
    for (int lane = 0; lane < ps_min(count, PS_LANES) && s->hooks.after; lane++)
        s->hooks.after(s->hooks.context, s->member, at[lane]);
}

static ps_status solve(ps_linear *solver, const ps_vector *u, int count, ps_hooks hooks)
{
    line_solver *s = (line_solver *)solver;
    s->hooks = hooks;
    for (s->member = 0; s->member < count; s->member++) {
        s->u = u[s->member];
        ps_parallel_for(s->threads, s->groups, solve_group, s);
    }
    return PS_OK;
}

ps_status ps_lines_create(ps_scope *scope, const ps_system *system, const ps_operator *op,
                          ps_linear **solver)
{
    line_solver *s;
    PS_NEW(scope, s, 1);
    *s =
        (line_solver){.base = {solve, *system},
                      .threads = ps_threads_for(system->space, system->columns),
                      .line_count = (size_t)ps_length(system->columns) * (size_t)system->space->nz};
    s->groups = (int)((s->line_count + PS_LANES - 1) / PS_LANES);
    PS_NEW(scope, s->factors, s->groups);
    PS_NEW(scope, s->idle_lines, PS_LANES * system->space->stride);
    *solver = &s->base;
    return factor(scope, s, op);
}
