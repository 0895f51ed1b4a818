#include "nonlinear/correction.h"

#include <string.h>

#include "base/threads.h"

enum { WORK, TRIAL, SHARE, BREADTH, LINES };

/* The first are combined by their maximum, and the others summed. */
enum { MISFIT, SIZE, LARGEST, MAXIMA, HEAT_UPDATE = MAXIMA, HEAT_MOVED, HEAT, SUMS };

static const double MOST_MISFIT = 1.5;

typedef struct pass {
    void (*task)(const struct pass *p, ps_site at, double *found);
    ps_correction *c;
    ps_vector vector;
    double shift;
    double keep, of_heat, of_inflow;
} pass;

ps_status ps_correction_create(ps_scope *scope, ps_system system, const ps_solver *kind,
                               ps_equation *e, ps_vector update, ps_correction *c)
{
    *c = (ps_correction){.equation = e, .update = update};
    system.region = &e->frozen;
    PS_TRY(ps_node_array(scope, e, &c->target));
    PS_TRY(ps_node_array(scope, e, &c->scales));
    PS_TRY(ps_node_array(scope, e, &c->mark));
    PS_NEW(scope, c->lines, (size_t)e->threads * LINES * e->room);
    PS_NEW(scope, c->column_sums, (size_t)ps_length(system.columns) * SUMS);
    return ps_matrix_create(scope, system, kind, &c->matrix);
}

static double *line_of(const ps_correction *c, ps_site at, int which)
{
    return c->lines + ((size_t)at.thread * LINES + (size_t)which) * c->equation->room;
}

static void run_column(void *context, int index, int thread)
{
    const pass *p = context;
    ps_range depths = p->c->equation->space->box.along[PS_Z];
    double *found = p->c->column_sums + (size_t)index * SUMS;
    memset(found, 0, SUMS * sizeof *found);
    for (ps_site at = {p->c->equation->columns.begin + index, depths.begin, thread};
         at.k < depths.end; at.k++)
        p->task(p, at, found);
}

/* Runs a task on each line of the box, and combines what it finds. */
static void run(pass p, double *found)
{
    const ps_correction *c = p.c;
    int count = ps_length(c->equation->terms.lines.columns);
    ps_parallel_for(c->equation->threads, count, run_column, &p);
    if (!found)
        return;
    memset(found, 0, SUMS * sizeof *found);
    for (int s = 0; s < count * SUMS; s++) {
        double value = isnan(c->column_sums[s]) ? INFINITY : c->column_sums[s],
               *sum = &found[s % SUMS];
        *sum = s % SUMS >= MAXIMA ? *sum + value : fmax(value, *sum);
    }
    ps_reduce(c->equation->space->topology->strip, MPI_MAX, found, MAXIMA);
    if (ps_has_latent_heat(c))
        ps_reduce(c->equation->space->topology->strip, MPI_SUM, found + MAXIMA, SUMS - MAXIMA);
}

/* Over W. */
static double capacity_ratio(const ps_equation *e, ps_site at, size_t j)
{
    double capacity = ps_node_line(e, e->capacity, at)[j];
    return capacity > 0 ? capacity / ps_row_at(ps_table_row(&e->terms.masses, at.i, at.k), j) : 1;
}

static void aim_line(const pass *p, ps_site at, double *found)
{
    (void)found;
    const ps_equation *e = p->c->equation;
    double *target = ps_node_line(e, p->c->target, at), *heat = ps_node_line(e, e->heat, at);
    e->space->kernels->combine(target, p->keep, p->keep != 0 ? target : heat, p->of_heat, heat,
                               e->padded);
    const double *inflow = ps_node_line(e, e->inflow, at);
    if (p->of_inflow != 0 && ps_has_coupled_capacity(e))
        for (size_t j = 0; j < (size_t)e->terms.lines.length; j++)
            target[j] += p->of_inflow * inflow[j] / capacity_ratio(e, at, j);
    else if (p->of_inflow != 0)
        e->space->kernels->add_scaled(target, p->of_inflow, ps_row_of(inflow), e->padded);
}

void ps_correction_target(ps_correction *c, double keep, double of_heat, double of_inflow)
{
    run((pass){aim_line, c, .keep = keep, of_heat, of_inflow}, NULL);
}

/* Growth would take the diagonal to 0. The iteration makes up for what is cut off here. */
static inline double diagonal(double capacity, double slope, double shift)
{
    double full = capacity - shift * slope, least = PS_LEAST_PIVOT * capacity;
    return full > least ? full : least;
}

