#include "space/snapshot.h"

#include <math.h>
#include <string.h>

#include "base/threads.h"
#include "space/points.h"
#include "space/transform.h"

struct ps_snapshot {
    const ps_states *states;
    const ps_space *space;
    ps_range columns;
    int ny, nz, threads;
    size_t stride;
    double t, *values;   /* [x][z][padded y], 0 outside the mask */
    ps_table weights[2]; /* the two ends of a periodic axis have half each */
    ps_evaluator **exact;
    ps_interpolation *probes;
    ps_transfer *seam; /* brings column 0 to the last rank, along a periodic x; or NULL */
    double *data, *scratch, *column_sums;
    bool has_data;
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
    return ps_row_at(ps_table_row(&s->weights[PS_NODE_VOLUME], i, k), (size_t)j);
}

static double share_at(const ps_grid *grid, int axis, int node)
{
    return ps_is_periodic(grid, axis) && node % grid->cells[axis] == 0 ? 0.5 : 1;
}

static ps_status fill_weights(void *context, int thread, int i, double *const *columns)
{
    (void)thread;
    const ps_snapshot *s = context;
    const ps_grid *grid = s->space->grid;
    for (int k = 0; k < s->nz; k++) {
        for (int w = PS_NODE_VOLUME; w <= PS_NODE_MASS; w++) {
            double *row = columns[w] + (size_t)k * s->stride;
            ps_node_integrals(&s->states->region->cells, ps_whole_term(),
                              w == PS_NODE_VOLUME ? PS_MASK : PS_CAPACITY,
                              (ps_nodes){{i, 0, k}, s->ny}, row);
            for (int j = 0; grid->periodic && j < s->ny; j++)
                row[j] *=
                    share_at(grid, PS_X, i) * share_at(grid, PS_Y, j) * share_at(grid, PS_Z, k);
        }
    }
    return PS_OK;
}

double ps_snapshot_weight(const ps_snapshot *s, int which, const int *node)
{
    double weight =
        ps_row_at(ps_table_row(&s->weights[which], node[PS_X], node[PS_Z]), (size_t)node[PS_Y]);
    for (int axis = 0; s->space->grid->periodic && axis < PS_AXES; axis++)
        weight /= share_at(s->space->grid, axis, node[axis]);
    return weight;
}

double ps_snapshot_value(const ps_snapshot *s, const int *node)
{
    return line_of(s, node[PS_X], node[PS_Z])[node[PS_Y]];
}

/* Corners in the columns of other ranks get no weight. */
static ps_status place_probes(ps_scope *scope, ps_snapshot *s)
{
    const ps_case *problem = s->space->problem;
    ps_outline outline;
    PS_NEW(scope, s->probes, problem->probes.count);
    PS_TRY(ps_outline_create(scope, problem, &outline));
    for (int n = 0; n < problem->probes.count; n++) {
        ps_interpolation *p = &s->probes[n];
        *p = ps_interpolate(s->space->grid, problem->probes.at[n]);
        bool is_near =
            ps_contains(s->columns, p->cell[PS_X]) || ps_contains(s->columns, p->cell[PS_X] + 1);
        if (is_near && s->space->survey->masked &&
            ps_keep_to_body(&s->states->region->cells, &outline, problem->probes.at[n], p) ==
                PS_OUTSIDE)
            return ps_refuse_key(scope, problem, "output", "probes",
                                 "point %d lies outside the mask", n + 1);
        for (int corner = 0; corner < PS_CELLS_AROUND; corner++)
            p->weights[corner] *= ps_contains(s->columns, p->cell[PS_X] + (corner & 1));
    }
    return PS_OK;
}

ps_status ps_snapshot_create(ps_scope *scope, const ps_states *states, ps_snapshot **snapshot)
{
    const ps_space *space = states->space;
    ps_range own = ps_with_fixed_faces(space, states->columns);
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
    PS_NEW(scope, s->data, states->region->surface.entry_count);
    if (ps_is_periodic(space->grid, PS_X))
        PS_TRY(ps_transfer_create(scope, ps_columns_of(space), states->owned, states->owned, true,
                                  &s->seam));
    if (space->problem->exact)
        PS_TRY(ps_evaluators_create(scope, space->kernels, space->problem->exact, s->ny, s->threads,
                                    &s->exact));
    PS_TRY(ps_tables_build(scope, s->threads, (ps_shape){own, s->nz, s->ny}, s->weights, 2,
                           fill_weights, s));
    *snapshot = s;
    return place_probes(scope, s);
}

ps_status ps_snapshot_of_list(ps_scope *scope, const ps_states *states, ps_snapshot **snapshot)
{
    const ps_space *space = states->space;
    ps_snapshot *s;
    PS_NEW(scope, s, 1);
    *s = (ps_snapshot){
        states, space, states->columns, space->ny,
        1,      1,     space->stride,   .weights = {states->weights, states->weights}};
    PS_NEW(scope, s->values, s->stride);
    PS_NEW(scope, s->scratch, 1);
    PS_NEW(scope, s->column_sums, PS_FIRST_PROBE);
    *snapshot = s;
    return PS_OK;
}

