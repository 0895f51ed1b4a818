#include "nonlinear/jacobian.h"

#include <math.h>
#include <string.h>

#include "base/threads.h"
#include "linear/gcr.h"
#include "nonlinear/kinetics.h"

enum { CHUNK = 512, MOST_ITERATIONS = 200, SLOW_ITERATIONS = 8 };

struct ps_jacobian {
    const ps_states *states;
    const ps_transfer *halo;
    ps_correction *corrections;
    ps_kinetics kinetics;
    ps_vector *entries;                 /* of S */
    double shift, stiffest, *stiffness; /* that of each thread */
    double share;                       /* of S in the systems at the nodes */
    double *scratch;                    /* two lines for each thread */

    /* For stiff sources. The reduced matrices have the diagonal of I - S, and `ratios` 1 over it.
     */
    ps_gcr gcr;
    ps_matrix reduced[PS_MOST_UNKNOWNS];
    ps_vector ratios, unscaled;
    bool has_reduced;
    int order[PS_MOST_UNKNOWNS]; /* by the strength of their links */
};

/* Work on the nodes alone, which sees a rank's columns as one long row. */
typedef struct pass {
    void (*task)(const struct pass *p, size_t first, size_t count);
    const ps_jacobian *j;
    ps_vector in, out;
    int unknown;
} pass;

static size_t value_count(const ps_jacobian *j)
{
    return (size_t)ps_length(j->states->columns) * j->states->space->column_size;
}

static double *values_of(const ps_jacobian *j, ps_vector v, int part, size_t first)
{
    return ps_column(ps_part_of(v, part), j->states->columns.begin) + first;
}

/* NULL if it is 0. */
static const double *entry_of(const ps_jacobian *j, int row, int column, size_t first)
{
    int place = ps_kinetics_entry(&j->kinetics, row, column);
    return place < 0 ? NULL : values_of(j, j->entries[place], 0, first);
}

static void run_chunk(void *context, int index, int thread)
{
    (void)thread;
    const pass *p = context;
    size_t first = (size_t)index * CHUNK, left = value_count(p->j) - first;
    p->task(p, first, left < CHUNK ? left : CHUNK);
}

static void run(pass p)
{
    const ps_states *states = p.j->states;
    ps_parallel_for(ps_threads_for(states->space, states->columns),
                    (int)((value_count(p.j) + CHUNK - 1) / CHUNK), run_chunk, &p);
}

/* A derivative that is not finite counts as 0, and so do those of fixed nodes. */
static void sample_line(const ps_jacobian *j, ps_site at)
{
    const ps_equation *e = j->corrections->equation;
    const ps_kernels *kernels = e->space->kernels;
    const ps_row *slope = ps_kinetics_slopes(&j->kinetics, at, e->t, ps_unknowns_on(e, at));
    double *scales = j->scratch + 2 * (size_t)at.thread * e->room, *line = scales + e->room;
    const ps_vector *entry = j->entries;
    for (int row = 0; row < j->kinetics.count; row++) {
        kernels->map(PS_MAP_MULTIPLY, scales, ps_table_row(&e->terms.volumes, at.i, at.k),
                     ps_row_of(ps_node_line(e, j->corrections[row].scales, at)), e->padded);
        kernels->combine(scales, j->shift, scales, 0, scales, e->padded);
        for (unsigned left = j->kinetics.used[row]; left; left &= left - 1) {
            kernels->map(PS_MAP_MULTIPLY, line, *slope++, ps_row_of(scales), e->padded);
            kernels->map(PS_MAP_FINITE_OR, line, ps_row_of(line), ps_zero_row, e->padded);
            if (__builtin_ctz(left) == row)
                j->stiffness[at.thread] =
                    fmax(j->stiffness[at.thread], kernels->largest(line, e->padded));
            ps_line_write(e, line, at, *entry++);
        }
    }
}

static void sample_column(void *context, int index, int thread)
{
    const ps_jacobian *j = context;
    ps_range depths = j->states->space->box.along[PS_Z];
    for (ps_site at = {j->states->columns.begin + index, depths.begin, thread}; at.k < depths.end;
         at.k++)
        sample_line(j, at);
}