static void freeze_line(const pass *p, ps_site at, double *found)
{
    (void)found;
    const ps_equation *e = p->c->equation;
    const double *capacity = ps_node_line(e, e->capacity, at),
                 *slope = ps_node_line(e, e->slope, at);
    ps_row free = ps_table_row(&e->terms.free, at.i, at.k),
           masses = ps_table_row(&e->terms.masses, at.i, at.k);
    double *scales = ps_node_line(e, p->c->scales, at), *out = line_of(p->c, at, WORK);
    for (size_t j = 0; j < (size_t)e->terms.lines.length; j++) {
        bool is_free = ps_row_at(free, j) != 0;
        out[j] = is_free ? diagonal(capacity[j], slope[j], p->shift) : ps_row_at(masses, j);
        scales[j] = is_free ? 1 / out[j] : 0;
    }
    ps_line_write(e, out, at, p->vector);
}

/* Also counts the nodes whose diagonal has moved far from the matrix's. */
static void residual_line(const pass *p, ps_site at, double *found)
{
    const ps_equation *e = p->c->equation;
    const double *capacity = ps_node_line(e, e->capacity, at),
                 *slope = ps_node_line(e, e->slope, at), *heat = ps_node_line(e, e->heat, at),
                 *inflow = ps_node_line(e, e->inflow, at),
                 *target = ps_node_line(e, p->c->target, at),
                 *scales = ps_node_line(e, p->c->scales, at);
    double misfits = 0, shift = p->shift, *out = line_of(p->c, at, WORK);
#pragma omp simd reduction(+ : misfits)
    for (int j = 0; j < e->terms.lines.length; j++) {
        double ratio = diagonal(capacity[j], slope[j], shift) * scales[j];
        out[j] = (target[j] - heat[j] + shift * inflow[j]) * scales[j];
        misfits += (ratio > MOST_MISFIT) | ((ratio > 0) & (ratio < 1 / MOST_MISFIT)) ? 1 : 0;
    }
    for (size_t j = 0; ps_has_coupled_capacity(e) && j < (size_t)e->terms.lines.length; j++)
        out[j] += (capacity_ratio(e, at, j) - 1) * (target[j] - heat[j]) * scales[j];
    found[MISFIT] += misfits;
    ps_line_write(e, out, at, p->c->update);
}

ps_status ps_correction_prepare(ps_correction *c, double shift, bool is_stale, bool *is_new)
{
    pass residual = {residual_line, c, .shift = shift};
    double found[SUMS] = {0};
    is_stale |= !ps_matrix_fits(&c->matrix, shift);
    if (!is_stale)
        run(residual, found);
    *is_new = is_stale || found[MISFIT] > 0;
    if (!*is_new)
        return PS_OK;
    run((pass){freeze_line, c, c->matrix.diagonal, .shift = shift}, NULL);
    PS_TRY(ps_matrix_make(&c->matrix, shift));
    run(residual, NULL);
    return PS_OK;
}

void ps_correction_weigh(const ps_correction *c, ps_site at, double *row)
{
    const ps_equation *e = c->equation;
    ps_nodes nodes = ps_box_line(e->space, at.i, at.k);
    const double *capacity = ps_node_of(e, e->capacity, nodes.at),
                 *scales = ps_node_of(e, c->scales, nodes.at);
    for (int j = 0; j < nodes.count; j++)
        row[j] *= capacity[j] * scales[j];
}

/* Halves the interval of each node's update until the heat that it brings is about what the matrix
 * meant. The trials take the place of u for a while. */
static void limit_line(const ps_correction *c, ps_site at, double *update)
{
    enum { MOST_HALVINGS = 40 };
    const ps_equation *e = c->equation;
    size_t count = (size_t)e->terms.lines.length;
    double *trial = ps_node_line(e, e->u, at),
           *u = memcpy(line_of(c, at, TRIAL), trial, count * sizeof *u),
           *share = line_of(c, at, SHARE), *width = line_of(c, at, BREADTH);
    const double *heat = ps_node_line(e, e->heat, at), *capacity = ps_node_line(e, e->capacity, at);
    ps_row volumes = ps_table_row(&e->terms.volumes, at.i, at.k);
    for (size_t j = 0; j < count; j++) {
        share[j] = 1;
        width[j] = update[j] != 0;
        trial[j] = u[j] + update[j];
    }
    for (int halvings = 0, open = 1; open && halvings < MOST_HALVINGS; halvings++) {
        ps_row reached = ps_node_term(&e->terms, PS_HEAT_TERM, at, e->t, ps_unknowns_on(e, at));
        open = 0;
        for (size_t j = 0; j < count; j++) {
            if (width[j] == 0)
                continue;
            double meant = fabs(capacity[j] * update[j]),
                   brought = fabs(ps_row_at(volumes, j) * ps_row_at(reached, j) - heat[j]);
            bool is_over = !(brought <= 1.5 * meant + 1e-12 * fabs(heat[j])),
                 is_under = share[j] < 1 && brought < meant;
            width[j] *= is_over || is_under ? 0.5 : 0;
            share[j] += is_over ? -width[j] : width[j];
            trial[j] = u[j] + share[j] * update[j];
            open |= width[j] != 0;
        }
    }
    memcpy(trial, u, count * sizeof *u);
    for (size_t j = 0; j < count; j++)
        update[j] *= share[j];
}

