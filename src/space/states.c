#include "space/states.h"

#include <math.h>
#include <string.h>

#include "base/threads.h"
#include "space/transform.h"

typedef struct {
    const ps_states *states;
    ps_vector out, x, y;
    double a, b;
} operands;

/* Sines and cosines are orthogonal, so in their basis the norm is again a weighted sum. */
static void weigh_modes(const ps_states *states, int i, int k, double *line)
{
    const ps_space *space = states->space;
    double inner_volume;
    ps_nodes inner = {{i, space->grid->dims > 1, space->grid->dims > 2}, 1};
    ps_node_integrals(&states->region->cells, ps_whole_term(), PS_MASK, inner, &inner_volume);
    for (int j = 0; j < space->ny; j++)
        line[j] = inner_volume * ps_mode_weight(space->transform, PS_Y, j) *
                  ps_mode_weight(space->transform, PS_Z, k);
}

static ps_status fill_weights(void *context, int thread, int i, double *const *columns)
{
    (void)thread;
    const ps_states *states = context;
    const ps_space *space = states->space;
    for (int k = 0; k < space->nz; k++) {
        double *line = columns[0] + (size_t)k * space->stride;
        ps_nodes nodes = ps_box_line(space, i, k);
        if (space->transform) {
            weigh_modes(states, i, k, line);
        } else {
            ps_node_integrals(&states->region->cells, ps_whole_term(), PS_MASK, nodes, line);
            ps_clear_fixed(&states->region->surface, nodes, line);
        }
        space->kernels->combine(line, 1 / space->survey->volume, line, 0, line, space->stride);
    }
    return PS_OK;
}

ps_status ps_states_on(ps_scope *scope, const ps_region *region, const ps_range *owned,
                       ps_states *states)
{
    const ps_space *space = region->space;
    *states = (ps_states){space, region, owned, owned[space->topology->strip_rank],
                          .held = ps_widen(region->columns)};
    PS_NEW(scope, states->column_sums, 2 * ps_length(states->columns));
    PS_NEW(scope, states->scratch, (size_t)space->threads * space->column_size);
    return ps_tables_build(scope, ps_threads_for(space, states->columns),
                           (ps_shape){states->columns, space->nz, space->ny}, &states->weights, 1,
                           fill_weights, states);
}

ps_status ps_states_create(ps_scope *scope, ps_space *space, const ps_split *split,
                           ps_states *states)
{
    ps_region *region;
    ps_states *next;
    PS_TRY(ps_region_get(scope, space, ps_split_hull(split, space->topology->strip_rank), &region));
    PS_TRY(ps_states_on(scope, region, split->stages[split->count - 1].owned, states));
    if (!space->next)
        return PS_OK;
    PS_NEW(scope, next, 1);
    states->next = next;
    return ps_states_create(scope, space->next, split, next);
}

ps_status ps_state_create(ps_scope *scope, const ps_states *states, ps_vector *state)
{
    if (states->next)
        return ps_whole_vector_create(scope, states->space, states->held, state);
    return ps_vector_create(scope, states->space, states->held, state);
}

ps_status ps_state_array(ps_scope *scope, const ps_states *states, int count, ps_vector **array)
{
    PS_NEW(scope, *array, count);
    for (int n = 0; n < count; n++)
        PS_TRY(ps_state_create(scope, states, &(*array)[n]));
    return PS_OK;
}

ps_status ps_touched_state_array(ps_scope *scope, const ps_states *states, int count,
                                 ps_vector **array)
{
    PS_TRY(ps_state_array(scope, states, count, array));
    for (int n = 0; states->space->topology->groups > 1 && n < count; n++)
        ps_zero(states, (*array)[n]);
    return PS_OK;
}

static void each_column(void (*task)(void *, int, int), operands o)
{
    ps_parallel_for(ps_threads_for(o.states->space, o.states->columns),
                    ps_length(o.states->columns), task, &o);
}

