/* Conjugate gradients around hypre, with the guesses and the test of multigrid/krylov.c. */
#include <HYPRE_utilities.h>
#include <stdlib.h>
#include <string.h>

#include "multigrid/progress.h"
#include "peer.h"

enum { R, Z, P, Q, SOLUTIONS, VECTORS = SOLUTIONS + PS_KEPT_SOLUTIONS, MOST_ITERATIONS = 2000 };

typedef struct {
    ps_linear base;
    ps_scope *scope;
    const peer_interface *hypre;
    peer_matrix m;
    peer_vector v[VECTORS];
    ps_gram gram;
    ps_decline decline;
    double *row;
} peer;

static double dot(const peer *s, int a, int b)
{
    const double *x = s->v[a].values, *y = s->v[b].values;
    double sums[PS_LANES] = {0}, sum = 0;
    size_t n = 0;
    for (; n + PS_LANES <= s->m.size; n += PS_LANES)
        for (size_t l = 0; l < PS_LANES; l++)
            sums[l] += x[n + l] * y[n + l];
    for (; n < s->m.size; n++)
        sum += x[n] * y[n];
    for (int l = 0; l < PS_LANES; l++)
        sum += sums[l];
    return sum;
}

/* x = a x + b y. Returns the largest |x|. */
static double combine(const peer *s, double a, int x, double b, int y)
{
    double *out = s->v[x].values, largest = 0;
    const double *in = s->v[y].values;
    size_t size = s->m.size;
#pragma omp simd reduction(max : largest)
    for (size_t n = 0; n < size; n++) {
        out[n] = a * out[n] + b * in[n];
        largest = fabs(out[n]) > largest ? fabs(out[n]) : largest;
    }
    return largest;
}

static void exchange(const peer *s, ps_vector u, int vector, bool inward)
{
    const ps_system *system = &s->base.system;
    double *values = s->v[vector].values;
    size_t n = 0;
    for (ps_site at = {system->columns.begin, 0, 0}; at.i < system->columns.end; at.i++) {
        for (at.k = 0; at.k < system->space->nz; at.k++) {
            double *line = ps_values(system->space, u, at);
            for (int j = 0; j < system->space->ny; j++, n++) {
                if (s->m.masses[n] > 0 && inward)
                    values[s->m.places[n]] = s->m.masses[n] * line[j];
                else if (s->m.masses[n] > 0)
                    line[j] = values[s->m.places[n]];
            }
        }
    }
}

/* Returns the size of the guess. */
static double guess(peer *s)
{
    double products[PS_KEPT_SOLUTIONS], weights[PS_KEPT_SOLUTIONS];
    for (int n = 0; n < PS_KEPT_SOLUTIONS; n++)
        products[n] = ps_gram_holds(&s->gram, n) ? dot(s, SOLUTIONS + n, R) : 0;
    ps_gram_project(&s->gram, products, 1e-13, weights);
    int slot = ps_gram_take_slot(&s->gram), x = SOLUTIONS + slot;
    double size = combine(s, weights[slot], x, 0, x);
    for (int n = 0; n < PS_KEPT_SOLUTIONS; n++)
        if (n != slot && weights[n] != 0)
            size = combine(s, 1, x, weights[n], SOLUTIONS + n);
    if (size > 0) {
        s->hypre->apply(&s->m, s->v[x], s->v[Q]);
        (void)combine(s, 1, R, -1, Q);
    }
    return size;
}

static bool iterate(peer *s, ps_goal goal, double size)
{
    double product = 0;
    s->decline.update = 0;
    for (int n = 0; n < MOST_ITERATIONS; n++) {
        s->base.system.space->solves->iterations++;
        s->hypre->cycle(&s->m, s->v[R], s->v[Z]);
        double next = dot(s, R, Z);
        if (!(next > 0))
            return next == 0;
        double largest = combine(s, n ? next / product : 0, P, 1, Z);
        s->hypre->apply(&s->m, s->v[P], s->v[Q]);
        double alpha = (product = next) / dot(s, P, Q);
        (void)combine(s, 1, SOLUTIONS + s->gram.newest, alpha, P);
        size = fmax(size, alpha * largest);
        if (ps_error_after(&s->decline, alpha * largest) <= ps_goal_for(goal, size))
            return true;
        (void)combine(s, 1, R, -alpha, Q);
    }
    return false;
}

