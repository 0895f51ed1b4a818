/* Multigrid reduction for  e[p] = G0(e[p-1]) + r[p],  p = 1 ... N,  e[0] = 0.
 * Point p of level l is the end of slice p m^l - 1, and stays with that slice's group. Every m-th
 * point is a C-point, and also a point of the next level; the others are F-points. */
#include "time/system.h"

typedef enum { F_POINTS, C_POINTS, ALL_POINTS } point_set;

typedef struct {
    int index, span, points;
    ps_range own;
    ps_vector *r, *e; /* the same on the last level */
} level;

struct ps_hierarchy {
    ps_window *window;
    level levels[PS_MOST_LEVELS];
    ps_vector scratch;
    ps_vector *starts, *spares; /* if the problem is not linear */
    bool guesses;
};

ps_status ps_hierarchy_create(ps_scope *scope, ps_window *window, ps_hierarchy **hierarchy)
{
    PS_NEW(scope, *hierarchy, 1);
    (*hierarchy)->window = window;
    for (int l = 0; l < window->coarse_levels; l++) {
        level *at = &(*hierarchy)->levels[l];
        *at = (level){.index = l, .span = ps_propagator_recipe(window->coarse[l])->stride};
        int room = (window->capacity + at->span - 1) / at->span;
        if (l > 0)
            PS_TRY(ps_touched_state_array(scope, window->states, room, &at->r));
        if (l + 1 < window->coarse_levels)
            PS_TRY(ps_touched_state_array(scope, window->states, room, &at->e));
    }
    if (!window->problem->is_linear) {
        PS_TRY(ps_state_array(scope, window->states, window->capacity, &(*hierarchy)->starts));
        PS_TRY(ps_state_array(scope, window->states, 1, &(*hierarchy)->spares));
    }
    return ps_state_create(scope, window->states, &(*hierarchy)->scratch);
}

const ps_vector *ps_hierarchy_start(const ps_hierarchy *h, int own_index)
{
    return h->starts ? &h->starts[own_index] : NULL;
}

static ps_status move(const ps_hierarchy *h, const level *at, int slice, ps_vector change)
{
    ps_window *window = h->window;
    if (window->problem->is_linear || h->guesses)
        return ps_window_coarse(window, at->index, slice, !window->problem->is_linear, change);
    ps_vector start = h->starts[slice - window->own.begin];
    ps_combine(window->states, change, 1, change, 1, start);
    return ps_window_coarse_change(window, slice, change, start, *h->spares, change,
                                   &(ps_change){0});
}

static bool is_in(const ps_hierarchy *h, const level *at, point_set set, int p)
{
    return p <= at->points &&
           (set == ALL_POINTS || (set == C_POINTS) == (p % h->window->keys->coarsening == 0));
}

static ps_vector *own_point(const level *at, ps_vector *array, int p)
{
    return &array[p - at->own.begin];
}

/* out = G0(e[p-1]) + r[p] */
static ps_status step_to(ps_hierarchy *h, const level *at, int p, ps_vector out)
{
    ps_window *window = h->window;
    ps_vector r = *own_point(at, at->r, p),
              moved = p == at->own.begin ? window->incoming : h->scratch;
    if (p == 1) {
        ps_combine(window->states, out, 1, r, 0, r);
        return PS_OK;
    }
    if (p == at->own.begin)
        PS_TRY(ps_window_receive(window, (p - 1) * at->span - 1, NULL));
    else
        ps_copy(window->states, moved, *own_point(at, at->e, p - 1));
    PS_TRY(move(h, at, (p - 1) * at->span, moved));
    ps_combine(window->states, out, 1, moved, 1, r);
    return PS_OK;
}

static ps_status send_last(ps_hierarchy *h, const level *at, point_set set)
{
    int last = at->own.end - 1;
    return is_in(h, at, set, last + 1) ? ps_window_send_copy(h->window, (last + 1) * at->span - 1,
                                                             *own_point(at, at->e, last))
                                       : PS_OK;
}