/* Columns follow each other in memory, so each thread takes its share in one piece. */
static void combine_share(void *context, int index, int thread)
{
    (void)thread;
    const operands *o = context;
    ps_range columns = o->states->columns,
             own = ps_share(ps_length(columns), ps_threads_for(o->states->space, columns), index);
    int i = columns.begin + own.begin;
    size_t size = (size_t)ps_length(own) * o->out.column_size;
    if (!size)
        return;
    if (!o->x.values)
        memset(ps_column(o->out, i), 0, size * sizeof(double));
    else if (!o->y.values)
        memcpy(ps_column(o->out, i), ps_column(o->x, i), size * sizeof(double));
    else
        o->states->space->kernels->combine(ps_column(o->out, i), o->a, ps_column(o->x, i), o->b,
                                           ps_column(o->y, i), size);
}

static operands part_of(operands o, int n)
{
    return (operands){o.states, ps_part_of(o.out, n), ps_part_of(o.x, n), ps_part_of(o.y, n), o.a,
                      o.b};
}

static void combine(operands o)
{
    int threads = ps_threads_for(o.states->space, o.states->columns);
    for (int n = 0; n < o.out.parts; n++) {
        operands part = part_of(o, n);
        ps_parallel_for(threads, threads, combine_share, &part);
    }
}

void ps_combine(const ps_states *states, ps_vector out, double a, ps_vector x, double b,
                ps_vector y)
{
    combine((operands){states, out, x, y, a, b});
}

void ps_copy(const ps_states *states, ps_vector out, ps_vector x)
{
    combine((operands){.states = states, .out = out, .x = x});
}

void ps_zero(const ps_states *states, ps_vector out)
{
    combine((operands){.states = states, .out = out});
}

static void sum_column(void *context, int index, int thread)
{
    const operands *o = context;
    const ps_space *space = o->states->space;
    double *sums = o->states->column_sums + 2 * (size_t)index;
    sums[0] = sums[1] = 0;
    for (ps_site at = {o->states->columns.begin + index, 0, thread}; at.k < space->nz; at.k++) {
        ps_row weights = ps_table_row(&o->states->weights, at.i, at.k);
        const double *x = ps_values(space, o->x, at), *y = ps_values(space, o->y, at);
        sums[0] += space->kernels->dot(weights, x, ps_values(space, o->out, at), space->stride);
        sums[1] += o->a != 0 ? space->kernels->distance(weights, x, y, space->stride) : 0;
    }
}

/* x . out and, unless a is 0, |x - y|^2. Summed in column order, whatever the number of threads. */
static void sum_columns(operands o, const double *units, double sums[2])
{
    sums[0] = sums[1] = 0;
    for (int part = 0; part < o.x.parts; part++, o.states = o.states->next) {
        double unit = units ? units[part] : 1;
        each_column(sum_column, part_of(o, part));
        for (int n = 0; n < 2 * ps_length(o.states->columns); n++)
            sums[n % 2] +=
                units ? o.states->column_sums[n] / unit / unit : o.states->column_sums[n];
    }
}

double ps_local_dot_in_units(const ps_states *states, const double *units, ps_vector x, ps_vector y)
{
    double sums[2];
    sum_columns((operands){states, y, x, x, .a = 0}, units, sums);
    return sums[0];
}

double ps_local_dot(const ps_states *states, ps_vector x, ps_vector y)
{
    return ps_local_dot_in_units(states, NULL, x, y);
}

void ps_local_squares(const ps_states *states, ps_vector x, ps_vector y, double squares[2])
{
    sum_columns((operands){states, x, x, y, .a = 1}, NULL, squares);
}

double ps_distance(const ps_states *states, ps_vector x, ps_vector y)
{
    double squares[2];
    ps_local_squares(states, x, y, squares);
    ps_reduce(states->space->topology->strip, MPI_SUM, &squares[1], 1);
    return sqrt(squares[1]);
}

