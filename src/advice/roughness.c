#include "advice/roughness.h"

#include "advice/trial.h"
#include "formula/evaluate.h"

typedef struct {
    const ps_plan *plan;
    ps_grid grid;
    size_t strides[PS_AXES];
    double *values;
} sampling;

/* Samples a formula on a box of nodes. */
static ps_status sample(ps_scope *scope, const sampling *s, const ps_formula *formula, ps_box box)
{
    ps_evaluator *evaluator;
    int count = ps_length(box.along[PS_Y]), j = box.along[PS_Y].begin;
    PS_TRY(ps_evaluator_create(scope, s->plan->kernels, formula, PS_Y, count, &evaluator));
    for (int i = box.along[PS_X].begin; i < box.along[PS_X].end; i++) {
        for (int k = box.along[PS_Z].begin; k < box.along[PS_Z].end; k++) {
            ps_line line = {&s->grid, false, PS_Y, {i, j, k}, count, .t = s->plan->problem->start};
            ps_row_copy(s->values + (size_t)i * s->strides[PS_X] + (size_t)k * s->strides[PS_Z] + j,
                        ps_evaluate(evaluator, &line), count);
        }
    }
    return PS_OK;
}

/* A jump gives a second difference of its own size; a wave of ten nodes, a fifth of its range. */
static bool has_jump(const sampling *s, size_t size)
{
    double least = INFINITY, most = -INFINITY, bend = 0;
    for (size_t n = 0; n < size; n++) {
        const double *u = s->values + n;
        least = fmin(least, *u);
        most = fmax(most, *u);
        for (int axis = 0; axis < s->grid.dims; axis++) {
            size_t stride = s->strides[axis], count = (size_t)ps_node_count(&s->grid, axis),
                   index = n / stride % count;
            if (index > 0 && index + 1 < count)
                bend = fmax(bend, fabs(*(u - stride) - 2 * *u + u[stride]));
        }
    }
    return bend > 0.2 * (most - least) && bend > 1e-12 * fmax(fabs(least), fabs(most));
}

/* With the values of fixed faces. */
static ps_status sample_start(ps_scope *scope, const sampling *s, const ps_case *problem,
                              ps_box all)
{
    PS_TRY(sample(scope, s, problem->initial, all));
    for (const ps_boundary *b = problem->boundaries;
         b < problem->boundaries + problem->boundary_count; b++) {
        int f = ps_only_face(b);
        if (f < 0 || b->where || !b->kind->fixes_value)
            continue;
        ps_box face = all;
        int index = f % 2 * s->grid.cells[f / 2];
        face.along[f / 2] = (ps_range){index, index + 1};
        PS_TRY(sample(scope, s, b->value, face));
    }
    return PS_OK;
}

ps_status ps_starts_rough(ps_scope *scope, const ps_plan *plan, bool *rough)
{
    const ps_case *problem = plan->problem;
    sampling s = {.plan = plan, .grid = ps_smaller_grid(&problem->grid, 65536)};
    PS_TEMPORARY(temporary, scope);
    ps_box all;
    for (int axis = 0; axis < PS_AXES; axis++)
        all.along[axis] = (ps_range){0, ps_node_count(&s.grid, axis)};
    s.strides[PS_Y] = 1;
    s.strides[PS_Z] = (size_t)all.along[PS_Y].end;
    s.strides[PS_X] = s.strides[PS_Z] * (size_t)all.along[PS_Z].end;
    size_t size = s.strides[PS_X] * (size_t)all.along[PS_X].end;
    PS_NEW(&temporary, s.values, size);
    for (ps_field *field = problem->fields; field; field = field->next)
        PS_TRY(ps_field_load(&temporary, field, &s.grid, all.along[PS_X]));
    *rough = false;
    PS_EACH (unknown, problem) {
        PS_TRY(sample_start(&temporary, &s, unknown, all));
        *rough |= ps_is_mobile(unknown) && has_jump(&s, size);
    }
    return ps_case_functions_status(scope, problem);
}
