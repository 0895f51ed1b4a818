#include "space/snapshot.h"

#include <math.h>
#include <string.h>

#include "base/threads.h"
#include "space/transform.h"

enum { VOLUME, MASS };

struct ps_snapshot {
    const ps_states *states;
    const ps_space *space;
    ps_range columns;
    int ny, nz, threads;
    size_t stride;
    double t, *values; /* [x][z][padded y], 0 outside the mask */
    ps_table weights[2];
    ps_evaluator **exact;
    double *faces[PS_FACES], *scratch, *column_sums;
    ps_vector source; /* of the loop that is running */
    double *target;
};

static double *line_of(const ps_snapshot *s, int i, int k)
{
    return s->values + ((size_t)(i - s->columns.begin) * (size_t)s->nz + (size_t)k) * s->stride;
}

static double *scratch_of(const ps_snapshot *s, int thread)
{
    return s->scratch + (size_t)thread * s->stride * (size_t)s->nz;
}

static double volume_at(const ps_snapshot *s, int i, int j, int k)
{
    return ps_row_at(ps_table_row(&s->weights[VOLUME], i, k), (size_t)j);
}

static ps_status fill_weights(void *context, int thread, int i, double *const *columns)
{
    (void)thread;
    const ps_snapshot *s = context;
    for (int k = 0; k < s->nz; k++)
        for (int w = VOLUME; w <= MASS; w++)
            ps_node_integrals(&s->states->region->cells, ps_whole_term(),
                              w == VOLUME ? PS_MASK : PS_CAPACITY, (ps_nodes){{i, 0, k}, s->ny},
                              columns[w] + (size_t)k * s->stride);
    return PS_OK;
}

/* The cell around a probe, and the weights of its corners in the interpolation. */
typedef struct {
    int cell[PS_AXES];
    double weights[PS_CELLS_AROUND];
} probe;

/* A detached corner belongs to another part of the body, so the others stand in for it. */
static void skip_detached_corners(const ps_snapshot *s, probe *p)
{
    unsigned detached = ps_detached_corners(&s->states->region->cells, p->cell);
    double kept = 0;
    for (int corner = 0; corner < PS_CELLS_AROUND; corner++)
        kept += detached >> corner & 1 ? 0 : p->weights[corner];
    for (int corner = 0; detached && kept > 0 && corner < PS_CELLS_AROUND; corner++)
        p->weights[corner] = detached >> corner & 1 ? 0 : p->weights[corner] / kept;
}

/* Corners in the columns of other ranks get no weight. */
static probe place_probe(const ps_snapshot *s, const double *point)
{
    const ps_grid *grid = s->space->grid;
    probe p = {.weights = {1, 1, 1, 1, 1, 1, 1, 1}};
    for (int axis = 0; axis < PS_AXES; axis++) {
        double at =
            axis < grid->dims ? (point[axis] - grid->extent[axis][0]) / ps_spacing(grid, axis) : 0;
        at = fabs(at - round(at)) < 1e-8 ? round(at) : at;
        p.cell[axis] = ps_min(ps_max((int)at, 0), grid->cells[axis] - 1);
        for (int corner = 0; corner < PS_CELLS_AROUND; corner++)
            p.weights[corner] *= corner >> axis & 1 ? at - p.cell[axis] : 1 - (at - p.cell[axis]);
    }
    if (ps_contains(s->columns, p.cell[PS_X]) || ps_contains(s->columns, p.cell[PS_X] + 1))
        skip_detached_corners(s, &p);
    for (int corner = 0; corner < PS_CELLS_AROUND; corner++)
        p.weights[corner] *= ps_contains(s->columns, p.cell[PS_X] + (corner & 1));
    return p;
}

static ps_status check_probes(ps_scope *scope, const ps_snapshot *s)
{
    const ps_case *problem = s->space->problem;
    for (int n = 0; n < problem->probes.count; n++) {
        probe p = place_probe(s, problem->probes.at[n]);
        for (int corner = 0; corner < PS_CELLS_AROUND; corner++)
            if (p.weights[corner] != 0 &&
                volume_at(s, p.cell[PS_X] + (corner & 1), p.cell[PS_Y] + (corner >> 1 & 1),
                          p.cell[PS_Z] + (corner >> 2)) == 0)
                return ps_refuse_key(scope, problem, "output", "probes",
                                     "point %d lies outside the mask", n + 1);
    }
    return PS_OK;
}