/* Returns the largest entry on the diagonal of S. */
static double sample(ps_jacobian *j)
{
    const ps_equation *e = j->corrections->equation;
    double largest = 0;
    memset(j->stiffness, 0, (size_t)e->threads * sizeof *j->stiffness);
    ps_parallel_for(e->threads, ps_length(e->terms.lines.columns), sample_column, j);
    for (int thread = 0; thread < e->threads; thread++)
        largest = fmax(largest, j->stiffness[thread]);
    ps_reduce(e->space->topology->strip, MPI_MAX, &largest, 1);
    j->stiffest = fmax(j->stiffest, largest);
    return largest;
}

double ps_jacobian_take_stiffness(ps_jacobian *j)
{
    double stiffest = j->stiffest;
    j->stiffest = 0;
    return stiffest;
}

static void solve_nodes(const pass *p, size_t first, size_t count)
{
    const ps_kinetics *k = &p->j->kinetics;
    ps_row entries[PS_MOST_UNKNOWNS * PS_MOST_UNKNOWNS];
    double *rows[PS_MOST_UNKNOWNS];
    ps_node_systems systems = {k->count, p->j->share, .entries = entries};
    for (int n = 0; n < k->entry_count; n++)
        entries[n] = ps_row_of(values_of(p->j, p->j->entries[n], 0, first));
    for (int n = 0; n < k->count; n++) {
        systems.scales[n] = ps_unit_row;
        systems.used[n] = k->used[n];
        rows[n] = values_of(p->j, p->out, n, first);
    }
    (void)p->j->states->space->kernels->solve_nodes(&systems, rows, count);
}

static void solve_sources(const ps_jacobian *j, ps_vector x)
{
    if (j->kinetics.entry_count)
        run((pass){solve_nodes, j, .out = x});
}

/* `errors` may be NULL for 0. */
static ps_status solve_links(const ps_jacobian *j, ps_vector x, const double *errors)
{
    for (int n = 0; n < j->kinetics.count; n++)
        PS_TRY(
            ps_matrix_solve(&j->corrections[n].matrix, ps_part_of(x, n), errors ? errors[n] : 0));
    return PS_OK;
}

/* sum += a row of S times x, but for one column */
static void add_row_product(const ps_jacobian *j, int row, int left_out, ps_vector x, size_t first,
                            size_t count, double *sum)
{
    for (int column = 0; column < j->kinetics.count; column++)
        if (column != left_out && j->kinetics.used[row] >> column & 1)
            j->states->space->kernels->add_product(sum, ps_row_of(entry_of(j, row, column, first)),
                                                   values_of(j, x, column, first), count);
}

/* `out` holds -shift L x. */
static void complete_product(const pass *p, size_t first, size_t count)
{
    double *out = values_of(p->j, p->out, p->unknown, first);
    add_row_product(p->j, p->unknown, -1, p->in, first, count, out);
    p->j->states->space->kernels->combine(out, 1, values_of(p->j, p->in, p->unknown, first), -1,
                                          out, count);
}

static void apply_links(void *context, int member, ps_site at)
{
    (void)member;
    const pass *p = context;
    const ps_matrix *matrix = &p->j->corrections[p->unknown].matrix;
    const ps_space *space = matrix->system.space;
    double *out = ps_values(space, ps_part_of(p->out, p->unknown), at);
    if (matrix->has_links)
        ps_operator_apply(&matrix->op, p->j->shift, ps_part_of(p->in, p->unknown), at, out);
    else
        memset(out, 0, space->stride * sizeof *out);
    ps_clear_padding(space, out);
}

/* The system is divided by  I - share S,  or else fast reactions would be all of its residual. The
 * share sets them against the slowest mode. */
static void apply(void *context, ps_vector x, ps_vector out)
{
    const ps_jacobian *j = context;
    ps_transfer_run(j->halo, x, x);
    for (pass p = {complete_product, j, x, out, 0}; p.unknown < j->kinetics.count; p.unknown++) {
        ps_run_before(&j->corrections[p.unknown].matrix.system, (ps_hooks){apply_links, NULL, &p},
                      1);
        run(p);
    }
    solve_sources(j, out);
}