static void bound_column(void *context, int index, int thread)
{
    (void)thread;
    const operands *o = context;
    const ps_space *space = o->states->space;
    const double *column = ps_column(o->x, o->states->columns.begin + index);
    ps_interval seen = {0, space->transform ? ps_modes_bound(space->transform, column)
                                            : space->kernels->largest(column, space->column_size)};
    memcpy(o->states->column_sums + 2 * (size_t)index, &seen, sizeof seen);
}

static void find_column_extremes(void *context, int index, int thread)
{
    const operands *o = context;
    const ps_space *space = o->states->space;
    int i = o->states->columns.begin + index;
    double *column = ps_column(o->x, i);
    ps_interval seen = PS_EMPTY;
    if (space->transform) {
        column = memcpy(o->states->scratch + (size_t)thread * space->column_size, column,
                        space->column_size * sizeof *column);
        ps_column_to_nodes(space->transform, column);
    }
    for (int k = 0; k < space->nz; k++)
        ps_row_extremes(space->kernels, ps_table_row(&o->states->weights, i, k),
                        column + (size_t)k * space->stride, space->ny, &seen);
    memcpy(o->states->column_sums + 2 * (size_t)index, &seen, sizeof seen);
}

static ps_interval join_columns(const ps_states *states, void (*task)(void *, int, int),
                                ps_vector x)
{
    const ps_topology *topology = states->space->topology;
    ps_interval all = PS_EMPTY;
    for (int part = 0; part < x.parts; part++, states = states->next) {
        const double *ends = states->column_sums;
        each_column(task, (operands){.states = states, .x = ps_part_of(x, part)});
        for (int n = 0; n < ps_length(states->columns); n++, ends += 2) {
            all.low = ends[0] < all.low ? ends[0] : all.low;
            all.high = ends[1] > all.high ? ends[1] : all.high;
        }
    }
    return topology->strips > 1 ? ps_join_over(topology->strip, all) : all;
}

double ps_largest(const ps_states *states, ps_vector x)
{
    return ps_magnitude(join_columns(states, bound_column, x));
}

ps_interval ps_extremes(const ps_states *states, ps_vector x)
{
    return join_columns(states, find_column_extremes, x);
}

void ps_largest_of_each(const ps_states *states, ps_vector x, double *largest)
{
    for (int n = 0; n < x.parts; n++, states = states->next)
        largest[n] = ps_largest(states, ps_part_of(x, n));
}

void ps_extremes_of_each(const ps_states *states, ps_vector x, ps_interval *extremes)
{
    for (int n = 0; n < x.parts; n++, states = states->next)
        extremes[n] = ps_extremes(states, ps_part_of(x, n));
}

void ps_fill_with_ones(const ps_states *states, ps_vector out)
{
    const ps_space *space = states->space;
    for (ps_site at = {states->columns.begin, 0, 0}; at.i < states->columns.end; at.i++) {
        for (at.k = 0; at.k < space->nz; at.k++)
            for (size_t j = 0; j < (size_t)space->ny; j++)
                ps_values(space, out, at)[j] =
                    ps_row_at(ps_table_row(&states->weights, at.i, at.k), j) != 0;
        ps_column_to_modes(space->transform, ps_column(out, at.i));
    }
}

static void keep_smaller_column(void *context, int index, int thread)
{
    (void)thread;
    const operands *o = context;
    double *out = ps_column(o->out, o->states->columns.begin + index);
    const double *x = ps_column(o->x, o->states->columns.begin + index);
    for (size_t n = 0; n < o->out.column_size; n++)
        out[n] = fabs(x[n]) < fabs(out[n]) ? x[n] : out[n];
}

void ps_keep_smaller(const ps_states *states, ps_vector out, ps_vector x)
{
    for (int n = 0; n < out.parts; n++)
        each_column(keep_smaller_column,
                    part_of((operands){.states = states, .out = out, .x = x}, n));
}