ps_status ps_snapshot_create(ps_scope *scope, const ps_states *states, ps_snapshot **snapshot)
{
    const ps_space *space = states->space;
    ps_range own = states->columns, all = space->box.along[PS_X];
    if (ps_length(own))
        own = (ps_range){own.begin == all.begin ? 0 : own.begin,
                         own.end == all.end ? ps_node_count(space->grid, PS_X) : own.end};
    ps_snapshot *s;
    PS_NEW(scope, s, 1);
    *s = (ps_snapshot){states,
                       space,
                       own,
                       ps_node_count(space->grid, PS_Y),
                       ps_node_count(space->grid, PS_Z),
                       .threads = ps_threads_for(space, own)};
    s->stride = ps_padded(s->ny);
    PS_NEW(scope, s->values, (size_t)ps_length(own) * (size_t)s->nz * s->stride);
    PS_NEW(scope, s->scratch, (size_t)s->threads * (size_t)s->nz * s->stride);
    PS_NEW(scope, s->column_sums, ps_length(own) * PS_FIRST_PROBE);
    for (int f = 0; f < PS_FACES; f++)
        PS_NEW(scope, s->faces[f], states->region->faces[f].size);
    if (space->problem->exact)
        PS_TRY(ps_evaluators_create(scope, space->kernels, space->problem->exact, s->ny, s->threads,
                                    &s->exact));
    PS_TRY(ps_tables_build(scope, s->threads, (ps_shape){own, s->nz, s->ny}, s->weights, 2,
                           fill_weights, s));
    *snapshot = s;
    return check_probes(scope, s);
}

ps_range ps_snapshot_columns(const ps_snapshot *snapshot)
{
    return snapshot->columns;
}

static ps_line node_line(const ps_snapshot *s, int i, int k)
{
    return (ps_line){s->space->grid, false, PS_Y, {i, 0, k}, s->ny, .t = s->t};
}

static void copy_inside(const ps_snapshot *s, ps_row values, int i, int k, double *out)
{
    ps_row_copy(out, values, s->ny);
    for (int j = 0; s->space->survey->masked && j < s->ny; j++)
        out[j] = volume_at(s, i, j, k) > 0 ? out[j] : 0;
    memset(out + s->ny, 0, (s->stride - (size_t)s->ny) * sizeof *out);
}

/* Copies between the unknowns of a column and the snapshot. */
static void copy_unknowns(const ps_snapshot *s, int i, double *column, bool to_snapshot)
{
    const ps_space *space = s->space;
    for (int k = 0; k < space->nz; k++, column += space->stride) {
        double *nodes =
            line_of(s, i, space->box.along[PS_Z].begin + k) + space->box.along[PS_Y].begin;
        memcpy(to_snapshot ? nodes : column, to_snapshot ? column : nodes,
               (size_t)space->ny * sizeof *column);
    }
}

typedef struct {
    ps_scope *scope;
    const ps_snapshot *snapshot;
    ps_evaluator **initial;
    ps_vector state;
    double *room; /* for each thread's cell weights */
} starter;

static ps_status start_column(void *context, int index, int thread)
{
    const starter *start = context;
    const ps_snapshot *s = start->snapshot;
    const ps_case *problem = s->space->problem;
    int i = s->columns.begin + index;
    for (int k = 0; k < s->nz; k++) {
        double *values = line_of(s, i, k);
        ps_line line = node_line(s, i, k);
        ps_row weights[PS_CELLS_AROUND];
        if (problem->node_initial->is_mean) /* by capacity, so that the heat is that of the cells */
            ps_cell_weights(&s->states->region->cells, PS_CAPACITY, PS_IN_VOLUME, &line,
                            start->room + (size_t)thread * PS_CELLS_AROUND * s->stride, weights);
        copy_inside(s, ps_evaluate_average(start->initial[thread], &line, weights), i, k, values);
        for (int j = 0; j < s->ny; j++)
            if (!isfinite(values[j]))
                return ps_refuse_key(start->scope, problem, "equation",
                                     problem->initial == problem->exact ? "exact" : "initial",
                                     "not finite at %s, t = %g", ps_place_on(&line, j).text, s->t);
    }
    if (ps_contains(s->states->columns, i)) {
        copy_unknowns(s, i, ps_column(start->state, i), false);
        ps_column_to_modes(s->space->transform, ps_column(start->state, i));
    }
    return PS_OK;
}

ps_status ps_snapshot_initial(ps_scope *scope, ps_snapshot *s, ps_vector state)
{
    PS_TEMPORARY(temporary, scope);
    starter start = {.scope = &temporary, .snapshot = s, .state = state};
    s->t = s->space->problem->start;
    PS_NEW(&temporary, start.room, (size_t)s->threads * PS_CELLS_AROUND * s->stride);
    PS_TRY(ps_evaluators_create(&temporary, s->space->kernels, s->space->problem->node_initial,
                                s->ny, s->threads, &start.initial));
    return ps_parallel_try(s->threads, ps_length(s->columns), start_column, &start);
}

static double set_fixed_nodes(const ps_snapshot *s, int i, int k)
{
    const ps_box *box = &s->space->box;
    bool crosses_box = ps_contains(box->along[PS_X], i) && ps_contains(box->along[PS_Z], k);
    double squared = 0;
    for (int j = 0; j < s->ny; j++) {
        if (crosses_box && ps_contains(box->along[PS_Y], j)) {
            j = box->along[PS_Y].end - 1;
            continue;
        }
        int node[] = {i, j, k}, f = ps_dirichlet_face(s->space, node);
        const ps_face_data *face = &s->states->region->faces[f];
        double volume = volume_at(s, i, j, k),
               value = volume > 0 && face->evaluator ? s->faces[f][ps_face_index(face, node)] : 0;
        line_of(s, i, k)[j] = value;
        squared += volume * value * value;
    }
    return squared;
}

