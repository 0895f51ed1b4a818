#include "multigrid/krylov.h"

#include <float.h>
#include <string.h>

#include "multigrid/passes.h"

enum { MOST_ITERATIONS = 100, SLOTS = PS_KEPT_SOLUTIONS };

/* One solve in single precision gains no more than this. */
static const double PRECISION = 1e-6;

static ps_status create_lane(ps_scope *scope, const ps_lattice *l, ps_lane *lane)
{
    float **vectors[SLOTS + 3] = {[SLOTS] = &lane->r, &lane->z, &lane->p};
    for (int s = 0; s < SLOTS; s++)
        vectors[s] = &lane->solutions[s];
    PS_TRY(ps_lattice_vectors(scope, l, vectors, PS_COUNT(vectors)));
    PS_NEW(scope, lane->column_scales, ps_length(l->columns));
    PS_NEW(scope, lane->scratch, 2 * (size_t)l->team.parts * l->half);
    PS_NEW(scope, lane->partials, l->team.parts);
    lane->decline = PS_FIRST_DECLINE;
    return PS_OK;
}

ps_status ps_krylov_create(ps_scope *scope, const ps_region *region, const ps_stage *stage,
                           int lanes, ps_krylov *k)
{
    PS_TRY(ps_lattice_create(scope, region, stage, &k->lattice));
    PS_NEW(scope, k->coarse, (size_t)ps_length(k->lattice.columns) * k->lattice.half);
    k->lane_count = lanes;
    for (int m = 0; m < lanes; m++)
        PS_TRY(create_lane(scope, &k->lattice, &k->lanes[m]));
    return PS_OK;
}

static ps_status describe(ps_scope *scope, const ps_krylov *k, ps_graph **graphs, int ***maps)
{
    const ps_lattice *l = &k->lattice;
    PS_NEW(scope, *graphs, l->team.parts);
    PS_NEW(scope, *maps, l->team.parts);
    PS_TRY(ps_lattice_graphs(scope, l, k->first_shift, *graphs));
    for (int p = 0; p < l->team.parts; p++)
        PS_NEW(scope, (*maps)[p], (*graphs)[p].piece.count);
    return PS_OK;
}

ps_status ps_krylov_assemble(ps_scope *scope, ps_krylov *k, const ps_operator *op, double shift)
{
    PS_TEMPORARY(temporary, scope);
    ps_lattice *l = &k->lattice;
    ps_graph *graphs = NULL;
    int **maps = NULL;
    k->first_shift = shift;
    ps_lattice_assemble(l, op, shift);
    PS_TRY(ps_agree(scope, l->team.comm, describe(&temporary, k, &graphs, &maps)));
    PS_TRY(ps_levels_create(scope, &l->team, graphs, l->space->grid->dims, maps, &k->levels));
    PS_TRY(ps_agree(scope, l->team.comm, ps_levels_add_lanes(scope, k->levels, k->lane_count)));
    for (int p = 0; p < l->team.parts; p++) {
        const int *map = maps[p];
        for (int i = l->parts[p].begin; i < l->parts[p].end; i++, map += l->nodes) {
            int *coarse = k->coarse + (size_t)(i - l->columns.begin) * l->half;
            for (int h = 0, n = ps_parity(i, PS_RED); h < (int)l->half; h++, n += 2)
                coarse[h] = n < l->nodes ? map[n] : -1;
        }
    }
    ps_krylov_shift(k, shift);
    return PS_OK;
}

void ps_krylov_shift(ps_krylov *k, double shift)
{
    k->fits = ps_lattice_shift(&k->lattice, shift);
    ps_levels_shift(k->levels, k->first_shift / shift);
    for (int m = 0; m < k->lane_count; m++)
        k->lanes[m].gram = (ps_gram){.newest = 0};
}

/* The common scale is not known yet, so each column takes its own. */
void ps_krylov_load(const ps_krylov *k, ps_lane *lane, int part, int i, double *column)
{
    const ps_lattice *l = &k->lattice;
    const ps_space *space = l->space;
    size_t even = ps_half_at(l, i, 0);
    double largest = 0;
    for (int row = 0; row < space->nz; row++) {
        double *values = column + (size_t)row * space->stride;
        ps_row masses = ps_table_row(&l->masses, i, row);
        if (masses.values == ps_zero_row.values)
            continue;
        space->kernels->map(PS_MAP_MULTIPLY, values, ps_row_of(values), masses, space->stride);
        largest = fmax(largest, space->kernels->largest(values, space->stride));
    }
    largest = largest > DBL_MIN ? largest : 0;
    if (space->grid->periodic) /* the last solve left residuals on the nodes without mass */
        memset(lane->r + even, 0, 2 * l->half * sizeof *lane->r);
    for (ps_site at = {i, 0, part}; at.k < space->nz; at.k++)
        if (ps_table_row(&l->masses, i, at.k).values != ps_zero_row.values)
            ps_deal_row(l, at, largest > 0 ? 1 / largest : 0, column + (size_t)at.k * space->stride,
                        lane->r);
    lane->column_scales[i - l->columns.begin] = largest;
    lane->partials[part].largest = fmax(lane->partials[part].largest, largest);
    double products[SLOTS] = {0};
    ps_add_products(l, lane, i, lane->r + even, products);
    for (int s = 0; s < SLOTS; s++)
        lane->partials[part].dots[s] += largest * products[s];
}

