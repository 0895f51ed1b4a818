#include "space/transform.h"

#include <fftw3.h>
#include <math.h>

typedef struct {
    int cells, count, dirichlet_ends;
    bool periodic;
    double scale; /* makes a transform and its inverse preserve the norm */
    fftw_plan line, forward, inverse;
} axis_transform;

struct ps_transform {
    const ps_space *space;
    axis_transform along[PS_AXES];
    double *heights; /* a column: the largest nodal value of each mode */
};

/* By whether the low and the high end are Dirichlet; then forward and inverse. */
static const fftw_r2r_kind kinds[2][2][2] = {
    {{FFTW_REDFT00, FFTW_REDFT00}, {FFTW_REDFT01, FFTW_REDFT10}},
    {{FFTW_RODFT01, FFTW_RODFT10}, {FFTW_RODFT00, FFTW_RODFT00}},
};

static const fftw_r2r_kind periodic_kinds[2] = {FFTW_R2HC, FFTW_HC2R};

static void destroy_plan(void *plan)
{
#pragma omp critical(ps_fftw_planner)
    fftw_destroy_plan(plan);
}

/* FFTW_ESTIMATE, because a measured plan would make results depend on timing. */
static ps_status make_plan(ps_scope *scope, fftw_iodim along, fftw_iodim across, fftw_r2r_kind kind,
                           double *sample, fftw_plan *plan)
{
#pragma omp critical(ps_fftw_planner)
    *plan = fftw_plan_guru_r2r(1, &along, 1, &across, sample, sample, &kind,
                               FFTW_ESTIMATE | FFTW_UNALIGNED);
    if (!*plan)
        return ps_fail(scope, PS_FAILED, "FFTW cannot plan a transform of length %d", along.n);
    return ps_defer(scope, destroy_plan, *plan);
}

static ps_status plan_axis(ps_scope *scope, const ps_space *space, int axis, double *sample,
                           axis_transform *t)
{
    ps_range nodes = space->box.along[axis];
    int cells = space->grid->cells[axis], stride = (int)space->stride;
    bool periodic = ps_is_periodic(space->grid, axis);
    bool low = nodes.begin > 0, high = nodes.end == cells && !periodic;
    const fftw_r2r_kind *kind = periodic ? periodic_kinds : kinds[low][high];
    *t = (axis_transform){cells, ps_length(nodes), low + high, periodic,
                          .scale = 1 / sqrt((2.0 - periodic) * cells)};
    fftw_iodim y = {space->ny, 1, 1}, z = {space->nz, stride, stride};
    fftw_iodim along = axis == PS_Y ? y : z, across = axis == PS_Y ? z : y;
    PS_TRY(make_plan(scope, along, across, kind[0], sample, &t->forward));
    PS_TRY(make_plan(scope, along, across, kind[1], sample, &t->inverse));
    return make_plan(scope, (fftw_iodim){t->count, 1, 1}, (fftw_iodim){1, 0, 0}, kind[0], sample,
                     &t->line);
}

/* FFTW's inverse transforms add twice each sine or cosine, and once the constant. */
static void measure_heights(const ps_transform *transform)
{
    const ps_space *space = transform->space;
    double scale = 1;
    for (int axis = PS_Y; axis < space->grid->dims; axis++)
        scale *= (2 - transform->along[axis].periodic) * transform->along[axis].scale;
    for (int k = 0; k < space->nz; k++)
        for (int j = 0; j < space->ny; j++)
            transform->heights[(size_t)k * space->stride + (size_t)j] =
                scale * ps_mode_weight(transform, PS_Y, j) * ps_mode_weight(transform, PS_Z, k);
}

double ps_modes_bound(const ps_transform *transform, const double *column)
{
    return transform->space->kernels->absolute_sum(ps_row_of(transform->heights), column,
                                                   transform->space->column_size);
}

ps_status ps_transform_create(ps_scope *scope, const ps_space *space, ps_transform **transform)
{
    double *sample;
    PS_NEW(scope, sample, space->column_size);
    PS_NEW(scope, *transform, 1);
    (*transform)->space = space;
    for (int axis = PS_Y; axis < space->grid->dims; axis++)
        PS_TRY(plan_axis(scope, space, axis, sample, &(*transform)->along[axis]));
    PS_NEW(scope, (*transform)->heights, space->column_size);
    measure_heights(*transform);
    return PS_OK;
}

static void transform_column(const ps_transform *transform, double *column, bool forward)
{
    if (!transform)
        return;
    const ps_space *space = transform->space;
    double scale = 1;
    for (int axis = PS_Y; axis < space->grid->dims; axis++) {
        const axis_transform *t = &transform->along[axis];
        fftw_execute_r2r(forward ? t->forward : t->inverse, column, column);
        scale *= t->scale;
    }
    space->kernels->combine(column, scale, column, 0, column, space->column_size);
}

void ps_column_to_modes(const ps_transform *transform, double *column)
{
    transform_column(transform, column, true);
}

void ps_column_to_nodes(const ps_transform *transform, double *column)
{
    transform_column(transform, column, false);
}

void ps_line_to_modes(const ps_transform *transform, int axis, double *contiguous_line)
{
    if (!transform || !transform->along[axis].line)
        return;
    const axis_transform *t = &transform->along[axis];
    fftw_execute_r2r(t->line, contiguous_line, contiguous_line);
    for (int n = 0; n < t->count; n++)
        contiguous_line[n] *= t->scale;
}

double ps_mode_stiffness(const ps_transform *transform, int axis, int mode)
{
    const axis_transform *t = &transform->along[axis];
    double half_waves = t->periodic ? 2 * mode : mode + t->dirichlet_ends / 2.0;
    double half_angle = t->cells ? M_PI / 2 * half_waves / t->cells : 0;
    return 2 * sin(half_angle) * sin(half_angle);
}

double ps_mode_weight(const ps_transform *transform, int axis, int mode)
{
    const axis_transform *t = &transform->along[axis];
    if (t->periodic)
        return mode == 0 || 2 * mode == t->cells ? 1 : 2;
    return t->cells && !t->dirichlet_ends && (mode == 0 || mode == t->cells) ? 0.5 : 1;
}