ps_range ps_snapshot_columns(const ps_snapshot *snapshot)
{
    return snapshot->columns;
}

ps_range ps_snapshot_distinct_columns(const ps_snapshot *s)
{
    return ps_intersect(s->columns, (ps_range){0, ps_distinct_nodes(s->space->grid, PS_X)});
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
            ps_cell_weights(&s->states->region->cells, PS_CAPACITY, &line,
                            start->room + (size_t)thread * PS_CELLS_AROUND * s->stride, weights);
        copy_inside(s, ps_evaluate_average(start->initial[thread], &line, weights), i, k, values);
        for (int j = 0; j < s->ny; j++)
            if (!isfinite(values[j]))
                return ps_refuse_key(start->scope, problem, "equation",
                                     problem->initial == problem->exact ? "exact" : "initial",
                                     "not finite at %s, t = %g%s", ps_place_on(&line, j).text, s->t,
                                     ps_gap_hint(problem).text);
    }
    if (ps_contains(s->states->columns, i)) {
        copy_unknowns(s, i, ps_column(start->state, i), false);
        for (ps_site at = {i, 0, 0}; at.k < s->space->nz; at.k++)
            ps_clear_fixed(&s->states->region->surface, ps_box_line(s->space, i, at.k),
                           ps_values(s->space, start->state, at));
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

double ps_snapshot_fixed_squared(ps_snapshot *s, double t)
{
    const ps_surface *surface = &s->states->region->surface;
    ps_range own = ps_snapshot_distinct_columns(s);
    double squared = 0;
    s->t = t;
    ps_surface_sample(surface, t, !s->has_data, s->data);
    s->has_data = true;
    for (const ps_fixed_node *f = surface->fixed; f < surface->fixed + surface->fixed_count; f++) {
        double value = s->data[f->entry];
        if (ps_contains(s->columns, f->node[PS_X]))
            line_of(s, f->node[PS_X], f->node[PS_Z])[f->node[PS_Y]] = value;
        if (ps_contains(own, f->node[PS_X]) && value != 0)
            squared += ps_snapshot_weight(s, PS_NODE_VOLUME, f->node) * value * value;
    }
    return squared / s->space->survey->volume;
}

static void repeat_first_nodes(const ps_snapshot *s)
{
    for (int i = s->columns.begin; i < s->columns.end; i++) {
        for (int k = 0; ps_is_periodic(s->space->grid, PS_Y) && k < s->nz; k++)
            line_of(s, i, k)[s->ny - 1] = line_of(s, i, k)[0];
        if (ps_is_periodic(s->space->grid, PS_Z))
            memcpy(line_of(s, i, s->nz - 1), line_of(s, i, 0), s->stride * sizeof(double));
    }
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
    if (s->seam)
        ps_transfer_run(s->seam, state, state);
    ps_parallel_for(s->threads, ps_length(s->seam ? s->columns : s->states->columns), take_column,
                    s);
    (void)ps_snapshot_fixed_squared(s, t);
    repeat_first_nodes(s);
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
        ps_row volume = ps_table_row(&s->weights[PS_NODE_VOLUME], i, k);
        sums[PS_NORM_SQUARED] += kernels->dot(volume, u, u, s->stride) / s->space->survey->volume;
        sums[PS_TOTAL] += kernels->sum(ps_table_row(&s->weights[PS_NODE_MASS], i, k), u, s->stride);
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
        const ps_interpolation *p = &s->probes[n];
        for (int corner = 0, node[PS_AXES]; corner < PS_CELLS_AROUND; corner++) {
            ps_corner_node(p->cell, corner, node);
            if (p->weights[corner] != 0)
                entries[PS_FIRST_PROBE + n] += p->weights[corner] * ps_snapshot_value(s, node);
        }
    }
}

ps_body_size ps_snapshot_body_size(const ps_snapshot *s)
{
    ps_body_size size = {0, 0};
    for (int i = s->columns.begin; i < s->columns.end; i++) {
        for (int k = 0; k < s->nz; k++) {
            ps_row masses = ps_table_row(&s->weights[PS_NODE_MASS], i, k);
            size.capacity += masses.mask
                                 ? s->space->kernels->sum(ps_unit_row, masses.values, s->stride)
                                 : masses.values[0] * s->ny;
            size.nodes += s->ny;
            for (int j = 0; s->space->survey->masked && j < s->ny; j++)
                size.nodes -= ps_row_at(masses, (size_t)j) == 0;
        }
    }
    return size;
}

ps_interval ps_snapshot_extremes(const ps_snapshot *s)
{
    ps_interval seen = PS_EMPTY;
    for (int i = s->columns.begin; i < s->columns.end; i++)
        for (int k = 0; k < s->nz; k++)
            ps_row_extremes(s->space->kernels, ps_table_row(&s->weights[PS_NODE_VOLUME], i, k),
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
