#include "linear/gcr.h"

#include <float.h>
#include <math.h>

int ps_gcr_directions(double values)
{
    static const double BYTES = 4e8, FEWEST = 12;
    return (int)fmin(fmax(BYTES / (2 * values * sizeof(double)), FEWEST), PS_MOST_DIRECTIONS);
}

ps_status ps_gcr_create(ps_scope *scope, const ps_states *states, ps_gcr_system system, ps_gcr *gcr)
{
    const ps_space *space = states->space;
    double values = (double)space->column_size * ps_length(space->box.along[PS_X]) *
                    space->problem->unknown_count;
    *gcr = (ps_gcr){states, system, .patience = 1, .room = ps_gcr_directions(values)};
    for (int n = 0; n < PS_MOST_UNKNOWNS; n++)
        gcr->units[n] = 1;
    for (int n = 0; n < gcr->room; n++) {
        PS_TRY(ps_state_create(scope, states, &gcr->directions[n]));
        PS_TRY(ps_state_create(scope, states, &gcr->images[n]));
    }
    return ps_state_create(scope, states, &gcr->residual);
}

/* Of any part, in its unit. */
static double largest_entry(const ps_gcr *g, ps_vector x)
{
    double each[PS_MOST_UNKNOWNS], all = 0;
    ps_largest_of_each(g->states, x, each);
    for (int n = 0; n < x.parts; n++)
        all = fmax(all, each[n] / g->units[n]);
    return all;
}

static double dot(const ps_gcr *g, ps_vector x, ps_vector y)
{
    return ps_local_dot_in_units(g->states, g->units, x, y);
}

static void orthogonalise(const ps_gcr *g, int newest, int count)
{
    double dots[PS_MOST_DIRECTIONS];
    for (int n = 0; n < count; n++)
        dots[n] = n == newest ? 0 : dot(g, g->images[newest], g->images[n]);
    ps_reduce(g->states->space->topology->strip, MPI_SUM, dots, (size_t)count);
    for (int n = 0; n < count; n++) {
        if (dots[n] == 0 || !(g->squares[n] > 0))
            continue;
        double share = dots[n] / g->squares[n];
        ps_combine(g->states, g->images[newest], 1, g->images[newest], -share, g->images[n]);
        ps_combine(g->states, g->directions[newest], 1, g->directions[newest], -share,
                   g->directions[n]);
    }
}

/* A preconditioner's last turn. */
typedef struct {
    int iteration;
    double gain; /* the share of the residual's square that it took away */
} turn;

static bool takes_second(const ps_gcr *g, const turn *turns)
{
    enum { LONGEST_WAIT = 5 };
    bool is_better = turns[1].gain > turns[0].gain;
    if (g->iterations < g->patience)
        return false;
    return g->iterations - turns[!is_better].iteration > LONGEST_WAIT ? !is_better : is_better;
}

/* A residual that has hardly changed would give the same direction again. The last image then takes
 * its place, as in GMRES (Jiranek and Rozloznik, 2010). */
static ps_vector next_input(const ps_gcr *g, turn last)
{
    bool stalls = last.gain < 0.2 && g->iterations - last.iteration < 3;
    return stalls ? g->images[last.iteration % g->room] : g->residual;
}

/* *change is how far it has moved x. */
static ps_status iterate(ps_gcr *g, turn *turns, ps_vector x, double *change)
{
    int newest = g->iterations % g->room;
    bool second = takes_second(g, turns);
    ps_vector direction = g->directions[newest], image = g->images[newest];
    PS_TRY(
        g->system.precondition(g->system.context, second, next_input(g, turns[second]), direction));
    g->system.apply(g->system.context, direction, image);
    orthogonalise(g, newest, ps_min(g->iterations + 1, g->room));
    double dots[] = {dot(g, image, image), dot(g, image, g->residual),
                     dot(g, g->residual, g->residual)};
    ps_reduce(g->states->space->topology->strip, MPI_SUM, dots, PS_COUNT(dots));
    double length = dots[0] > 0 ? dots[1] / dots[0] : 0;
    turns[second] = (turn){g->iterations++, length * dots[1] / dots[2]};
    g->squares[newest] = dots[0];
    ps_combine(g->states, x, 1, x, length, direction);
    ps_combine(g->states, g->residual, 1, g->residual, -length, image);
    if (turns[second].gain < 0.2 && dots[0] > 0) { /* it will be an input */
        double factor = sqrt(dots[2] / dots[0]);
        ps_combine(g->states, image, factor, image, 0, image);
        ps_combine(g->states, direction, factor, direction, 0, direction);
        g->squares[newest] = dots[2];
        length /= factor;
    }
    *change = fabs(length) * largest_entry(g, direction);
    return PS_OK;
}

/* In a stiff system the residual is far above the error. Then two guesses must agree that it is
 * small: by how far the residual has fallen, and by the changes still to come. */
static double guess_error(const ps_gcr *g, double fall, double size, double change)
{
    double rate = pow(fall, 1.0 / g->iterations);
    return rate < 1 ? fmax(10 * fall * size, change * rate / (1 - rate)) : INFINITY;
}

ps_status ps_gcr_solve(ps_gcr *g, ps_vector x, ps_goal goal, int most_iterations)
{
    double first = largest_entry(g, x), square = dot(g, x, x), change;
    ps_reduce(g->states->space->topology->strip, MPI_SUM, &square, 1);
    turn turns[] = {{0, 1}, {0, 1}};
    g->iterations = 0;
    g->converged = first == 0 || !isfinite(square);
    if (g->converged)
        return PS_OK;
    ps_combine(g->states, g->residual, 1 / fmax(first, DBL_MIN), x, 0,
               x); /* squares must not underflow */
    ps_zero(g->states, x);
    goal.absolute /= fmax(first, DBL_MIN);
    while (!g->converged && g->iterations < most_iterations) {
        PS_TRY(iterate(g, turns, x, &change));
        double residual = largest_entry(g, g->residual), size = largest_entry(g, x);
        double wanted = fmax(goal.absolute, fmax(goal.relative, 64 * DBL_EPSILON) * size);
        g->converged = fmin(residual, guess_error(g, residual, size, change)) <= wanted;
    }
    ps_combine(g->states, x, fmax(first, DBL_MIN), x, 0, x);
    g->unit = fmax(first, DBL_MIN);
    return PS_OK;
}