void ps_krylov_unload(const ps_krylov *k, const ps_lane *lane)
{
    (void)ps_collect(k, lane, 0, false);
}

/* x takes the place of the oldest solution. */
static void begin(const ps_krylov *k, ps_lane *lane, double shift, bool is_correction)
{
    const ps_lattice *l = &k->lattice;
    ps_partial loaded = ps_collect(k, lane, SLOTS, true);
    double largest = loaded.largest > 0 ? loaded.largest : 1;
    lane->scale = largest / (shift * l->unit);
    for (int s = 0; s < SLOTS; s++)
        loaded.dots[s] *= !is_correction / largest;
    for (int c = 0; c < ps_length(l->columns); c++)
        lane->column_scales[c] /= largest;
    ps_gram_project(&lane->gram, loaded.dots, 3e-6, lane->guess);
    lane->x = lane->solutions[ps_gram_take_slot(&lane->gram)];
    lane->alpha = 0;
    lane->product = lane->decline.update = 0;
    lane->result = (ps_convergence){PS_STALLED, 0, 0};
}

typedef enum { ENDS, GOES_ON, STARTS_AGAIN } next_move;

static next_move after_cycle(ps_krylov *k, ps_lane *lane, bool was_v_cycle)
{
    ps_partial found = ps_collect(k, lane, 1, lane->result.iterations++ == 0);
    double before = lane->product;
    lane->result.size = fmax(lane->result.size, found.largest);
    lane->product = found.dots[0];
    lane->alpha = 0;
    lane->beta = before > 0 ? (float)(lane->product / before) : 0;
    if (lane->product == 0)
        lane->result.outcome = PS_REACHED;
    if (lane->product > 0)
        return GOES_ON;
    if (lane->product == 0 || was_v_cycle)
        return ENDS;
    k->v_cycles = true;
    return STARTS_AGAIN;
}

static next_move after_direction(const ps_krylov *k, ps_lane *lane, ps_goal goal)
{
    ps_partial found = ps_collect(k, lane, 1, true);
    ps_convergence *result = &lane->result;
    double alpha = lane->product / found.dots[0], update = alpha * found.largest;
    if (!(update > 0 && update < FLT_MAX))
        return ENDS;
    lane->alpha = (float)alpha;
    result->size = fmax(result->size, update);
    goal.absolute /= lane->scale;
    double wanted = ps_goal_for(goal, result->size), attainable = PRECISION * result->size;
    if (ps_error_after(&lane->decline, update) > fmax(wanted, attainable))
        return GOES_ON;
    result->outcome = wanted >= attainable ? PS_REACHED : PS_AT_ROUNDING;
    return ENDS;
}

/* Returns the lanes that go on. */
static ps_lanes iterate(ps_krylov *k, ps_lanes lanes, ps_goal goal, bool begins)
{
    ps_lanes moving = {0}, left = {0};
    bool was_v_cycle = k->v_cycles;
    ps_pass_cycle(k, lanes, begins);
    for (int m = 0; m < lanes.count; m++) {
        next_move move = after_cycle(k, lanes.at[m], was_v_cycle);
        ps_lanes *list = move == GOES_ON ? &moving : &left;
        if (move != ENDS)
            list->at[list->count++] = lanes.at[m];
    }
    if (moving.count)
        ps_pass_direction(k, moving);
    for (int m = 0; m < moving.count; m++) {
        if (after_direction(k, moving.at[m], goal) == GOES_ON)
            left.at[left.count++] = moving.at[m];
        if (k->v_cycles != was_v_cycle) /* another cycle makes other directions */
            moving.at[m]->product = 0;
    }
    return left;
}

static void finish(const ps_krylov *k, ps_lane *lane, bool keep)
{
    ps_partial products = ps_collect(k, lane, keep ? SLOTS : 0, false);
    for (int s = 0; s < SLOTS; s++)
        products.dots[s] *= s == lane->gram.newest || ps_gram_holds(&lane->gram, s);
    ps_gram_keep(&lane->gram, keep ? products.dots : NULL);
    lane->result.size *= lane->scale;
}

void ps_krylov_solve(ps_krylov *k, ps_lanes lanes, double shift, ps_goal goal, bool is_correction)
{
    ps_lanes left = lanes;
    for (int m = 0; m < lanes.count; m++)
        begin(k, lanes.at[m], shift, is_correction);
    for (int n = 0; k->fits && left.count && n < MOST_ITERATIONS; n++)
        left = iterate(k, left, goal, n == 0);
    if (lanes.count)
        ps_pass_finish(k, lanes, !is_correction);
    for (int m = 0; m < lanes.count; m++)
        finish(k, lanes.at[m], !is_correction && lanes.at[m]->result.outcome != PS_STALLED);
}

void ps_krylov_read(const ps_krylov *k, const ps_lane *lane, ps_site at, double *row)
{
    ps_join_row(&k->lattice, at, lane->scale, lane->x, row);
}
