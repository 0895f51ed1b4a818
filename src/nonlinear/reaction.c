#include "nonlinear/reaction.h"

#include <math.h>
#include <string.h>

#include "base/threads.h"

enum { KEPT, GIVEN, TRIAL, STEP, ROWS };

struct ps_reaction {
    const ps_space *space;
    ps_node_terms terms[PS_MOST_UNKNOWNS];
    ps_table scales[PS_MOST_UNKNOWNS]; /* V / W at the free nodes */
    ps_kinetics kinetics;
    ps_range columns;
    int count;
    double *rows;                                         /* some for each thread */
    double (*slopes)[PS_MOST_UNKNOWNS][PS_MOST_UNKNOWNS]; /* the largest that each has seen */
    double (*stiffness)[PS_LANES];                        /* a cache line for each */
};

static ps_status fill_scales(void *context, int thread, int i, double *const *columns)
{
    (void)thread;
    const ps_node_terms *t = context;
    for (int k = 0; k < t->space->nz; k++)
        for (size_t j = 0; j < (size_t)t->space->ny; j++)
            columns[0][(size_t)k * t->space->stride + j] =
                ps_row_at(ps_table_row(&t->free, i, k), j) == 0
                    ? 0
                    : ps_row_at(ps_table_row(&t->volumes, i, k), j) /
                          ps_row_at(ps_table_row(&t->masses, i, k), j);
    return PS_OK;
}

ps_status ps_reaction_create(ps_scope *scope, const ps_region *const *regions, ps_range columns,
                             ps_reaction **reaction)
{
    const ps_space *space = regions[0]->space;
    ps_box box = space->box;
    ps_reaction *r;
    box.along[PS_X] = columns;
    PS_NEW(scope, r, 1);
    PS_NEW(scope, r->stiffness, space->threads);
    PS_NEW(scope, r->slopes, space->threads);
    r->space = space;
    r->columns = columns;
    r->count = space->problem->unknown_count;
    PS_NEW(scope, r->rows, (size_t)(space->threads * ROWS * r->count) * space->stride);
    for (int n = 0; n < r->count; n++) {
        PS_TRY(ps_node_terms_create(scope, regions[n], box, PS_Y, &r->terms[n]));
        PS_TRY(ps_tables_build(scope, ps_threads_for(space, columns),
                               (ps_shape){columns, space->nz, space->ny}, &r->scales[n], 1,
                               fill_scales, &r->terms[n]));
    }
    *reaction = r;
    return ps_kinetics_create(scope, r->terms, &r->kinetics);
}

static ps_rows rows_of(const ps_reaction *r, ps_site at, int which)
{
    size_t stride = r->space->stride;
    return (ps_rows){r->rows + (size_t)((at.thread * ROWS + which) * r->count) * stride, stride};
}

static ps_rate rate_of(const ps_reaction *r, ps_site at, int unknown, ps_row source)
{
    return (ps_rate){source, ps_table_row(&r->scales[unknown], at.i, at.k), r->space->ny};
}

static void evaluate(const ps_reaction *r, ps_site at, double t, ps_rows u, ps_rows rates)
{
    ps_row sources[PS_MOST_UNKNOWNS];
    ps_kinetics_sources(&r->kinetics, at, t, u, sources);
    for (int n = 0; n < r->count; n++)
        (void)r->space->kernels->add_rate(ps_row_in(rates, n), NULL, 0,
                                          rate_of(r, at, n, sources[n]), ps_zero_row,
                                          r->space->stride);
}

static double heat_in(const ps_reaction *r, ps_site at, ps_rows rows, int n)
{
    return r->space->kernels->sum(ps_table_row(&r->terms[n].masses, at.i, at.k), ps_row_in(rows, n),
                                  r->space->stride);
}

void ps_reaction_add(const ps_reaction *r, ps_site at, double t, double scale, ps_rows u,
                     ps_rows rows, double *heats)
{
    ps_rows kept = rows_of(r, at, KEPT);
    ps_row sources[PS_MOST_UNKNOWNS];
    ps_kinetics_sources(&r->kinetics, at, t, u, sources);
    for (int n = 0; n < r->count; n++)
        heats[n] = scale * r->space->kernels->add_rate(
                               ps_row_in(kept, n), ps_row_in(rows, n), scale,
                               rate_of(r, at, n, sources[n]),
                               ps_table_row(&r->terms[n].masses, at.i, at.k), r->space->stride);
}

