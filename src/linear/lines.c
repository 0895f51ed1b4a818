/* Tridiagonal solves along y, the contiguous axis, for groups of PS_LANES lines at a time. */
#include "linear/directions.h"
#include "linear/pivot.h"

typedef struct {
    ps_linear base;
    int groups; /* in a bundle */
    ps_line_factors *factors;
    double *idle_lines; /* zeros for each thread and lane, which fill a bundle's last group */
} line_solver;

/* Lanes beyond the last line of a bundle repeat it. */
static ps_site line_of(const line_solver *s, int group, int lane)
{
    ps_range bundle = ps_bundle(&s->base.system, group / s->groups);
    int nz = s->base.system.space->nz;
    int line = ps_min(group % s->groups * PS_LANES + lane, ps_length(bundle) * nz - 1);
    return (ps_site){bundle.begin + line / nz, line % nz, 0};
}

/* Tables store equal neighbouring rows once, so addresses tell. */
static bool same_system(const ps_operator *op, ps_site a, ps_site b)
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
    double shift = s->base.shift, carry[PS_LANES] = {0};
    ps_row decay[PS_LANES], links[2][PS_LANES];
    for (int lane = 0; lane < lanes; lane++) {
        ps_site at = line_of(s, group, lane);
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
static ps_status update(ps_linear *solver, const ps_operator *op)
{
    line_solver *s = (line_solver *)solver;
    size_t line_size = op->space->stride * PS_LINE_ENTRIES;
    double *storage;
    int groups = s->groups * ps_bundle_count(&s->base.system);
    PS_NEW(&solver->values, storage, (size_t)groups * PS_LANES * line_size);
    for (int group = 0; group < groups; group++) {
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

static void solve_bundle(const ps_linear *solver, ps_vector u, ps_range bundle, int thread)
{
    const line_solver *s = (const line_solver *)solver;
    const ps_space *space = solver->system.space;
    const ps_line_factors *factors =
        s->factors + (size_t)ps_bundle_of(&solver->system, bundle.begin) * (size_t)s->groups;
    size_t count = (size_t)ps_length(bundle) * (size_t)space->nz;
    double *first = ps_column(u, bundle.begin), *lines[PS_LANES];
    double *idle = s->idle_lines + (size_t)thread * PS_LANES * space->stride;
    for (size_t line = 0; line < count; factors++) {
        for (size_t lane = 0; lane < PS_LANES; lane++, line++)
            lines[lane] = line < count ? first + line * space->stride : idle + lane * space->stride;
        space->kernels->solve_lines(lines, *factors, space->stride);
    }
}

ps_status ps_lines_set_up(ps_scope *scope, const ps_system *system, ps_linear **solver)
{
    const ps_space *space = system->space;
    line_solver *s;
    PS_NEW(scope, s, 1);
    s->base = (ps_linear){*system, .update = update, .solve_bundle = solve_bundle};
    s->groups = (ps_bundle_width(space) * space->nz + PS_LANES - 1) / PS_LANES;
    PS_NEW(scope, s->factors, s->groups * ps_bundle_count(system));
    PS_NEW(scope, s->idle_lines, (size_t)space->threads * PS_LANES * space->stride);
    *solver = &s->base;
    return PS_OK;
}
