#include "multigrid/passes.h"

#include <string.h>

#include "multigrid/wavefront.h"

ps_partial ps_collect(const ps_krylov *k, int dots, bool with_largest)
{
    const ps_team *team = &k->lattice.team;
    ps_partial sum = {.largest = 0};
    for (ps_partial *p = k->partials; p < k->partials + team->parts; p++) {
        for (int d = 0; d < dots; d++)
            sum.dots[d] += p->dots[d];
        sum.largest = isnan(p->largest) ? INFINITY : fmax(sum.largest, p->largest);
        *p = (ps_partial){.largest = 0};
    }
    if (dots)
        ps_reduce(team->comm, MPI_SUM, sum.dots, (size_t)dots);
    if (with_largest)
        ps_reduce(team->comm, MPI_MAX, &sum.largest, 1);
    return sum;
}

static void add(const ps_lattice *l, int i, float *y, float a, const float *x)
{
    for (int parity = 0; parity < 2; parity++)
        l->kernels->add(y + ps_half_at(l, i, parity), a, x + ps_half_at(l, i, parity),
                        ps_runs_of(l, i));
}

/* It finds the largest |out|. */
static void blend(ps_krylov *k, ps_site at, float *out, const float *weights, float *const *vectors,
                  int count)
{
    const ps_lattice *l = &k->lattice;
    for (int parity = 0; parity < 2; parity++) {
        size_t half = ps_half_at(l, at.i, parity);
        const float *halves[PS_BLENDED];
        for (int v = 0; v < count; v++)
            halves[v] = vectors[v] + half;
        float largest = l->kernels->blend(out + half, weights, halves, count, ps_runs_of(l, at.i));
        if (!(largest <= k->partials[at.thread].largest))
            k->partials[at.thread].largest = largest;
    }
}

void ps_add_products(const ps_krylov *k, int i, const float *column, double *sums)
{
    _Static_assert((int)PS_KEPT_SOLUTIONS == PS_BLENDED, "one pass takes all solutions");
    const ps_lattice *l = &k->lattice;
    for (int parity = 0; parity < 2; parity++, column += l->half) {
        const float *halves[PS_BLENDED];
        for (int s = 0; s < PS_BLENDED; s++)
            halves[s] = k->solutions[s] + ps_half_at(l, i, parity);
        l->kernels->dots(sums, column, halves, PS_BLENDED, ps_runs_of(l, i));
    }
}

/* As the kernel does, on one parity of a column, with its seams. `out` points at that half. */
static double apply_half(const ps_lattice *l, int i, int parity, float *out, const float *u,
                         float scale, const float *b)
{
    size_t at = ps_half_at(l, i, parity);
    ps_star star = ps_star_of(l, i, parity);
    double product =
        l->kernels->apply(out, u + at, scale, b ? b + at : NULL, &star, ps_runs_of(l, i));
    int count;
    for (const ps_seam_link *s = ps_seams_of(l, i, &count); count > 0; count--, s++) {
        if ((s->node & 1) != parity)
            continue;
        float own = u[ps_node_at(l, i, s->node)],
              flux = s->weight * (own - u[ps_node_at(l, i, s->other)]);
        out[s->node >> 1] += b ? -flux : flux;
        product += own * flux;
    }
    return product;
}

static double apply(const ps_lattice *l, int i, float *column, const float *u, float scale,
                    const float *b)
{
    double even = apply_half(l, i, 0, column, u, scale, b);
    return even + apply_half(l, i, 1, column + l->half, u, scale, b);
}

static float *scratch_of(const ps_krylov *k, int part)
{
    return k->scratch + 2 * (size_t)part * k->lattice.half;
}

static void relax(const ps_krylov *k, int i, int colour, bool alone)
{
    const ps_lattice *l = &k->lattice;
    int parity = ps_parity(i, colour), count;
    size_t at = ps_half_at(l, i, parity);
    ps_star star = ps_star_of(l, i, parity);
    l->kernels->relax(k->z + at, k->r + at, &star, alone, ps_runs_of(l, i));
    for (const ps_seam_link *s = ps_seams_of(l, i, &count); count > 0; count--, s++) {
        if ((s->node & 1) != parity)
            continue;
        float *z = &k->z[ps_node_at(l, i, s->node)],
              other = alone ? 0 : k->z[ps_node_at(l, i, s->other)];
        *z = (*z * s->diagonal + s->weight * other) / (s->diagonal + s->weight);
    }
}

static void form_guess(void *context, int part, int i)
{
    ps_krylov *k = context;
    float weights[PS_KEPT_SOLUTIONS];
    for (int s = 0; s < PS_KEPT_SOLUTIONS; s++)
        weights[s] = (float)k->guess[s];
    blend(k, (ps_site){i, 0, part}, k->x, weights, k->solutions, PS_KEPT_SOLUTIONS);
}

