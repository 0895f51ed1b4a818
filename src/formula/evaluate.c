#include "formula/evaluate.h"

#include <float.h>
#include <math.h>
#include <string.h>

typedef struct instruction {
    const ps_formula *node;
    struct instruction *operands[3], *last_reader, *next_spare;
    double *values;
    const double *given; /* by the caller, in place of those; or NULL */
    bool varies;         /* along the line */
    bool transient;      /* its memory is reused, so it is computed on every line */
} instruction;

struct ps_evaluator {
    const ps_kernels *kernels;
    instruction *program, **results;
    int length;
    ps_line previous;
};

static void schedule(ps_evaluator *e, ps_listing listing, instruction **by_id)
{
    for (e->length = 0; e->length < listing.count; e->length++) {
        const ps_formula *node = listing.nodes[e->length];
        instruction *step = by_id[node->id] = &e->program[e->length];
        step->node = node;
        for (int i = 0; i < 3 && node->operands[i]; i++) {
            step->operands[i] = by_id[node->operands[i]->id];
            step->operands[i]->last_reader = step;
        }
    }
}

/* Values that change from line to line share a few buffers, which then stay in cache. */
static ps_status assign_memory(ps_scope *scope, ps_evaluator *e, int axis, int longest)
{
    instruction *spare = NULL;
    for (instruction *step = e->program; step < e->program + e->length; step++) {
        unsigned along = 1U << axis, depends = step->node->depends;
        step->varies = (depends & (along | PS_ON_U)) ||
                       (step->node->op == PS_OP_EXTERNAL && (depends & PS_ON_SPACE)) ||
                       step->node->op == PS_OP_WEIGHT;
        step->transient = step->varies && (depends & (PS_ON_SPACE | PS_ON_U) & ~along);
        for (int i = 0; i < 3 && step->operands[i]; i++) {
            instruction *operand = step->operands[i];
            step->varies |= operand->varies;
            step->transient |= operand->transient;
            if (operand->transient && operand->last_reader == step) {
                operand->last_reader = NULL;
                operand->next_spare = spare;
                spare = operand;
            }
        }
        if (step->transient && spare) {
            step->values = spare->values;
            spare = spare->next_spare;
        } else {
            PS_NEW(scope, step->values, step->varies ? ps_padded(longest) : PS_LANES);
        }
    }
    return PS_OK;
}

ps_status ps_joint_evaluator_create(ps_scope *scope, const ps_kernels *kernels,
                                    const ps_formula *const *formulas, int count, int axis,
                                    int longest, ps_evaluator **evaluator)
{
    PS_TEMPORARY(temporary, scope);
    ps_evaluator *e;
    instruction **by_id;
    ps_listing listing;
    size_t ids;
    PS_TRY(ps_list_all_nodes(&temporary, formulas, count, &listing, &ids));
    PS_NEW(&temporary, by_id, ids);
    PS_NEW(scope, e, 1);
    PS_NEW(scope, e->program, listing.count);
    PS_NEW(scope, e->results, count);
    e->kernels = kernels;
    schedule(e, listing, by_id);
    for (int n = 0; n < count; n++) {
        e->results[n] = by_id[formulas[n]->id];
        e->results[n]->last_reader = NULL;
    }
    *evaluator = e;
    return assign_memory(scope, e, axis, longest);
}

ps_status ps_evaluator_create(ps_scope *scope, const ps_kernels *kernels, const ps_formula *formula,
                              int axis, int longest, ps_evaluator **evaluator)
{
    return ps_joint_evaluator_create(scope, kernels, &formula, 1, axis, longest, evaluator);
}

ps_status ps_evaluators_create(ps_scope *scope, const ps_kernels *kernels,
                               const ps_formula *formula, int longest, int threads,
                               ps_evaluator ***evaluators)
{
    PS_NEW(scope, *evaluators, threads);
    for (int thread = 0; thread < threads; thread++)
        PS_TRY(ps_evaluator_create(scope, kernels, formula, PS_Y, longest, &(*evaluators)[thread]));
    return PS_OK;
}

static ps_row result_of(const instruction *step)
{
    return (ps_row){step->given ? step->given : step->values, step->varies ? ~(size_t)0 : 0};
}

/* A coordinate in the cell before a node (side 0) or after it (side 1). The offsets differ between
 * the axes, so that no point stays on a diagonal edge. */