typedef struct {
    const ps_reaction *r;
    double t;
    ps_vector u;
} state;

static void widen_slopes(void *context, int index, int thread)
{
    const state *s = context;
    const ps_reaction *r = s->r;
    for (ps_site at = {r->columns.begin + index, 0, thread}; at.k < r->space->nz; at.k++) {
        const ps_row *slope = ps_kinetics_slopes(
            &r->kinetics, at, s->t, (ps_rows){ps_values(r->space, s->u, at), s->u.part_size});
        for (int n = 0; n < r->count; n++) {
            for (unsigned left = r->kinetics.used[n]; left; left &= left - 1) {
                double *most = &r->slopes[thread][n][__builtin_ctz(left)];
                *most = fmax(*most, r->space->kernels->largest_rate(rate_of(r, at, n, *slope++),
                                                                    r->space->stride));
            }
        }
    }
}

/* Gershgorin's bound, with each pair of entries made equal, so that units do not matter. */
double ps_reaction_fastest_rate(const ps_reaction *r, double t, double shift, ps_vector u)
{
    double(*most)[PS_MOST_UNKNOWNS] = r->slopes[0], fastest = 0;
    memset(r->slopes, 0, (size_t)r->space->threads * sizeof *r->slopes);
    ps_parallel_for(ps_threads_for(r->space, r->columns), ps_length(r->columns), widen_slopes,
                    &(state){r, t, u});
    for (int thread = 1; thread < r->space->threads; thread++)
        for (int n = 0; n < r->count; n++)
            for (int m = 0; m < r->count; m++)
                most[n][m] = fmax(most[n][m], r->slopes[thread][n][m]);
    ps_reduce(r->space->topology->strip, MPI_MAX, (double *)r->slopes,
              (size_t)r->count * PS_MOST_UNKNOWNS);
    for (int n = 0; n < r->count; n++) {
        double sum = 0;
        for (int m = 0; m < r->count; m++)
            sum += sqrt(most[n][m]) * sqrt(most[m][n]);
        fastest = fmax(fastest, sum);
        r->stiffness[0][0] = fmax(r->stiffness[0][0], shift * most[n][n]);
    }
    return fastest;
}

/* One row's stage, while it is solved. */
typedef struct {
    const ps_reaction *r;
    ps_site at;
    double t, shift;
    ps_rows base, rows; /* the solution is their sum */
    bool has_kept;
} stage;

/* Divides the residuals by the stage's Jacobian at a state. Returns how stiff the row is. */
static double divide(const stage *s, ps_rows values, ps_rows residuals)
{
    const ps_reaction *r = s->r;
    ps_node_systems systems;
    double *rows[PS_MOST_UNKNOWNS];
    systems.size = r->count;
    systems.shift = s->shift;
    systems.entries = ps_kinetics_slopes(&r->kinetics, s->at, s->t, values);
    for (int n = 0; n < r->count; n++) {
        systems.scales[n] = ps_table_row(&r->scales[n], s->at.i, s->at.k);
        systems.used[n] = r->kinetics.used[n];
        rows[n] = ps_row_in(residuals, n);
    }
    double stiffness = r->space->kernels->solve_nodes(&systems, rows, r->space->stride);
    r->stiffness[s->at.thread][0] = fmax(r->stiffness[s->at.thread][0], stiffness);
    return stiffness;
}

/* out = shift (r at the state - the kept r) */
static void find_change(const stage *s, ps_rows values, ps_rows out)
{
    const ps_reaction *r = s->r;
    ps_rows kept = s->has_kept ? rows_of(r, s->at, KEPT) : out;
    evaluate(r, s->at, s->t, values, out);
    for (int n = 0; n < r->count; n++)
        r->space->kernels->combine(ps_row_in(out, n), s->shift, ps_row_in(out, n),
                                   s->has_kept ? -s->shift : 0, ps_row_in(kept, n),
                                   r->space->stride);
}

