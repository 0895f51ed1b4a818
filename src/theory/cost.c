#include "theory/cost.h"

#include <math.h>

#include "linear/factor.h"

/* The network: a message's seconds, and bytes per second. */
static const double LATENCY = 2e-6, BANDWIDTH = 10e9;

/* Seconds on one core: for a node in a pass over cached or uncached memory, for each line of a
 * pass, for an entry of a Cholesky factor, and for a node in a multigrid solve. */
static const double CACHED_PASS = 0.20e-9, UNCACHED_PASS = 0.27e-9, LINE = 20e-9;
static const double FACTOR_ENTRY = 1.2e-9, BATCHED_ENTRY = 0.22e-9, MULTIGRID_NODE = 600e-9;
static const double TRANSFORM_NODE = 11e-9, FORMULA_NODE = 3e-9, CACHED_NODES = 1e5;
static const double MULTIGRID_MESSAGES = 1000;

static double message(double bytes)
{
    return LATENCY + bytes / BANDWIDTH;
}

static double column_bytes(const ps_plan *plan)
{
    ps_box box = ps_unknowns(plan->problem);
    return (double)ps_padded(ps_length(box.along[PS_Y])) * ps_length(box.along[PS_Z]) *
           sizeof(double);
}

/* Threads share a rank's memory channels, so they gain a little less than their number. */
static double thread_gain(const ps_plan *plan, double nodes)
{
    return pow(fmax(fmin(plan->threads, nodes / PS_NODES_PER_THREAD), 1), 0.85);
}

static double pass_seconds(const ps_plan *plan, double columns)
{
    double nodes = columns * column_bytes(plan) / sizeof(double);
    double lines = columns * ps_length(ps_unknowns(plan->problem).along[PS_Z]);
    return (nodes * (nodes > CACHED_NODES ? UNCACHED_PASS : CACHED_PASS) + lines * LINE) /
           thread_gain(plan, nodes);
}

static double cholesky_seconds(const ps_plan *plan, const ps_recipe *recipe, const ps_stage *stage,
                               ps_range columns)
{
    int blocks = ps_stage_block_count(stage, columns);
    double entries = 0;
    if (!blocks)
        return 0;
    ps_box block = ps_stage_block(stage, columns, blocks / 2);
    entries = ps_factor_entries((int[]){ps_length(block.along[PS_X]), ps_length(block.along[PS_Y]),
                                        ps_length(block.along[PS_Z])});
    int rounds = (blocks + plan->threads - 1) / plan->threads;
    return rounds * entries * fmax(FACTOR_ENTRY / recipe->batch, BATCHED_ENTRY);
}

static double solve_seconds(const ps_plan *plan, const ps_recipe *recipe, const ps_split *split,
                            int j, int rank)
{
    const ps_stage *stage = &split->stages[j];
    ps_range columns = stage->owned[rank];
    double rounds = ceil(log2(stage->sharing_ranks)), pass = pass_seconds(plan, ps_length(columns));
    if (recipe->linear == PS_CHOLESKY)
        return cholesky_seconds(plan, recipe, stage, columns) + 4 * pass;
    if (recipe->linear == PS_MULTIGRID)
        return ps_length(columns) * column_bytes(plan) / sizeof(double) * MULTIGRID_NODE +
               (rounds > 0) * MULTIGRID_MESSAGES * message(0);
    double passes = recipe->stepping.splitting == PS_DD ? 1.6 : rounds > 0 ? 3 : 2;
    return passes * pass + 2 * rounds * message(column_bytes(plan));
}

static double source_seconds(const ps_plan *plan, double columns)
{
    const ps_separated *source = &plan->problem->source_parts;
    double nodes = columns * column_bytes(plan) / sizeof(double);
    double rest = !source->rest ? 0 : FORMULA_NODE + (plan->transformed ? TRANSFORM_NODE : 0);
    return source->count * pass_seconds(plan, columns) + rest * nodes / thread_gain(plan, nodes);
}

typedef struct {
    double forced, unforced;
} slice_cost;

static ps_status cost_slice(ps_scope *scope, const ps_plan *plan, const ps_recipe *recipe,
                            slice_cost *cost)
{
    PS_TEMPORARY(temporary, scope);
    const ps_stepping *stepping = &recipe->stepping;
    ps_split split;
    PS_TRY(ps_recipe_split(&temporary, plan->problem, recipe, plan->strips, &split));
    double columns = ps_length(split.stages[0].owned[0]), step = 0;
    for (int j = 0; j < split.count; j++)
        step += solve_seconds(plan, recipe, &split, j, 0);
    if (split.working_ranks > 1 && stepping->splitting == PS_DD)
        step +=
            2 * message(stepping->overlap * plan->problem->grid.cells[PS_X] * column_bytes(plan));
    if (stepping->scheme != PS_FIE)
        step += (plan->survey->mixed ? 8 : 3) * pass_seconds(plan, columns) +
                (split.working_ranks > 1) * message(column_bytes(plan));
    double sweeps = (stepping->scheme == PS_HV ? 2.0 : 1.0) * recipe->parts *
                    ps_count_steps(&recipe->rule) / plan->problem->slices;
    *cost = (slice_cost){sweeps * (step + source_seconds(plan, columns)), sweeps * step};
    return PS_OK;
}

