#include "space/space.h"

#include <math.h>

#include "space/transform.h"

ps_box ps_unknowns(const ps_case *problem)
{
    ps_box box = {{{0, 1}, {0, 1}, {0, 1}}};
    for (int axis = 0; axis < problem->grid.dims; axis++) {
        unsigned fixed = problem->fixed_faces >> 2 * axis;
        box.along[axis] = (ps_range){(fixed & 1) != 0,
                                     ps_distinct_nodes(&problem->grid, axis) - ((fixed & 2) != 0)};
    }
    return box;
}

void ps_space_end_set_up(const ps_space *space)
{
    for (int thread = 0; space->set_up_buffers && thread < space->threads; thread++)
        ps_buffer_empty(&space->set_up_buffers[thread]);
}

static void end_set_up(void *space)
{
    ps_space_end_set_up(space);
}

ps_status ps_space_init(ps_scope *scope, ps_space *space, bool transformed)
{
    space->grid = &space->problem->grid;
    space->box = ps_unknowns(space->problem);
    space->ny = ps_length(space->box.along[PS_Y]);
    space->nz = ps_length(space->box.along[PS_Z]);
    space->stride = ps_padded(space->ny);
    space->column_size = space->stride * (size_t)space->nz;
    PS_TRY(ps_measures_create(scope, space->grid, &space->measures));
    PS_NEW(scope, space->solves, 1);
    PS_NEW(scope, space->set_up_buffers, space->threads);
    for (int thread = 0; thread < space->threads; thread++)
        space->set_up_buffers[thread].scope.error = scope->error;
    PS_TRY(ps_defer(scope, end_set_up, space));
    for (ps_space *last = space; last->problem->next; last = last->next) {
        ps_space *next;
        PS_NEW(scope, next, 1);
        *next = *last;
        next->problem = last->problem->next;
        last->next = next;
    }
    return transformed ? ps_transform_create(scope, space, &space->transform) : PS_OK;
}

/* Stencil arms of zero weight reach one value beyond either end of a part. */
static ps_status create_parts(ps_scope *scope, const ps_space *space, ps_range columns, int parts,
                              ps_vector *vector)
{
    double *memory;
    size_t part_size = (size_t)ps_length(columns) * space->column_size + PS_LANES;
    PS_NEW(scope, memory, (size_t)parts * part_size + PS_LANES);
    *vector = (ps_vector){memory + PS_LANES, columns.begin, parts, space->column_size, part_size};
    return PS_OK;
}

ps_status ps_vector_create(ps_scope *scope, const ps_space *space, ps_range columns,
                           ps_vector *vector)
{
    return create_parts(scope, space, columns, 1, vector);
}

ps_status ps_whole_vector_create(ps_scope *scope, const ps_space *space, ps_range columns,
                                 ps_vector *vector)
{
    return create_parts(scope, space, columns, space->problem->unknown_count, vector);
}

ps_range ps_with_fixed_faces(const ps_space *space, ps_range columns)
{
    ps_range all = space->box.along[PS_X];
    if (!ps_length(columns))
        return columns;
    return (ps_range){columns.begin == all.begin ? 0 : columns.begin,
                      columns.end == all.end ? ps_node_count(space->grid, PS_X) : columns.end};
}

int ps_threads_for(const ps_space *space, ps_range columns)
{
    double nodes = (double)ps_length(columns) * (double)space->column_size;
    return (int)fmax(1, fmin(space->threads, nodes / PS_NODES_PER_THREAD));
}