double ps_snapshot_fixed_squared(ps_snapshot *s, double t)
{
    double squared = 0;
    s->t = t;
    for (int f = 0; f < PS_FACES; f++)
        if (s->space->problem->fixed_faces >> f & 1)
            ps_face_sample(s->states->region, f, t, s->faces[f]);
    for (int i = s->columns.begin; i < s->columns.end; i++)
        for (int k = 0; k < s->nz; k++)
            squared += set_fixed_nodes(s, i, k);
    return squared / s->space->survey->volume;
}

static void take_column(void *context, int index, int thread)
{
    const ps_snapshot *s = context;
    int i = s->states->columns.begin + index;
    double *column = ps_column(s->source, i);
    if (s->space->transform) {
        column = memcpy(scratch_of(s, thread), column, s->space->column_size * sizeof *column);
        ps_column_to_nodes(s->space->transform, column);
    }
    copy_unknowns(s, i, column, true);
}

void ps_snapshot_take(ps_snapshot *s, ps_vector state, double t)
{
    s->source = state;
    ps_parallel_for(s->threads, ps_length(s->states->columns), take_column, s);
    (void)ps_snapshot_fixed_squared(s, t);
}

static void measure_column(void *context, int index, int thread)
{
    const ps_snapshot *s = context;
    const ps_kernels *kernels = s->space->kernels;
    int i = s->columns.begin + index;
    double *sums =
        memset(s->column_sums + (size_t)index * PS_FIRST_PROBE, 0, PS_FIRST_PROBE * sizeof *sums);
    double *other = scratch_of(s, thread);
    for (int k = 0; k < s->nz; k++) {
        const double *u = line_of(s, i, k);
        ps_row volume = ps_table_row(&s->weights[VOLUME], i, k);
        sums[PS_NORM_SQUARED] += kernels->dot(volume, u, u, s->stride) / s->space->survey->volume;
        ps_row_copy(other, ps_table_row(&s->weights[MASS], i, k), (int)s->stride);
        sums[PS_TOTAL] += kernels->dot(ps_unit_row, other, u, s->stride);
        if (s->exact) {
            ps_line line = node_line(s, i, k);
            copy_inside(s, ps_evaluate(s->exact[thread], &line), i, k, other);
            sums[PS_ERROR_SQUARED] +=
                kernels->distance(volume, u, other, s->stride) / s->space->survey->volume;
        }
    }
}

void ps_snapshot_measure(const ps_snapshot *s, double *entries)
{
    const ps_case *problem = s->space->problem;
    memset(entries, 0, (size_t)(PS_FIRST_PROBE + problem->probes.count) * sizeof *entries);
    ps_parallel_for(s->threads, ps_length(s->columns), measure_column, (void *)s);
    for (int n = 0; n < ps_length(s->columns) * PS_FIRST_PROBE; n++)
        entries[n % PS_FIRST_PROBE] += s->column_sums[n];
    for (int n = 0; n < problem->probes.count; n++) {
        probe p = place_probe(s, problem->probes.at[n]);
        for (int corner = 0; corner < PS_CELLS_AROUND; corner++)
            if (p.weights[corner] != 0)
                entries[PS_FIRST_PROBE + n] +=
                    p.weights[corner] *
                    line_of(s, p.cell[PS_X] + (corner & 1),
                            p.cell[PS_Z] + (corner >> 2))[p.cell[PS_Y] + (corner >> 1 & 1)];
    }
}

ps_interval ps_snapshot_extremes(const ps_snapshot *s)
{
    ps_interval seen = PS_EMPTY;
    for (int i = s->columns.begin; i < s->columns.end; i++)
        for (int k = 0; k < s->nz; k++)
            ps_row_extremes(s->space->kernels, ps_table_row(&s->weights[VOLUME], i, k),
                            line_of(s, i, k), s->ny, &seen);
    return seen;
}

/* A task is a band of PS_LANES values of y, so that the transposition reads whole cache lines. */
static void export_band(void *context, int index, int thread)
{
    (void)thread;
    const ps_snapshot *s = context;
    int bands = (int)s->stride / PS_LANES, k = index / bands, first = index % bands * PS_LANES;
    size_t nx = (size_t)ps_length(s->columns);
    bool masked = s->space->survey->masked;
    for (int i = s->columns.begin; i < s->columns.end; i++) {
        const double *line = line_of(s, i, k);
        double *out = s->target + (size_t)k * (size_t)s->ny * nx + (size_t)(i - s->columns.begin);
        for (int j = first; j < ps_min(first + PS_LANES, s->ny); j++)
            out[(size_t)j * nx] = masked && volume_at(s, i, j, k) == 0 ? (double)NAN : line[j];
    }
}

void ps_snapshot_export(const ps_snapshot *snapshot, double *values)
{
    ps_snapshot loop = *snapshot;
    loop.target = values;
    ps_parallel_for(loop.threads, loop.nz * (int)(loop.stride / PS_LANES), export_band, &loop);
}