static ps_status solve_one(peer *s, ps_vector u)
{
    double products[PS_KEPT_SOLUTIONS];
    s->base.system.space->solves->count++;
    exchange(s, u, R, true);
    if (!iterate(s, ps_goal_of(&s->base), guess(s)) || HYPRE_GetError())
        return ps_fail(s->scope, PS_NOT_CONVERGED, "hypre does not converge");
    int x = SOLUTIONS + s->gram.newest;
    s->hypre->apply(&s->m, s->v[x], s->v[Q]);
    for (int n = 0; n < PS_KEPT_SOLUTIONS; n++)
        products[n] =
            ps_gram_holds(&s->gram, n) || n == s->gram.newest ? dot(s, SOLUTIONS + n, Q) : 0;
    ps_gram_keep(&s->gram, products);
    exchange(s, u, x, false);
    return PS_OK;
}

static ps_status solve(ps_linear *solver, const ps_vector *u, int count, ps_hooks hooks)
{
    ps_run_before(&solver->system, hooks, count);
    for (int member = 0; member < count; member++)
        PS_TRY(solve_one((peer *)solver, u[member]));
    ps_run_after(&solver->system, hooks, count);
    return PS_OK;
}

static ps_status update(ps_linear *solver, const ps_operator *op)
{
    peer *s = (peer *)solver;
    s->hypre->assemble(&s->m, op, solver->shift, s->row, s->v);
    s->gram = (ps_gram){.newest = 0};
    return HYPRE_GetError() ? ps_fail(s->scope, PS_FAILED, "hypre's set-up failed") : PS_OK;
}

static ps_status read_settings(peer *s)
{
    const peer_interface *const known[] = {&peer_pfmg, &peer_boomeramg};
    char *text = getenv("PEER");
    for (int n = 0; text && n < PS_COUNT(known); n++)
        if (!strncmp(text, known[n]->name, strlen(known[n]->name)))
            s->hypre = known[n];
    if (!s->hypre)
        return ps_refuse(s->scope, "set PEER, as tests/peer/peer.h says");
    text += strlen(s->hypre->name);
    for (int n = 0; n < PEER_SETTINGS; n++)
        s->m.settings[n] = (int)strtol(text, &text, 10);
    return PS_OK;
}

static ps_status set_up(ps_scope *scope, const ps_system *system, ps_linear **solver)
{
    const ps_space *space = system->space;
    size_t lines = (size_t)ps_length(system->columns) * (size_t)space->nz, ny = (size_t)space->ny;
    peer *s;
    PS_NEW(scope, s, 1);
    *s = (peer){{*system, .update = update, .solve = solve}, scope, .decline = PS_FIRST_DECLINE};
    s->m.system = &s->base.system;
    PS_TRY(read_settings(s));
    PS_NEW(scope, s->m.masses, lines * ny + PS_LANES);
    PS_NEW(scope, s->m.places, lines * ny);
    PS_NEW(scope, s->row, (ny + 1) * (1 + PS_MOST_LINKS));
    for (int line = 0; line < (int)lines; line++)
        ps_node_integrals(
            &system->region->cells, ps_whole_term(), PS_CAPACITY,
            ps_box_line(space, system->columns.begin + line / space->nz, line % space->nz),
            s->m.masses + (size_t)line * ny);
    HYPRE_Init();
    s->hypre->lay_out(&s->m);
    for (int v = 0; v < VECTORS; v++)
        s->v[v] = s->hypre->vector(&s->m);
    *solver = &s->base;
    return PS_OK;
}

static bool can_solve(const ps_solver_task *task)
{
    const ps_sizes *sizes = task->sizes;
    return task->splitting == PS_UNSPLIT && task->ranks == 1 && sizes->dims > 1 &&
           !sizes->periodic && !sizes->transformed;
}

static ps_footprint memory(const ps_solver_task *task)
{
    return (ps_footprint){.kept = 300 * ps_box_size(task->sizes->unknowns)};
}

static double seconds(const ps_solver_task *task)
{
    return 200e-9 * ps_box_size(task->sizes->unknowns);
}

/* The linker takes this record, and so leaves out the library's. */
const ps_solver ps_aggregation_solver = {.variant = {"aggregation", "hypre, as PEER sets it.", ""},
                                         .name = "peer",
                                         .is_inexact = true,
                                         .effort = 20,
                                         .can_solve = can_solve,
                                         .memory = memory,
                                         .seconds = seconds,
                                         .set_up = set_up};