static void update_and_relax(void *context, int part, int i)
{
    (void)part;
    ps_krylov *k = context;
    const ps_lattice *l = &k->lattice;
    if (k->begins) {
        (void)apply(l, i, k->r + ps_half_at(l, i, 0), k->x,
                    (float)k->column_scales[i - l->columns.begin], k->r);
    } else if (k->alpha != 0) {
        add(l, i, k->x, k->alpha, k->p);
        add(l, i, k->r, -k->alpha, k->z);
    }
    relax(k, i, PS_RED, true);
}

static void relax_red(void *context, int part, int i)
{
    (void)part;
    relax(context, i, PS_RED, false);
}

static void relax_black(void *context, int part, int i)
{
    (void)part;
    relax(context, i, PS_BLACK, false);
}

static const int *coarse_nodes(const ps_krylov *k, int i)
{
    return k->coarse + (size_t)(i - k->lattice.columns.begin) * k->lattice.half;
}

/* The black nodes have no residual. */
static void restrict_red(void *context, int part, int i)
{
    ps_krylov *k = context;
    const ps_lattice *l = &k->lattice;
    float *residual = scratch_of(k, part);
    double *b = k->levels->parts[part].b;
    const int *coarse = coarse_nodes(k, i);
    ps_runs runs = ps_runs_of(l, i);
    (void)apply_half(l, i, ps_parity(i, PS_RED), residual, k->z, 1, k->r);
    for (const ps_range *run = runs.at; run < runs.at + runs.count; run++)
        for (int n = run->begin, end = run->end; n < end; n++)
            b[coarse[n]] += residual[n];
}

/* The black nodes are relaxed next, whatever they hold. */
static void prolong_red(void *context, int part, int i)
{
    ps_krylov *k = context;
    float *z = k->z + ps_half_at(&k->lattice, i, ps_parity(i, PS_RED));
    const double *x = k->levels->parts[part].x;
    const int *coarse = coarse_nodes(k, i);
    ps_runs runs = ps_runs_of(&k->lattice, i);
    for (const ps_range *run = runs.at; run < runs.at + runs.count; run++)
        for (int n = run->begin, end = run->end; n < end; n++)
            z[n] += (float)x[coarse[n]];
}

static void relax_and_measure(void *context, int part, int i)
{
    ps_krylov *k = context;
    const ps_lattice *l = &k->lattice;
    relax(k, i, PS_RED, false);
    for (int parity = 0; parity < 2; parity++) {
        const float *z = k->z + ps_half_at(l, i, parity);
        l->kernels->dots(k->partials[part].dots, k->r + ps_half_at(l, i, parity), &z, 1,
                         ps_runs_of(l, i));
    }
}

void ps_pass_cycle(ps_krylov *k)
{
    const ps_column_step black = {relax_black, k->z, PS_RED}, red = {relax_red, k->z, PS_BLACK};
    const ps_column_step down[] = {
        {form_guess, NULL, 0},         {update_and_relax, k->x, PS_BOTH_COLOURS}, black, red, black,
        {restrict_red, k->z, PS_BLACK}};
    const ps_column_step up[] = {
        {prolong_red, NULL, 0}, black, red, black, {relax_and_measure, k->z, PS_BLACK}};
    for (int part = 0; part < k->lattice.team.parts; part++) {
        const ps_level_part *coarse = &k->levels->parts[part];
        memset(coarse->b - 1, 0, ((size_t)coarse->piece.count + 1) * sizeof *coarse->b);
    }
    ps_run_wavefront(&k->lattice, down + !k->begins, PS_COUNT(down) - !k->begins, k);
    k->begins = false;
    ps_levels_solve(k->levels, k->v_cycles);
    ps_run_wavefront(&k->lattice, up, PS_COUNT(up), k);
}

static void form_direction(void *context, int part, int i)
{
    ps_krylov *k = context;
    blend(k, (ps_site){i, 0, part}, k->p, (float[]){1, k->beta},
          (float *[]){k->z, k->beta != 0 ? k->p : k->z}, 2);
}

static void apply_to_direction(void *context, int part, int i)
{
    ps_krylov *k = context;
    k->partials[part].dots[0] +=
        apply(&k->lattice, i, k->z + ps_half_at(&k->lattice, i, 0), k->p, 0, NULL);
}

void ps_pass_direction(ps_krylov *k)
{
    const ps_column_step steps[] = {{form_direction, NULL, 0},
                                    {apply_to_direction, k->p, PS_BOTH_COLOURS}};
    ps_run_wavefront(&k->lattice, steps, PS_COUNT(steps), k);
}

static void update_solution(void *context, int part, int i)
{
    (void)part;
    ps_krylov *k = context;
    if (k->alpha != 0)
        add(&k->lattice, i, k->x, k->alpha, k->p);
}

static void measure_solution(void *context, int part, int i)
{
    ps_krylov *k = context;
    (void)apply(&k->lattice, i, scratch_of(k, part), k->x, 0, NULL);
    ps_add_products(k, i, scratch_of(k, part), k->partials[part].dots);
}

void ps_pass_finish(ps_krylov *k, bool keep)
{
    const ps_column_step steps[] = {{update_solution, NULL, 0},
                                    {measure_solution, k->x, PS_BOTH_COLOURS}};
    ps_run_wavefront(&k->lattice, steps, 1 + keep, k);
}