static void note_heat(const ps_correction *c, ps_site at, const double *update, double *found)
{
    const ps_equation *e = c->equation;
    const double *capacity = ps_node_line(e, e->capacity, at), *heat = ps_node_line(e, e->heat, at),
                 *target = ps_node_line(e, c->target, at);
    double in_update = 0, moved = 0, all = 0;
#pragma omp simd reduction(+ : in_update, moved, all)
    for (int j = 0; j < e->terms.lines.length; j++) {
        in_update += fabs(capacity[j] * update[j]);
        moved += fabs(heat[j] + capacity[j] * update[j] - target[j]);
        all += fabs(heat[j]);
    }
    found[HEAT_UPDATE] += in_update;
    found[HEAT_MOVED] += moved;
    found[HEAT] += all;
}

static void note_largest(const ps_equation *e, const double *line, double *largest)
{
    double found = e->space->kernels->largest(line, e->padded);
    if (!(found <= *largest))
        *largest = isnan(found) ? INFINITY : found;
}

static double *read_line(const ps_correction *c, ps_vector from, ps_site at, int which)
{
    double *line = line_of(c, at, which);
    memset(line, 0, c->equation->padded * sizeof *line);
    ps_line_read(c->equation, from, at, line);
    return line;
}

static void apply_line(const pass *p, ps_site at, double *found)
{
    const ps_equation *e = p->c->equation;
    double *update = read_line(p->c, p->c->update, at, WORK);
    note_largest(e, update, &found[SIZE]);
    if (ps_has_latent_heat(p->c) && isfinite(found[SIZE])) {
        note_heat(p->c, at, update, found);
        limit_line(p->c, at, update);
        ps_line_write(e, update, at, p->c->update);
    }
    double *u = read_line(p->c, p->vector, at, TRIAL);
    e->space->kernels->accumulate(u, update, e->padded);
    note_largest(e, u, &found[LARGEST]);
    ps_line_write(e, u, at, p->vector);
}

ps_update ps_correction_apply(ps_correction *c, ps_vector u)
{
    double found[SUMS];
    run((pass){apply_line, c, .vector = u}, found);
    return (ps_update){found[SIZE], found[LARGEST], found[HEAT_UPDATE], found[HEAT_MOVED],
                       found[HEAT]};
}

void ps_correction_halve(ps_correction *c, ps_vector u)
{
    const ps_space *space = c->equation->space;
    for (int i = c->equation->columns.begin; i < c->equation->columns.end; i++) {
        double *values = ps_column(u, i), *update = ps_column(c->update, i);
        space->kernels->combine(update, 0.5, update, 0, update, space->column_size);
        space->kernels->combine(values, 1, values, -1, update, space->column_size);
    }
}

static void compare_line(const pass *p, ps_site at, double *found)
{
    (void)found;
    const ps_equation *e = p->c->equation;
    const ps_kernels *kernels = e->space->kernels;
    double *mark = ps_node_line(e, p->c->mark, at);
    double *moved = p->vector.values ? line_of(p->c, at, WORK) : mark;
    kernels->combine(moved, 1, ps_node_line(e, e->heat, at), -1, ps_node_line(e, p->c->target, at),
                     e->padded);
    if (moved == mark)
        return;
    kernels->add_scaled(moved, -1, ps_row_of(mark), e->padded);
    kernels->map(PS_MAP_MULTIPLY, moved, ps_row_of(moved),
                 ps_row_of(ps_node_line(e, p->c->scales, at)), e->padded);
    ps_line_write(e, moved, at, p->vector);
}

void ps_correction_mark(ps_correction *c)
{
    run((pass){compare_line, .c = c}, NULL);
}

void ps_correction_compare(ps_correction *c, ps_vector out)
{
    run((pass){compare_line, c, .vector = out}, NULL);
}

ps_gain ps_correction_rates(const ps_correction *c)
{
    const ps_equation *e = c->equation;
    ps_shape lines = e->terms.lines;
    double all = 0;
    for (int i = lines.columns.begin; i < lines.columns.end; i++) {
        for (int k = 0; k < lines.depth; k++) {
            double *inflow = ps_node_row(e, e->inflow, i, k);
            memset(inflow + lines.length, 0, (e->padded - (size_t)lines.length) * sizeof *inflow);
            all += e->space->kernels->sum(ps_table_row(&e->terms.free, i, k), inflow, e->padded);
        }
    }
    return (ps_gain){e->supplied, all - e->supplied};
}