static double coordinate_in_cell(ps_op op, const ps_grid *grid, int axis, int node, int side)
{
    static const double factors[PS_AXES] = {1, 1.618, 4.236};
    int cell = ps_cell_beside(grid, axis, node, side), turn = ps_wrap(grid, axis, cell) - cell;
    double centre = ps_coordinate(grid, axis, cell, true);
    double at_node = ps_grid_line(grid, axis, node + turn);
    double size = fmax(fabs(grid->extent[axis][0]), fabs(grid->extent[axis][1]));
    double past_rounding = copysign(64 * DBL_EPSILON * size, centre - at_node);
    if (op == PS_OP_NEAR_NODE)
        return at_node + factors[axis] * past_rounding;
    if (op == PS_OP_NEAR_CENTRE)
        return centre - factors[axis] * (past_rounding + 1e-7 * (centre - at_node));
    return centre;
}

static double leaf_value(const ps_formula *node, const ps_line *line, const ps_row *weights,
                         int offset)
{
    if (node->op == PS_OP_NUMBER)
        return node->number;
    int index = (int)node->number;
    if (node->op == PS_OP_WEIGHT)
        return weights ? ps_row_at(weights[index], (size_t)offset) : (double)NAN;
    if (node->op != PS_OP_VARIABLE)
        return coordinate_in_cell(node->op, line->grid, index / 2, line->at[index / 2] + offset,
                                  index % 2);
    if (index == PS_T)
        return line->t;
    if (index >= PS_U)
        return 0;
    return ps_coordinate(line->grid, index, line->at[index] + offset, line->at_cells);
}

static bool is_vectorised(const instruction *step)
{
    ps_op op = step->node->op;
    return step->varies && step->operands[0] && op != PS_OP_CURVE &&
           (op == PS_OP_IF || ps_operations[op].map != PS_MAP_NONE);
}

static void operate(const ps_kernels *kernels, const instruction *step, size_t count)
{
    ps_op op = step->node->op;
    ps_row in[3];
    for (int i = 0; i < 3; i++)
        in[i] = result_of(step->operands[step->operands[i] ? i : 0]);
    if (op == PS_OP_CURVE)
        ps_curve_at(step->node->curve, (ps_curve_part)step->node->number, in[0].values, count,
                    step->values);
    else if (is_vectorised(step) && op == PS_OP_IF)
        kernels->choose(step->values, in[0], in[1], in[2], ps_padded((int)count));
    else if (is_vectorised(step))
        kernels->map(ps_operations[op].map, step->values, in[0], in[1], ps_padded((int)count));
    else
        for (size_t j = 0; j < count; j++)
            step->values[j] =
                ps_operate(op, ps_row_at(in[0], j), ps_row_at(in[1], j), ps_row_at(in[2], j));
}

static void execute(const ps_kernels *kernels, instruction *step, const ps_line *line,
                    const ps_row *weights)
{
    const ps_formula *node = step->node;
    size_t count = step->varies ? (size_t)line->count : 1;
    step->given = NULL;
    if (node->op == PS_OP_EXTERNAL) {
        ps_line points = *line;
        points.beside = (int)node->number;
        points.count = (int)count;
        node->external->sample(node->external->context, &points, step->values);
    } else if (step->operands[0]) {
        operate(kernels, step, count);
    } else if (node->depends & PS_ON_U && line->u) {
        step->given = line->u + (size_t)(node->number - PS_U) * line->part_size;
    } else {
        for (size_t j = 0; j < count; j++)
            step->values[j] = leaf_value(node, line, weights, (int)j);
    }
    for (int lane = 1; !step->varies && lane < PS_LANES; lane++)
        step->values[lane] = step->values[0];
    /* In a shared buffer the padding would depend on the line before, and vector loops see it. */
    if (step->transient && !step->given && !is_vectorised(step))
        memset(step->values + count, 0, (ps_padded((int)count) - count) * sizeof *step->values);
}

ps_row ps_evaluate_average(ps_evaluator *e, const ps_line *line, const ps_row *weights)
{
    const ps_line *old = &e->previous;
    bool fresh =
        old->grid != line->grid || old->at_cells != line->at_cells || old->count != line->count;
    unsigned changed = old->t != line->t ? PS_ON_TIME : 0;
    for (int axis = 0; axis < PS_AXES; axis++)
        changed |= (unsigned)(old->at[axis] != line->at[axis]) << axis;
    for (instruction *step = e->program; step < e->program + e->length; step++)
        if (fresh || step->transient || (step->node->depends & changed))
            execute(e->kernels, step, line, weights);
    e->previous = *line;
    return ps_result(e, 0);
}

ps_row ps_result(const ps_evaluator *e, int number)
{
    return result_of(e->results[number]);
}
