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

/* Idle lanes cost memory traffic, so a small batch may be better off with narrower vectors. */
static const ps_kernels *kernels_for(const ps_space *space, int count)
{
    const ps_kernels *wide = space->kernels,
                     *narrow = wide->width == PS_LANES ? ps_kernels_for(PS_SIMD_AVX2) : NULL;
    return narrow && count < 2 * PS_LANES && (count - 1) % PS_LANES < narrow->width ? narrow : wide;
}

static int lanes_for(const ps_space *space, int count)
{
    int width = kernels_for(space, count)->width;
    return count == 1 ? 1 : (count + width - 1) / width * width;
}

/* The factor's rows are scattered, so they are fetched some nodes ahead. */
static void permute_line(const cholesky *s, const ps_factor *factor, size_t node,
                         double *const *lines, double *permuted, bool gather)
{
    enum { AHEAD = 12 };
    size_t lanes = (size_t)s->lanes, count = (size_t)s->count,
           length = (size_t)ps_length(factor->block.along[PS_Y]);
    const int *position = factor->position + node;
    for (size_t j = 0; j < length; j++) {
        double *row = permuted + (size_t)position[j] * lanes;
        for (size_t m = 0; lanes > 1 && j + AHEAD < length && m < lanes; m += PS_LANES)
            __builtin_prefetch(permuted + (size_t)position[j + AHEAD] * lanes + m);
        if (gather) {
            double mass = factor->masses[node + j];
            for (size_t m = 0; m < lanes; m++)
                row[m] = mass * lines[m][j];
        } else {
            for (size_t m = 0; m < count; m++)
                lines[m][j] = row[m];
        }
    }
}

/* Moves a block between the vectors and the factor's order. Idle lanes repeat the last vector. */
static void permute(const cholesky *s, const ps_factor *factor, double *permuted, bool gather)
{
    const ps_space *space = s->base.system.space;
    const ps_range *along = factor->block.along, *box = space->box.along;
    size_t node = 0;
    double *lines[PS_LARGEST_BATCH];
    for (int i = along[PS_X].begin; i < along[PS_X].end; i++) {
        for (int k = along[PS_Z].begin; k < along[PS_Z].end; k++) {
            for (int m = 0; m < s->lanes; m++)
                lines[m] = ps_values(space, s->u[ps_min(m, s->count - 1)],
                                     (ps_site){i, k - box[PS_Z].begin, 0}) +
                           (along[PS_Y].begin - box[PS_Y].begin);
            permute_line(s, factor, node, lines, permuted, gather);
            node += (size_t)ps_length(along[PS_Y]);
        }
    }
}

static void solve_block(void *context, int index, int thread)
{
    const cholesky *s = context;
    const ps_factor *factor = &s->factors[index];
    permute(s, factor, s->permuted[thread], true);
    kernels_for(s->base.system.space, s->count)
        ->solve_panels(factor->panels, factor->panel_count, s->permuted[thread], s->lanes);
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
    const cholesky *s = context;
    const ps_system *system = &s->base.system;
    return ps_factor_create(s->scope, &system->space->set_up_buffers[thread], system, s->op,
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
    int callers = 1;
    if (s->factor_count)
        PS_TRY(ps_blas_callers(scope, s->threads, &callers));
    ps_library_threads before = ps_serial_libraries_begin(callers);
    ps_status status = ps_parallel_try(callers, s->factor_count, factor_block, s);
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
