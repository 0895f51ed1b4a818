#include "formula/evaluate.h"

#include <math.h>

typedef struct instruction {
    const ps_formula *node;
    struct instruction *operands[3], *last_reader, *next_spare;
    double *values;
    bool varies;    /* along the line */
    bool transient; /* its memory is reused, so it is computed on every line */
} instruction;

struct ps_evaluator {
    const ps_kernels *kernels;
    instruction *program;
    int length;
    ps_line previous;
};

static void schedule(ps_evaluator *e, const ps_formula *node, instruction **by_id)
{
    if (by_id[node->id])
        return;
    instruction step = {.node = node};
    for (int i = 0; i < 3 && node->operands[i]; i++) {
        schedule(e, node->operands[i], by_id);
        step.operands[i] = by_id[node->operands[i]->id];
    }
    instruction *placed = by_id[node->id] = &e->program[e->length++];
    *placed = step;
    for (int i = 0; i < 3 && step.operands[i]; i++)
        step.operands[i]->last_reader = placed;
}

static int count_nodes(const ps_formula *node, bool *seen)
{
    if (!node || seen[node->id])
        return 0;
    seen[node->id] = true;
    return 1 + count_nodes(node->operands[0], seen) + count_nodes(node->operands[1], seen) +
           count_nodes(node->operands[2], seen);
}

/* Values that change from line to line share a few buffers, which then stay in cache. */
static ps_status assign_memory(ps_scope *scope, ps_evaluator *e, int axis, int longest)
{
    instruction *spare = NULL;
    for (instruction *step = e->program; step < e->program + e->length; step++) {
        unsigned along = 1U << axis, depends = step->node->depends;
        step->varies = (depends & along) || step->node->op == PS_OP_EXTERNAL;
        step->transient = step->varies && (depends & PS_ON_SPACE & ~along);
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

ps_status ps_evaluator_create(ps_scope *scope, const ps_kernels *kernels, const ps_formula *formula,
                              int axis, int longest, ps_evaluator **evaluator)
{
    PS_TEMPORARY(temporary, scope);
    ps_evaluator *e;
    instruction **by_id;
    bool *seen;
    PS_NEW(&temporary, by_id, formula->id + 1);
    PS_NEW(&temporary, seen, formula->id + 1);
    PS_NEW(scope, e, 1);
    PS_NEW(scope, e->program, count_nodes(formula, seen));
    e->kernels = kernels;
    schedule(e, formula, by_id);
    *evaluator = e;
    return assign_memory(scope, e, axis, longest);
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
    return (ps_row){step->values, step->varies ? ~(size_t)0 : 0};
}

static double leaf_value(const ps_formula *node, const ps_line *line, int offset)
{
    if (node->op == PS_OP_NUMBER)
        return node->number;
    int variable = (int)node->number;
    if (variable == PS_T)
        return line->t;
    return ps_coordinate(line->grid, variable, line->at[variable] + offset, line->at_cells);
}

static void execute(const ps_kernels *kernels, const instruction *step, const ps_line *line)
{
    const ps_formula *node = step->node;
    size_t count = step->varies ? (size_t)line->count : 1;
    if (node->op == PS_OP_EXTERNAL) {
        node->external->sample(node->external->context, line, step->values);
    } else if (!step->operands[0]) {
        for (size_t j = 0; j < count; j++)
            step->values[j] = leaf_value(node, line, (int)j);
    } else {
        ps_row in[3];
        for (int i = 0; i < 3; i++)
            in[i] = result_of(step->operands[step->operands[i] ? i : 0]);
        ps_map map = ps_operations[node->op].map;
        if (step->varies && map != PS_MAP_NONE)
            kernels->map(map, step->values, in[0], in[1], ps_padded(line->count));
        else
            for (size_t j = 0; j < count; j++)
                step->values[j] = ps_operate(node->op, ps_row_at(in[0], j), ps_row_at(in[1], j),
                                             ps_row_at(in[2], j));
    }
    for (int lane = 1; !step->varies && lane < PS_LANES; lane++)
        step->values[lane] = step->values[0];
}

ps_row ps_evaluate(ps_evaluator *e, const ps_line *line)
{
    const ps_line *old = &e->previous;
    bool fresh =
        old->grid != line->grid || old->at_cells != line->at_cells || old->count != line->count;
    unsigned changed = old->t != line->t ? PS_ON_TIME : 0;
    for (int axis = 0; axis < PS_AXES; axis++)
        changed |= (unsigned)(old->at[axis] != line->at[axis]) << axis;
    for (const instruction *step = e->program; step < e->program + e->length; step++)
        if (fresh || step->transient || (step->node->depends & changed))
            execute(e->kernels, step, line);
    e->previous = *line;
    return result_of(&e->program[e->length - 1]);
}
