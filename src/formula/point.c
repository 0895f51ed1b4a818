#include "formula/point.h"

ps_status ps_point_evaluator_create(ps_scope *scope, const ps_formula *formula,
                                    ps_point_evaluator *evaluator)
{
    PS_NEW(scope, evaluator->values, formula->id + 1);
    return ps_list_nodes(scope, formula, &evaluator->listing);
}

/* A function is sampled on a grid that is only this point. */
static double sample(const ps_external *external, const double *point, const ps_line *cell)
{
    ps_grid spot = {cell->grid->dims, {1, 1, 1}, .geometry = PS_CARTESIAN};
    ps_line line = *cell;
    double value;
    for (int axis = 0; axis < PS_AXES; axis++)
        spot.extent[axis][0] = spot.extent[axis][1] = point[axis];
    if (external->kind == PS_FUNCTION)
        line = (ps_line){&spot, false, PS_X, .t = cell->t};
    line.count = 1;
    external->sample(external->context, &line, &value);
    return value;
}

static double value_of(const ps_formula *node, const double *values, const double *point,
                       const ps_line *cell)
{
    double in[3] = {0};
    if (node->op == PS_OP_NUMBER)
        return node->number;
    if (node->op == PS_OP_VARIABLE)
        return node->number == PS_T ? cell->t : point[(int)node->number];
    if (node->op == PS_OP_EXTERNAL)
        return sample(node->external, point, cell);
    for (int i = 0; i < 3 && node->operands[i]; i++)
        in[i] = values[node->operands[i]->id];
    return ps_node_value(node, in[0], in[1], in[2]);
}

double ps_evaluate_point(const ps_point_evaluator *evaluator, const double *point,
                         const ps_line *cell)
{
    double value = NAN;
    for (int n = 0; n < evaluator->listing.count; n++) {
        const ps_formula *node = evaluator->listing.nodes[n];
        value = evaluator->values[node->id] = value_of(node, evaluator->values, point, cell);
    }
    return value;
}
