#include "space/split.h"

#include <math.h>

/* The two subdomains along one axis. */
typedef struct {
    double *rho[2];
    ps_range *strips[2];
} axis_cut;

/* The weight of the piece that follows a cut. Rounding must not make a strip touch one more node.
 */
static double rising_weight(double position, double cut, double overlap)
{
    double r = (position - cut) / overlap + 0.5;
    if (r < 1e-9 || r > 1 - 1e-9)
        return r > 0.5;
    return sin(M_PI / 2 * r) * sin(M_PI / 2 * r);
}

/* Half cell p is node p / 2 if p is even, and else the middle of the cell after that node. On a
 * periodic axis the seam is a cut too. All cuts move back, so that only the very first strip
 * crosses the seam, with columns before 0, and states lie within the first period. */
static void weigh_half_cells(axis_cut *cut, int cells, int q, double overlap, bool periodic)
{
    double moved = periodic ? overlap / 2 + 1.0 / cells : 0;
    for (int p = 0; p <= 2 * cells - periodic; p++) {
        double position = p / (2.0 * cells) + moved;
        int next = ps_min(ps_max((int)(position * 2 * q + 0.5), 1), 2 * q - !periodic);
        double rising = rising_weight(position, next / (2.0 * q), overlap);
        for (int piece = next - 1; piece <= next; piece++) {
            double weight = piece == next ? rising : 1 - rising;
            int turn = piece == 2 * q ? cells : 0;
            ps_range *strip = &cut->strips[piece % 2][piece / 2 % q];
            cut->rho[piece % 2][p] = weight;
            if (weight > 0)
                *strip = ps_hull(*strip, (ps_range){p / 2 - turn, (p + 1) / 2 + 1 - turn});
        }
    }
    for (int side = 0; periodic && side < 2; side++)
        cut->rho[side][2 * (size_t)cells] = cut->rho[side][0];
}

static bool clip_strips(axis_cut *cut, int q, ps_range unknowns, bool periodic)
{
    bool apart = true;
    for (int side = 0; side < 2; side++) {
        ps_range *strips = cut->strips[side];
        if (periodic)
            apart &= strips[q - 1].end <= strips[0].begin + ps_length(unknowns) &&
                     (side == 0 || ps_covers(unknowns, ps_hull(strips[0], strips[q - 1])));
        for (int s = 0; s < q; s++) {
            apart &= s + 1 == q || strips[s].end <= strips[s + 1].begin;
            if (!periodic)
                strips[s] = ps_intersect(strips[s], unknowns);
            apart &= ps_length(strips[s]) > 0;
        }
    }
    return apart;
}

static ps_status refuse_touching(ps_scope *scope, const ps_case *problem, const char *section,
                                 int axis, int q)
{
    int cells = problem->grid.cells[axis];
    double most = 0.5 / q - 2.0 / cells;
    if (most <= 0)
        return ps_refuse_key(
            scope, problem, section, "strips",
            "strips of one subdomain touch: %d of them need more than %d cells along %c, not %d", q,
            4 * q, 'x' + axis, cells);
    double unit = pow(10, floor(log10(most)) - 1);
    return ps_refuse_key(
        scope, problem, section, "overlap",
        "strips of one subdomain touch; with strips = %d along %c use at most %.2g", q, 'x' + axis,
        floor(most / unit) * unit);
}

static ps_status cut_axis(ps_scope *scope, const ps_case *problem, const char *section,
                          const ps_stepping *stepping, int axis, axis_cut *cut)
{
    int q = stepping->strips.along[axis], cells = problem->grid.cells[axis];
    bool periodic = ps_is_periodic(&problem->grid, axis);
    if (periodic && axis != PS_X)
        return ps_refuse_key(
            scope, problem, section, "strips",
            "a box cannot reach across the seam of the periodic %c, so its subdomains "
            "would not overlap there; give fewer counts",
            'x' + axis);
    for (int side = 0; side < 2; side++) {
        PS_NEW(scope, cut->rho[side], 2 * cells + 1);
        PS_NEW(scope, cut->strips[side], q);
    }
    weigh_half_cells(cut, cells, q, stepping->overlap, periodic);
    bool apart = clip_strips(cut, q, ps_unknowns(problem).along[axis], periodic);
    return apart && ((q == 1 && !periodic) || stepping->overlap <= 0.5 / q)
               ? PS_OK
               : refuse_touching(scope, problem, section, axis, q);
}

/* A rank takes neighbouring strips of both subdomains. Its border lies at the start of the next
 * rank's strips in the first, and at the end of its own in the second: one overlap apart. */