/* Whether the last step was under these shares of the solution and of the state. */
static bool has_settled(const stage *s, double of_solution, double of_state)
{
    const ps_kernels *kernels = s->r->space->kernels;
    size_t length = s->r->space->stride;
    for (int n = 0; n < s->r->count; n++)
        if (!(kernels->largest(ps_row_in(rows_of(s->r, s->at, STEP), n), length) <=
              of_solution * kernels->largest(ps_row_in(s->rows, n), length) +
                  of_state * kernels->largest(ps_row_in(s->base, n), length)))
            return false;
    return true;
}

/* A further step of Newton's method. */
static void improve(const stage *s)
{
    const ps_reaction *r = s->r;
    const ps_kernels *kernels = r->space->kernels;
    ps_rows trial = rows_of(r, s->at, TRIAL), step = rows_of(r, s->at, STEP),
            given = rows_of(r, s->at, GIVEN);
    for (int n = 0; n < r->count; n++)
        kernels->combine(ps_row_in(trial, n), 1, ps_row_in(s->base, n), 1, ps_row_in(s->rows, n),
                         r->space->stride);
    find_change(s, trial, step);
    for (int n = 0; n < r->count; n++)
        kernels->add_difference(ps_row_in(step, n), ps_row_in(given, n), ps_row_in(s->rows, n),
                                r->space->stride);
    (void)divide(s, trial, step);
    for (int n = 0; n < r->count; n++)
        kernels->accumulate(ps_row_in(s->rows, n), ps_row_in(step, n), r->space->stride);
}

/* One step of Newton's method keeps the order of every scheme. More are taken where the row is
 * stiff. */
static void solve_stage(const stage *s, double *heats)
{
    enum { MOST_ITERATIONS = 30 };
    const ps_reaction *r = s->r;
    ps_rows given = rows_of(r, s->at, GIVEN), step = rows_of(r, s->at, STEP);
    bool changes = !s->has_kept || r->kinetics.uses_time;
    if (changes)
        find_change(s, s->base, step);
    for (int n = 0; n < r->count; n++) {
        memcpy(ps_row_in(given, n), ps_row_in(s->rows, n), r->space->stride * sizeof(double));
        if (changes)
            r->space->kernels->accumulate(ps_row_in(s->rows, n), ps_row_in(step, n),
                                          r->space->stride);
    }
    bool is_done = divide(s, s->base, s->rows) < 0.1;
    for (int k = 1; !is_done && k < MOST_ITERATIONS; k++) {
        improve(s);
        is_done = has_settled(s, 1e-3, k + 1 < MOST_ITERATIONS ? 1e-12 : 1e-7);
    }
    for (int n = 0; !is_done && n < r->count; n++)
        ps_row_copy(ps_row_in(s->rows, n), (ps_row){(double[]){NAN}, 0}, r->space->ny);
    for (int n = 0; n < r->count; n++)
        heats[n] = heat_in(r, s->at, s->rows, n) - heat_in(r, s->at, given, n);
}

double ps_reaction_take_stiffness(const ps_reaction *r)
{
    double largest = 0;
    for (int thread = 0; thread < r->space->threads; thread++) {
        largest = fmax(largest, r->stiffness[thread][0]);
        r->stiffness[thread][0] = 0;
    }
    return largest;
}

void ps_reaction_solve(const ps_reaction *r, ps_site at, double t, double shift, ps_rows u,
                       ps_rows rows, double *heats)
{
    if (u.values) {
        solve_stage(&(stage){r, at, t, shift, u, rows, true}, heats);
        return;
    }
    ps_rows change = rows_of(r, at, KEPT);
    memset(change.values, 0, (size_t)r->count * change.part_size * sizeof(double));
    solve_stage(&(stage){r, at, t, shift, rows, change, false}, heats);
    for (int n = 0; n < r->count; n++)
        r->space->kernels->accumulate(ps_row_in(rows, n), ps_row_in(change, n), r->space->stride);
}