/* An unknown without links just follows one that has them, so it is eliminated. */
static void reduce_diagonal(const pass *p, size_t first, size_t count)
{
    const ps_jacobian *j = p->j;
    int n = p->unknown;
    const double *own = entry_of(j, n, n, first),
                 *full = values_of(j, j->corrections[n].matrix.diagonal, 0, first);
    double *ratios = values_of(j, j->ratios, n, first),
           *reduced = values_of(j, j->reduced[n].diagonal, 0, first);
    for (size_t v = 0; v < count; v++)
        ratios[v] = own ? 1 - own[v] : 1;
    for (int m = 0; j->reduced[n].has_links && m < j->kinetics.count; m++) {
        const double *to = entry_of(j, m, n, first), *from = entry_of(j, n, m, first),
                     *other = entry_of(j, m, m, first);
        for (size_t v = 0; !j->reduced[m].has_links && to && from && v < count; v++)
            ratios[v] -= from[v] * to[v] / fmax(other ? 1 - other[v] : 1, PS_LEAST_PIVOT);
    }
    for (size_t v = 0; v < count; v++) {
        ratios[v] = 1 / fmax(ratios[v], PS_LEAST_PIVOT);
        reduced[v] = full[v] / ratios[v];
    }
}

static void form_right_side(const pass *p, size_t first, size_t count)
{
    double *out = values_of(p->j, p->out, p->unknown, first);
    memcpy(out, values_of(p->j, p->in, p->unknown, first), count * sizeof *out);
    add_row_product(p->j, p->unknown, p->unknown, p->out, first, count, out);
    p->j->states->space->kernels->map(PS_MAP_MULTIPLY, out, ps_row_of(out),
                                      ps_row_of(values_of(p->j, p->j->ratios, p->unknown, first)),
                                      count);
}

static double link_strength(const ps_matrix *matrix)
{
    const ps_space *space = matrix->system.space;
    double sum = 0;
    for (int l = 0; matrix->has_links && l < matrix->op.link_count; l++)
        for (int i = matrix->system.columns.begin; i < matrix->system.columns.end; i++)
            for (int k = 0; k < space->nz; k++)
                sum += ps_row_at(ps_table_row(&matrix->op.links[l], i, k), (size_t)space->ny / 2);
    return sum;
}

static ps_status make_reduced(ps_jacobian *j)
{
    double strengths[PS_MOST_UNKNOWNS];
    for (int n = 0; n < j->kinetics.count; n++) {
        run((pass){reduce_diagonal, j, .unknown = n});
        PS_TRY(ps_matrix_make(&j->reduced[n], j->shift));
        strengths[n] = link_strength(&j->corrections[n].matrix);
    }
    ps_reduce(j->states->space->topology->strip, MPI_SUM, strengths, (size_t)j->kinetics.count);
    for (int n = 0; n < j->kinetics.count; n++) {
        int place = n;
        for (; place > 0 && strengths[j->order[place - 1]] > 1.01 * strengths[n]; place--)
            j->order[place] = j->order[place - 1];
        j->order[place] = n;
    }
    j->has_reduced = true;
    return PS_OK;
}

static ps_status relax_one(const ps_jacobian *j, int unknown, ps_vector residual, ps_vector x)
{
    run((pass){form_right_side, j, residual, x, unknown});
    return ps_matrix_solve(&j->reduced[unknown], ps_part_of(x, unknown), 0);
}

/* In a fast exchange the most mobile unknown leads, so the others first take their values from it.
 */
static ps_status relax(const ps_jacobian *j, ps_vector residual, ps_vector x)
{
    for (int n = 0; n < j->kinetics.count; n++)
        if (j->reduced[j->order[n]].has_links)
            PS_TRY(relax_one(j, j->order[n], residual, x));
    return PS_OK;
}

static ps_status relax_without_links(const ps_jacobian *j, ps_vector residual, ps_vector x)
{
    for (int n = 0; n < j->kinetics.count; n++)
        if (!j->reduced[n].has_links)
            PS_TRY(relax_one(j, n, residual, x));
    return PS_OK;
}

