/* Direct solves on a term's strips or boxes, one per thread at a time. */
#include "base/threads.h"
#include "linear/factor.h"

typedef struct {
    ps_linear base;
    ps_factor *factors;
    int factor_count, threads;
    double **permuted; /* for each thread, as [position][lane] */

    ps_scope *scope; /* while factoring */
    const ps_operator *op;

    const ps_vector *u; /* while solving */
    int count, lanes;
} cholesky;

static int lanes_for(const ps_space *space, int count)
{
    int width = space->kernels->width;
    return count == 1 ? 1 : (count + width - 1) / width * width;
}

/* Moves a block between the vectors and the factor's order. */
static void permute(const cholesky *s, const ps_factor *factor, double *permuted, bool gather)
{
    const ps_space *space = s->base.system.space;
    const ps_range *along = factor->block.along, *box = space->box.along;
    size_t node = 0, lanes = (size_t)s->lanes, length = (size_t)ps_length(along[PS_Y]);
    double *lines[PS_LARGEST_BATCH];
    for (int i = along[PS_X].begin; i < along[PS_X].end; i++) {
        for (int k = along[PS_Z].begin; k < along[PS_Z].end; k++) {
            for (int m = 0; m < s->count; m++)
                lines[m] = ps_values(space, s->u[m], (ps_site){i, k - box[PS_Z].begin, 0}) +
                           (along[PS_Y].begin - box[PS_Y].begin);
            for (size_t j = 0; j < length; j++, node++) {
                double *row = permuted + (size_t)factor->position[node] * lanes;
                for (int m = 0; gather && m < s->lanes; m++)
                    row[m] = m < s->count ? factor->masses[node] * lines[m][j] : 0;
                for (int m = 0; !gather && m < s->count; m++)
                    lines[m][j] = row[m];
            }
        }
    }
}

static void solve_block(void *context, int index, int thread)
{
    const cholesky *s = context;
    const ps_factor *factor = &s->factors[index];
    permute(s, factor, s->permuted[thread], true);
    s->base.system.space->kernels->solve_panels(factor->panels, factor->panel_count,
                                                s->permuted[thread], s->lanes);
    permute(s, factor, s->permuted[thread], false);
}

static ps_status solve(ps_linear *solver, const ps_vector *u, int count, ps_hooks hooks)
{
    cholesky *s = (cholesky *)solver;
    s->u = u;
    s->count = count;
    s->lanes = lanes_for(solver->system.space, count);
    ps_run_before(&solver->system, hooks, count);
    ps_parallel_for(s->threads, s->factor_count, solve_block, s);
    ps_run_after(&solver->system, hooks, count);
    return PS_OK;
}

static ps_status factor_block(void *context, int index, int thread)
{
    (void)thread;
    const cholesky *s = context;
    const ps_system *system = &s->base.system;
    return ps_factor_create(s->scope, system, s->op,
                            ps_stage_block(system->stage, system->columns, index),
                            &s->factors[index]);
}

ps_status ps_cholesky_create(ps_scope *scope, const ps_system *system, const ps_operator *op,
                             ps_linear **solver)
{
    cholesky *s;
    PS_NEW(scope, s, 1);
    *s = (cholesky){.base = {solve, *system, NULL},
                    .scope = scope,
                    .op = op,
                    .factor_count = ps_stage_block_count(system->stage, system->columns)};
    s->threads = ps_max(ps_min(ps_threads_for(system->space, system->columns), s->factor_count), 1);
    PS_NEW(scope, s->factors, s->factor_count);
    PS_NEW(scope, s->permuted, s->threads);
    ps_library_threads before = ps_serial_libraries_begin(s->threads);
    ps_status status = ps_parallel_try(s->threads, s->factor_count, factor_block, s);
    ps_serial_libraries_end(before);
    PS_TRY(status);
    int largest = 0;
    for (int f = 0; f < s->factor_count; f++)
        largest = ps_max(largest, s->factors[f].size);
    for (int thread = 0; thread < s->threads; thread++)
        PS_NEW(scope, s->permuted[thread],
               (size_t)largest * (size_t)lanes_for(system->space, system->batch));
    *solver = &s->base;
    return PS_OK;
}
