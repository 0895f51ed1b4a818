#include "multigrid/krylov.h"

#include <float.h>
#include <string.h>

#include "multigrid/passes.h"

enum { MOST_ITERATIONS = 100, SLOTS = PS_KEPT_SOLUTIONS };

/* One solve in single precision gains no more than this. */
static const double PRECISION = 1e-6;

ps_status ps_krylov_create(ps_scope *scope, const ps_region *region, const ps_stage *stage,
                           ps_krylov *k)
{
    ps_lattice *l = &k->lattice;
    float **vectors[SLOTS + 3] = {[SLOTS] = &k->r, &k->z, &k->p};
    for (int s = 0; s < SLOTS; s++)
        vectors[s] = &k->solutions[s];
    PS_TRY(ps_lattice_create(scope, region, stage, l));
    PS_TRY(ps_lattice_vectors(scope, l, vectors, PS_COUNT(vectors)));
    PS_NEW(scope, k->coarse, (size_t)ps_length(l->columns) * l->half);
    PS_NEW(scope, k->column_scales, ps_length(l->columns));
    PS_NEW(scope, k->scratch, 2 * (size_t)l->team.parts * l->half);
    PS_NEW(scope, k->partials, l->team.parts);
    k->decline = PS_FIRST_DECLINE;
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
    k->gram = (ps_gram){.newest = 0};
}

/* The common scale is not known yet, so each column takes its own. */
void ps_krylov_load(ps_krylov *k, int part, int i, double *column)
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
        memset(k->r + even, 0, 2 * l->half * sizeof *k->r);
    for (ps_site at = {i, 0, part}; at.k < space->nz; at.k++)
        if (ps_table_row(&l->masses, i, at.k).values != ps_zero_row.values)
            ps_deal_row(l, at, largest > 0 ? 1 / largest : 0, column + (size_t)at.k * space->stride,
                        k->r);
    k->column_scales[i - l->columns.begin] = largest;
    k->partials[part].largest = fmax(k->partials[part].largest, largest);
    double products[SLOTS] = {0};
    ps_add_products(k, i, k->r + even, products);
    for (int s = 0; s < SLOTS; s++)
        k->partials[part].dots[s] += largest * products[s];
}

/* x takes the place of the oldest solution. */
static void begin(ps_krylov *k, double shift, bool is_correction)
{
    const ps_lattice *l = &k->lattice;
    ps_partial loaded = ps_collect(k, SLOTS, true);
    double largest = loaded.largest > 0 ? loaded.largest : 1;
    k->scale = largest / (shift * l->unit);
    for (int s = 0; s < SLOTS; s++)
        loaded.dots[s] *= !is_correction / largest;
    for (int c = 0; c < ps_length(l->columns); c++)
        k->column_scales[c] /= largest;
    ps_gram_project(&k->gram, loaded.dots, 3e-6, k->guess);
    k->x = k->solutions[ps_gram_take_slot(&k->gram)];
    k->begins = true;
}

static ps_convergence iterate(ps_krylov *k, ps_goal goal)
{
    ps_convergence result = {PS_STALLED, 0, 0};
    double product = 0;
    k->decline.update = 0;
    goal.absolute /= k->scale;
    for (k->alpha = 0; k->fits && result.iterations < MOST_ITERATIONS;) {
        ps_pass_cycle(k);
        ps_partial found = ps_collect(k, 1, result.iterations++ == 0);
        double next = found.dots[0];
        result.size = fmax(result.size, found.largest);
        k->alpha = 0;
        if (next == 0) {
            result.outcome = PS_REACHED;
            break;
        }
        if (!(next > 0) && !k->v_cycles) {
            k->v_cycles = true;
            product = 0;
            continue;
        }
        k->beta = product > 0 ? (float)(next / product) : 0;
        product = next;
        ps_pass_direction(k);
        found = ps_collect(k, 1, true);
        double update = product / found.dots[0] * found.largest;
        if (!(product > 0 && update > 0 && update < FLT_MAX))
            break;
        k->alpha = (float)(product / found.dots[0]);
        result.size = fmax(result.size, update);

        double error = ps_error_after(&k->decline, update), wanted = ps_goal_for(goal, result.size);
        if (error <= fmax(wanted, PRECISION * result.size)) {
            result.outcome = wanted >= PRECISION * result.size ? PS_REACHED : PS_AT_ROUNDING;
            break;
        }
    }
    return result;
}

ps_convergence ps_krylov_solve(ps_krylov *k, double shift, ps_goal goal, bool is_correction)
{
    begin(k, shift, is_correction);
    ps_convergence result = iterate(k, goal);
    bool keep = !is_correction && result.outcome != PS_STALLED;
    ps_pass_finish(k, keep);
    ps_partial products = ps_collect(k, keep ? SLOTS : 0, false);
    for (int s = 0; s < SLOTS; s++)
        products.dots[s] *= s == k->gram.newest || ps_gram_holds(&k->gram, s);
    ps_gram_keep(&k->gram, keep ? products.dots : NULL);
    result.size *= k->scale;
    return result;
}

void ps_krylov_read(const ps_krylov *k, ps_site at, double *row)
{
    ps_join_row(&k->lattice, at, k->scale, k->x, row);
}