/* The first suits losses and exchanges between two unknowns, and the second other equilibria. The
 * reduced diagonals stand for what follows the others, so those without links come first with only
 * their own residual. */
static ps_status precondition(void *context, bool second, ps_vector scaled, ps_vector out)
{
    ps_jacobian *j = context;
    if (second) {
        ps_copy(j->states, out, scaled);
        return solve_links(j, out, NULL);
    }
    if (!j->has_reduced)
        PS_TRY(make_reduced(j));
    ps_zero(j->states, j->unscaled);
    for (int n = 0; n < j->kinetics.count; n++)
        run((pass){complete_product, j, scaled, j->unscaled, n});
    ps_combine(j->states, j->unscaled, j->share, j->unscaled, 1 - j->share, scaled);
    ps_zero(j->states, out);
    PS_TRY(relax_without_links(j, j->unscaled, out));
    PS_TRY(relax(j, j->unscaled, out));
    return relax_without_links(j, j->unscaled, out);
}

/* What is left of the residual is not conserved. A step with the product mends that. */
static ps_status conserve(const ps_jacobian *j, ps_vector update)
{
    PS_TRY(solve_links(j, j->gcr.residual, NULL));
    ps_combine(j->states, update, 1, update, j->gcr.unit, j->gcr.residual);
    return PS_OK;
}

ps_status ps_jacobian_solve(ps_jacobian *j, ps_update_task task, ps_vector update)
{
    static const double STIFF = 2, TOLERANCE = 1e-3;
    const ps_space *space = j->states->space;
    ps_goal goal = {INFINITY, TOLERANCE};
    j->shift = task.shift;
    j->has_reduced &= !task.is_new && j->gcr.iterations < SLOW_ITERATIONS &&
                      ps_matrix_fits(j->reduced, task.shift);
    bool is_stiff = sample(j) > STIFF;
    double slowest_mode = M_PI * M_PI * ps_crossing_rate(space->grid, space->survey);
    j->share = is_stiff ? 1 / (1 + task.shift * slowest_mode) : 1;
    solve_sources(j, update);
    if (!is_stiff)
        return solve_links(j, update, task.errors);
    for (int n = 0; n < j->kinetics.count; n++) {
        j->gcr.units[n] = task.units[n];
        goal.absolute = fmin(goal.absolute, TOLERANCE * task.errors[n] / task.units[n]);
    }
    PS_TRY(ps_gcr_solve(&j->gcr, update, goal, MOST_ITERATIONS));
    if (!j->gcr.converged)
        return PS_NOT_CONVERGED;
    if (!j->gcr.iterations || space->problem->steady)
        return PS_OK;
    return conserve(j, update);
}

ps_status ps_jacobian_create(ps_scope *scope, const ps_states *states, const ps_transfer *halo,
                             ps_correction *corrections, ps_jacobian **jacobian)
{
    const ps_equation *e = corrections->equation;
    ps_jacobian *j;
    PS_NEW(scope, j, 1);
    *j = (ps_jacobian){states, halo, .corrections = corrections};
    *jacobian = j;
    PS_TRY(ps_kinetics_create(scope, &e->terms, &j->kinetics));
    PS_NEW(scope, j->entries, j->kinetics.entry_count);
    PS_NEW(scope, j->stiffness, e->threads);
    PS_NEW(scope, j->scratch, 2 * (size_t)e->threads * e->room);
    for (int n = 0; n < j->kinetics.entry_count; n++)
        PS_TRY(ps_vector_create(scope, states->space, states->columns, &j->entries[n]));
    for (int n = 0; n < j->kinetics.count; n++)
        PS_TRY(ps_matrix_create(scope, corrections[n].matrix.system, corrections[n].matrix.kind,
                                &j->reduced[n]));
    PS_TRY(ps_state_create(scope, states, &j->ratios));
    PS_TRY(ps_state_create(scope, states, &j->unscaled));
    return ps_gcr_create(scope, states, (ps_gcr_system){apply, precondition, j}, &j->gcr);
}
