/* Direct solves on a term's strips or boxes, one per thread at a time. */
#include "linear/cholesky.h"

#include "base/threads.h"
#include "linear/dissect.h"
#include "linear/factor.h"

typedef struct {
    ps_linear base;
    ps_factor *factors;
    int factor_count, threads;
    double **permuted; /* for each thread, as [position][lane] */

    const ps_operator *op; /* while factoring */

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

/* Moves a block between the vectors and the factor's order. Idle lanes repeat the last vector. */
static void permute(const cholesky *s, const ps_factor *factor, double *permuted, bool gather)
{
    const ps_space *space = s->base.system.space;
    const ps_range *along = factor->block.along, *box = space->box.along;
    const ps_kernels *kernels = kernels_for(space, s->count);
    size_t node = 0, length = (size_t)ps_length(along[PS_Y]);
    double *lines[PS_LARGEST_BATCH];
    for (int i = along[PS_X].begin; i < along[PS_X].end; i++) {
        for (int k = along[PS_Z].begin; k < along[PS_Z].end; k++) {
            for (int m = 0; m < s->lanes; m++)
                lines[m] = ps_values(space, s->u[ps_min(m, s->count - 1)],
                                     (ps_site){i, k - box[PS_Z].begin, 0}) +
                           (along[PS_Y].begin - box[PS_Y].begin);
            if (gather)
                kernels->to_lanes(permuted, factor->position + node, factor->masses + node, lines,
                                  s->lanes, length);
            else
                kernels->from_lanes(permuted, factor->position + node, lines, s->lanes, length);
            node += length;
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
    cholesky *s = context;
    return ps_factor_update(&s->base, &s->base.system.space->set_up_buffers[thread], s->op,
                            &s->factors[index]);
}

static ps_status update(ps_linear *solver, const ps_operator *op)
{
    cholesky *s = (cholesky *)solver;
    int callers = 1;
    s->op = op;
    if (s->factor_count)
        PS_TRY(ps_blas_callers(&solver->values, s->threads, &callers));
    ps_library_threads before = ps_serial_libraries_begin(callers);
    ps_status status = ps_parallel_try(callers, s->factor_count, factor_block, s);
    ps_serial_libraries_end(before);
    return status;
}

/* A block spans the axes that the splitting does not cut. */
static unsigned rings_of(unsigned periodic, const ps_stage *stage)
{
    return stage->term.rho[PS_X] ? periodic & ~(1U << PS_X) : periodic;
}

static ps_status set_up(ps_scope *scope, const ps_system *system, ps_linear **solver)
{
    cholesky *s;
    PS_NEW(scope, s, 1);
    s->base = (ps_linear){*system, .update = update, .solve = solve};
    s->factor_count = ps_stage_block_count(system->stage, system->columns);
    s->threads = ps_max(ps_min(ps_threads_for(system->space, system->columns), s->factor_count), 1);
    PS_NEW(scope, s->factors, s->factor_count);
    PS_NEW(scope, s->permuted, s->threads);
    int largest = 0;
    for (int f = 0; f < s->factor_count; f++) {
        PS_TRY(ps_factor_set_up(scope, ps_stage_block(system->stage, system->columns, f),
                                rings_of(system->space->grid->periodic, system->stage),
                                &s->factors[f]));
        largest = ps_max(largest, s->factors[f].size);
    }
    for (int thread = 0; thread < s->threads; thread++)
        PS_NEW(scope, s->permuted[thread],
               (size_t)largest * (size_t)lanes_for(system->space, system->batch));
    *solver = &s->base;
    return PS_OK;
}

static bool can_solve(const ps_solver_task *task)
{
    return task->splitting != PS_DIMENSIONAL;
}

static ps_footprint memory(const ps_solver_task *task)
{
    /* Measured bytes for each entry of a factor, and for each unknown. */
    static const double PACKED_ENTRY = 8.9, PACKED_NODE = 24, CHOLMOD_ENTRY = 12.5,
                        CHOLMOD_NODE = 450;
    ps_range columns = task->stage->owned[task->rank];
    int blocks = ps_stage_block_count(task->stage, columns);
    int threads = ps_min(blocks, task->sizes->threads);
    double largest = 0;
    ps_footprint bytes = {0};
    for (int b = 0; b < blocks; b++) {
        ps_box block = ps_stage_block(task->stage, columns, b);
        double nodes = ps_box_size(block),
               entries = ps_factor_entries(block, rings_of(task->sizes->periodic, task->stage));
        if (!task->sizes->survey->mixed)
            entries *= 0.9;
        bytes.kept += entries * PACKED_ENTRY + nodes * PACKED_NODE;
        bytes.transient =
            fmax(bytes.transient, threads * (entries * CHOLMOD_ENTRY + nodes * CHOLMOD_NODE));
        largest = fmax(largest, nodes);
    }
    bytes.kept += threads * largest * task->batch * sizeof(double);
    return bytes;
}

/* Measured seconds for an entry of a factor: alone, and for each vector of a large batch. */
static const double ENTRY = 1.2e-9, BATCHED_ENTRY = 0.22e-9;

/* Factoring takes a time for each entry, and arithmetic that grows with the square of a column. */
static double factoring_seconds(const ps_solver_task *task, ps_box block)
{
    static const double FACTORED_ENTRY = 35e-9, OPERATION = 0.15e-9;
    double entries = ps_factor_entries(block, task->sizes->periodic);
    return entries * (FACTORED_ENTRY +
                      OPERATION * task->sizes->survey->filled * entries / ps_box_size(block));
}

double ps_whole_factor_seconds(const ps_solver_task *task)
{
    double entries = ps_factor_entries(task->sizes->unknowns, task->sizes->periodic);
    double solving =
        task->sizes->survey->filled * entries * fmax(ENTRY / task->slices, BATCHED_ENTRY) +
        4e-9 * ps_box_size(task->sizes->unknowns);
    return task->shifts * factoring_seconds(task, task->sizes->unknowns) + task->solves * solving;
}

static double update_seconds(const ps_solver_task *task)
{
    ps_range columns = task->stage->owned[task->rank];
    int blocks = ps_stage_block_count(task->stage, columns);
    return blocks ? ceil((double)blocks / task->sizes->threads) *
                        factoring_seconds(task, ps_stage_block(task->stage, columns, blocks / 2))
                  : 0;
}

static double seconds(const ps_solver_task *task)
{
    ps_range columns = task->stage->owned[task->rank];
    int blocks = ps_stage_block_count(task->stage, columns), threads = task->sizes->threads;
    double permuting = 4 * ps_pass_seconds(task->sizes, ps_length(columns));
    if (!blocks)
        return permuting;
    int rounds = (blocks + threads - 1) / threads;
    double entries = ps_factor_entries(ps_stage_block(task->stage, columns, blocks / 2),
                                       rings_of(task->sizes->periodic, task->stage));
    return rounds * task->sizes->survey->filled * entries *
               fmax(ENTRY / task->batch, BATCHED_ENTRY) +
           permuting;
}

const ps_solver ps_cholesky_solver = {
    .variant = {"direct", "Sparse Cholesky factors, for dd and none.", ""},
    .name = "cholesky",
    .needs_one_rank = true,
    .lanes = PS_LARGEST_BATCH,
    .effort = 30,
    .can_solve = can_solve,
    .memory = memory,
    .seconds = seconds,
    .update_seconds = update_seconds,
    .set_up = set_up};