static void deal_strips(const ps_range *strips, int q, int side, int ranks, ps_range all,
                        ps_range *owned)
{
    int before = ps_min(strips[0].begin, 0), border = all.begin + before;
    all.end += before;
    for (int rank = 0; rank < ranks; rank++) {
        int next = ps_share(q, ranks, rank).end;
        owned[rank] = (ps_range){border, all.end};
        if (next < q)
            owned[rank].end = side ? strips[next - 1].end : strips[next].begin;
        border = owned[rank].end;
    }
}

static ps_status split_by_subdomain(ps_scope *scope, const ps_case *problem, const char *section,
                                    const ps_stepping *stepping, int ranks, ps_split *split)
{
    axis_cut cuts[PS_AXES];
    ps_range *owned[2];
    int cut_axes = stepping->strips.count, q = stepping->strips.along[PS_X];
    for (int axis = 0; axis < cut_axes; axis++)
        PS_TRY(cut_axis(scope, problem, section, stepping, axis, &cuts[axis]));
    split->count = 1 << cut_axes;
    split->working_ranks = ps_min(split->working_ranks, q);
    for (int side = 0; side < 2 && cut_axes > 0; side++) {
        PS_NEW(scope, owned[side], ranks);
        deal_strips(cuts[PS_X].strips[side], q, side, split->working_ranks,
                    ps_unknowns(problem).along[PS_X], owned[side]);
    }
    for (int j = 0; j < split->count; j++) {
        ps_stage *stage = &split->stages[j];
        for (int axis = 0; axis < cut_axes; axis++) {
            stage->term.rho[axis] = cuts[axis].rho[j >> axis & 1];
            stage->strips[axis] = cuts[axis].strips[j >> axis & 1];
            stage->strip_count[axis] = stepping->strips.along[axis];
            stage->owned = owned[j & 1];
        }
    }
    return PS_OK;
}

static ps_status split_evenly(ps_scope *scope, ps_range all, int ranks, ps_split *split)
{
    ps_range *owned;
    PS_NEW(scope, owned, ranks);
    for (int rank = 0; rank < split->working_ranks; rank++) {
        ps_range share = ps_share(ps_length(all), split->working_ranks, rank);
        owned[rank] = (ps_range){all.begin + share.begin, all.begin + share.end};
    }
    for (int j = 0; j < split->count; j++)
        split->stages[j].owned = owned;
    split->stages[0].sharing_ranks = split->working_ranks;
    return PS_OK;
}

ps_status ps_split_create(ps_scope *scope, const ps_case *problem, const char *section,
                          const ps_stepping *stepping, int ranks, int usable, ps_split *split)
{
    ps_box *box;
    PS_NEW(scope, box, 1);
    *box = ps_unknowns(problem);
    bool by_axis = stepping->splitting == PS_DIMENSIONAL;
    *split = (ps_split){.count = by_axis ? problem->grid.dims : 1,
                        .working_ranks = ps_min(usable, ps_length(box->along[PS_X]))};
    for (int j = 0; j < PS_MOST_TERMS; j++)
        split->stages[j] =
            (ps_stage){.term.axis = by_axis ? j : PS_ALL_AXES,
                       .strip_count = {1, 1, 1},
                       .strips = {&box->along[PS_X], &box->along[PS_Y], &box->along[PS_Z]},
                       .sharing_ranks = 1};
    if (stepping->splitting == PS_DD)
        return split_by_subdomain(scope, problem, section, stepping, ranks, split);
    return split_evenly(scope, box->along[PS_X], ranks, split);
}

ps_range ps_split_hull(const ps_split *split, int rank)
{
    return ps_hull(split->stages[0].owned[rank], split->stages[split->count - 1].owned[rank]);
}

static ps_range strips_within(const ps_stage *stage, ps_range columns)
{
    ps_range found = {0, 0};
    for (int s = 0; s < stage->strip_count[PS_X]; s++)
        if (ps_covers(columns, stage->strips[PS_X][s]))
            found = ps_hull(found, (ps_range){s, s + 1});
    return found;
}

int ps_stage_block_count(const ps_stage *stage, ps_range columns)
{
    return ps_length(strips_within(stage, columns)) * stage->strip_count[PS_Y] *
           stage->strip_count[PS_Z];
}

ps_box ps_stage_block(const ps_stage *stage, ps_range columns, int index)
{
    int along_y = stage->strip_count[PS_Y], along_z = stage->strip_count[PS_Z];
    return (ps_box){
        {stage->strips[PS_X][strips_within(stage, columns).begin + index / along_y / along_z],
         stage->strips[PS_Y][index % along_y], stage->strips[PS_Z][index / along_y % along_z]}};
}