/* Updates a set of points; or, with `coarser`, leaves their residuals as its right-hand side. Runs
 * of points go from the last to the first, so that the next group's input leaves early and this
 * group's is needed late. */
static ps_status relax(ps_hierarchy *h, const level *at, point_set set, const level *coarser)
{
    for (int end = at->own.end; end > at->own.begin;) {
        int begin = end;
        while (begin > at->own.begin && is_in(h, at, set, begin - 1))
            begin--;
        for (int p = begin; p < end; p++) {
            ps_vector e = *own_point(at, at->e, p);
            ps_vector out =
                coarser ? *own_point(coarser, coarser->r, p / h->window->keys->coarsening) : e;
            PS_TRY(step_to(h, at, p, out));
            if (coarser)
                ps_combine(h->window->states, out, 1, out, -1, e);
            if (p + 1 < at->own.end)
                PS_TRY(ps_channel_poll(h->window->channel));
        }
        if (end == at->own.end)
            PS_TRY(send_last(h, at, set));
        end = begin - 1;
    }
    return PS_OK;
}

static ps_status v_cycle(ps_hierarchy *h, const level *at)
{
    const ps_window *window = h->window;
    const level *coarser = at + 1;
    int m = window->keys->coarsening;
    if (at->e == at->r)
        return relax(h, at, ALL_POINTS, NULL);
    for (int c = coarser->own.begin; c < coarser->own.end; c++)
        ps_zero(window->states, *own_point(at, at->e, c * m));
    PS_TRY(relax(h, at, F_POINTS, NULL));
    if (window->keys->relaxation == PS_RELAX_FCF) {
        PS_TRY(relax(h, at, C_POINTS, NULL));
        PS_TRY(relax(h, at, F_POINTS, NULL));
    }
    PS_TRY(relax(h, at, C_POINTS, coarser));
    PS_TRY(v_cycle(h, coarser));
    for (int c = coarser->own.begin; c < coarser->own.end; c++) {
        ps_vector e = *own_point(at, at->e, c * m);
        ps_combine(window->states, e, 1, e, 1, *own_point(coarser, coarser->e, c));
    }
    return relax(h, at, F_POINTS, NULL);
}

ps_status ps_hierarchy_solve(ps_hierarchy *h, ps_vector *r)
{
    const ps_window *window = h->window;
    level *top = &h->levels[0], *last = &h->levels[window->coarse_levels - 1];
    top->r = r;
    last->e = last->r;
    for (level *at = top; at <= last; at++) {
        at->points = window->count / at->span;
        at->own = (ps_range){window->own.begin / at->span + 1, window->own.end / at->span + 1};
    }
    PS_TRY(v_cycle(h, top));
    for (int n = 0; top != last && n < ps_length(window->own); n++)
        ps_swap(&r[n], &top->e[n]);
    return PS_OK;
}

ps_status ps_hierarchy_guess(ps_hierarchy *h, ps_vector *r)
{
    h->guesses = true;
    ps_status status = ps_hierarchy_solve(h, r);
    h->guesses = false;
    return status;
}

double ps_hierarchy_seconds(const ps_window_costs *c)
{
    const ps_solver_keys *keys = c->keys;
    double total = 0, point = c->coarse.unforced + 3 * c->pass, points = keys->window;
    double relaxations = keys->relaxation == PS_RELAX_FCF ? 3 : 2;
    for (int level = 1; level < c->coarse_levels; level++) {
        double own = fmax(points / c->groups, keys->coarsening);
        double hops = fmin(fmax(keys->coarsening * c->groups / points, 1), keys->coarsening);
        total += relaxations * (own * point + hops * c->send);
        points = floor(points / keys->coarsening);
    }
    return total + points * point + (fmin(points, c->groups) - 1) * c->send;
}