/* Changes start near a tenth of the solution, and shrink by a factor that is typical of the pair.
 */
static int assumed_iterations(const ps_plan *plan)
{
    const ps_solver_keys *keys = &plan->keys;
    bool twice = keys->method == PS_MGRIT && keys->relaxation == PS_RELAX_FCF;
    double factor = plan->coarse.stepping.splitting == PS_DD ? 0.3 : 0.22;
    if (twice)
        factor *= plan->coarse_levels > 1 ? 0.75 : 0.5;
    double needed =
        keys->tolerance > 0 ? fmax(ceil(log(keys->tolerance / 0.1) / log(factor)), 1) : INFINITY;
    int exact = twice ? (keys->window + 1) / 2 : keys->window;
    return (int)fmin(needed, ps_min(keys->iterations, exact));
}

typedef struct {
    const ps_plan *plan;
    slice_cost fine, coarse;
    double pass, send; /* over one state */
    int groups, iterations;
} ingredients;

/* Groups form a pipeline, so the coarse sweep is sequential only once. */
static double parareal_window(const ingredients *c)
{
    int slices = c->plan->keys.window;
    double total = slices * (c->coarse.forced + 2 * c->pass) + (c->groups - 1) * c->send;
    for (int k = 1; k <= c->iterations; k++)
        total +=
            ps_min(c->plan->group_slices, slices - k + 1) *
                ((k == 1 ? c->fine.forced : c->fine.unforced) + c->coarse.unforced + 8 * c->pass) +
            c->send;
    return total;
}

static double hierarchy_cycle(const ingredients *c)
{
    const ps_plan *plan = c->plan;
    double total = 0, point = c->coarse.unforced + 3 * c->pass, points = plan->keys.window;
    double relaxations = plan->keys.relaxation == PS_RELAX_FCF ? 3 : 2;
    for (int level = 1; level < plan->coarse_levels; level++) {
        double own = fmax(points / c->groups, plan->keys.coarsening);
        double hops =
            fmin(fmax(plan->keys.coarsening * c->groups / points, 1), plan->keys.coarsening);
        total += relaxations * (own * point + hops * c->send);
        points = floor(points / plan->keys.coarsening);
    }
    return total + points * point + (fmin(points, c->groups) - 1) * c->send;
}

static double system_window(const ingredients *c)
{
    const ps_plan *plan = c->plan;
    bool gmres = plan->keys.method == PS_GMRES;
    double sweeps = !gmres && plan->keys.relaxation == PS_RELAX_FCF ? 2 : 1;
    double reductions =
        (c->groups > 1) * (gmres ? 12 : 4) * log2(c->groups * plan->strips) * message(0);
    double passes = gmres ? 6 + 3 * c->iterations : 6;
    double fine =
        sweeps * (plan->group_slices * (gmres ? c->fine.unforced : c->fine.forced) + c->send);
    double iteration =
        fine + hierarchy_cycle(c) + plan->group_slices * passes * c->pass + reductions;
    return plan->group_slices * c->coarse.forced + hierarchy_cycle(c) +
           (c->iterations + gmres) * iteration;
}

ps_status ps_cost_predict(ps_scope *scope, const ps_plan *plan, ps_cost *cost)
{
    double columns =
               fmax((double)ps_length(ps_unknowns(plan->problem).along[PS_X]) / plan->strips, 1),
           slices = plan->problem->slices;
    ingredients c = {plan, .pass = pass_seconds(plan, columns),
                     .groups = ps_min(plan->groups, plan->keys.window),
                     .iterations = assumed_iterations(plan)};
    c.send = c.groups > 1 ? message(0) + message(columns * column_bytes(plan)) : 0;
    slice_cost reference = {0};
    PS_TRY(cost_slice(scope, plan, &plan->fine, &c.fine));
    if (plan->has_reference)
        PS_TRY(cost_slice(scope, plan, &plan->reference, &reference));
    double in_order = slices * (reference.forced +
                                (plan->choices.verify || !plan->coarse_levels) * c.fine.forced);
    *cost = (ps_cost){.fine = c.fine.forced, .total = in_order, .iterations = c.iterations};
    if (!plan->coarse_levels)
        return PS_OK;
    PS_TRY(cost_slice(scope, plan, &plan->coarse, &c.coarse));
    cost->coarse = c.coarse.forced;
    cost->total += slices / plan->keys.window *
                   (plan->keys.method == PS_PARAREAL ? parareal_window(&c) : system_window(&c));
    return PS_OK;
}
