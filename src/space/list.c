#include "space/list.h"

ps_status ps_list_states_create(ps_scope *scope, ps_space *space, ps_states *states)
{
    const ps_external_stepper *stepper = space->problem->stepper;
    ps_range column = {0, 1};
    ps_region *empty;
    double *weights;
    space->grid = &space->problem->grid;
    space->box = (ps_box){{column, {0, stepper->length}, {0, 1}}};
    space->ny = stepper->length;
    space->nz = 1;
    space->column_size = space->stride = ps_padded(ps_max(stepper->length, 1));
    PS_NEW(scope, space->solves, 1);
    PS_NEW(scope, empty, 1);
    *states = (ps_states){space, empty, .columns = column, .held = column,
                          .weights.shape = {column, 1, space->ny}};
    PS_NEW(scope, states->column_sums, 2);
    PS_NEW(scope, states->weights.rows, 1);
    PS_NEW(scope, weights, PS_LANES);
    for (int lane = 0; lane < PS_LANES; lane++)
        weights[lane] = 1.0 / stepper->total;
    states->weights.rows->values = weights;
    return PS_OK;
}
