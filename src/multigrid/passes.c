#include "multigrid/passes.h"

#include "multigrid/wavefront.h"

ps_partial ps_collect(const ps_krylov *k, const ps_lane *lane, int dots, bool with_largest)
{
    const ps_team *team = &k->lattice.team;
    ps_partial sum = {.largest = 0};
    for (ps_partial *p = lane->partials; p < lane->partials + team->parts; p++) {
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
    for (int parity = 0; a != 0 && parity < 2; parity++)
        l->kernels->add(y + ps_half_at(l, i, parity), a, x + ps_half_at(l, i, parity),
                        ps_runs_of(l, i));
}

typedef struct {
    const ps_krylov *k;
    const ps_lattice *l;
    ps_lanes lanes;
    bool begins;
    float *x[PS_FLOAT_LANES], *r[PS_FLOAT_LANES], *z[PS_FLOAT_LANES], *p[PS_FLOAT_LANES];
} pass;

static pass pass_of(const ps_krylov *k, ps_lanes lanes, bool begins)
{
    pass s = {k, &k->lattice, lanes, .begins = begins};
    for (int m = 0; m < lanes.count; m++) {
        s.x[m] = lanes.at[m]->x;
        s.r[m] = lanes.at[m]->r;
        s.z[m] = lanes.at[m]->z;
        s.p[m] = lanes.at[m]->p;
    }
    return s;
}

/* It finds the largest |out|. */
static void blend(const ps_lattice *l, ps_partial *partial, int i, float *out, const float *weights,
                  float *const *vectors, int count)
{
    for (int parity = 0; parity < 2; parity++) {
        size_t half = ps_half_at(l, i, parity);
        const float *halves[PS_BLENDED];
        for (int v = 0; v < count; v++)
            halves[v] = vectors[v] + half;
        float largest = l->kernels->blend(out + half, weights, halves, count, ps_runs_of(l, i));
        if (!(largest <= partial->largest))
            partial->largest = largest;
    }
}

void ps_add_products(const ps_lattice *l, const ps_lane *lane, int i, const float *column,
                     double *sums)
{
    _Static_assert((int)PS_KEPT_SOLUTIONS == PS_BLENDED, "one pass takes all solutions");
    for (int parity = 0; parity < 2; parity++, column += l->half) {
        const float *halves[PS_BLENDED];
        for (int s = 0; s < PS_BLENDED; s++)
            halves[s] = lane->solutions[s] + ps_half_at(l, i, parity);
        l->kernels->dots(sums, column, halves, PS_BLENDED, ps_runs_of(l, i));
    }
}

static float *scratch_of(const pass *s, int m, int part, int parity)
{
    return s->lanes.at[m]->scratch + (2 * (size_t)part + (size_t)parity) * s->l->half;
}

/* The other end of a link across a seam, from the half that has its node. */
static ptrdiff_t across(const ps_lattice *l, const ps_seam_link *seam)
{
    return ((seam->other & 1) - (seam->node & 1)) * (ptrdiff_t)l->half + (seam->other >> 1);
}

static void apply_seams(const ps_lattice *l, int i, int parity, ps_float_batch *batch)
{
    int count;
    for (const ps_seam_link *seam = ps_seams_of(l, i, &count); count > 0; count--, seam++) {
        for (int m = 0; (seam->node & 1) == parity && m < batch->count; m++) {
            float own = batch->u[m][seam->node >> 1],
                  flux = seam->weight * (own - batch->u[m][across(l, seam)]);
            batch->out[m][seam->node >> 1] += batch->b[0] ? -flux : flux;
            batch->product[m] += own * flux;
        }
    }
}

/* What a product with A reads and writes, for each lane. */
typedef struct {
    float *const *out; /* NULL for the scratch */
    float *const *u, *const *b;
    bool scales;   /* b by the column's scale */
    bool measures; /* u . A u, into the partials */
} product;

static void apply(const pass *s, int part, int i, int parity, product of)
{
    const ps_lattice *l = s->l;
    size_t at = ps_half_at(l, i, parity);
    ps_star star = ps_star_of(l, i, parity);
    ps_float_batch batch;
    batch.count = s->lanes.count;
    for (int m = 0; m < batch.count; m++) {
        batch.u[m] = of.u[m] + at;
        batch.out[m] = of.out ? of.out[m] + at : scratch_of(s, m, part, parity);
        batch.b[m] = of.b ? of.b[m] + at : NULL;
        batch.scale[m] = of.scales ? (float)s->lanes.at[m]->column_scales[i - l->columns.begin] : 1;
        batch.product[m] = 0;
    }
    l->kernels->apply(&batch, &star, ps_runs_of(l, i));
    apply_seams(l, i, parity, &batch);
    for (int m = 0; of.measures && m < batch.count; m++)
        s->lanes.at[m]->partials[part].dots[0] += batch.product[m];
}

static void relax(const pass *s, int i, int colour, bool alone)
{
    const ps_lattice *l = s->l;
    int parity = ps_parity(i, colour), count;
    ps_star star = ps_star_of(l, i, parity);
    ps_float_batch batch;
    batch.count = s->lanes.count;
    for (int m = 0; m < batch.count; m++) {
        batch.u[m] = s->z[m] + ps_half_at(l, i, parity);
        batch.b[m] = s->r[m] + ps_half_at(l, i, parity);
    }
    l->kernels->relax(&batch, &star, alone, ps_runs_of(l, i));
    for (const ps_seam_link *seam = ps_seams_of(l, i, &count); count > 0; count--, seam++) {
        for (int m = 0; (seam->node & 1) == parity && m < batch.count; m++) {
            float *z = &batch.u[m][seam->node >> 1],
                  other = alone ? 0 : batch.u[m][across(l, seam)];
            *z = (*z * seam->diagonal + seam->weight * other) / (seam->diagonal + seam->weight);
        }
    }
}

static void form_guess(void *context, int part, int i)
{
    const pass *s = context;
    for (int m = 0; m < s->lanes.count; m++) {
        const ps_lane *lane = s->lanes.at[m];
        float weights[PS_KEPT_SOLUTIONS];
        for (int n = 0; n < PS_KEPT_SOLUTIONS; n++)
            weights[n] = (float)lane->guess[n];
        blend(s->l, &lane->partials[part], i, lane->x, weights, lane->solutions, PS_KEPT_SOLUTIONS);
    }
}

static void update_solution(void *context, int part, int i)
{
    (void)part;
    const pass *s = context;
    for (int m = 0; m < s->lanes.count; m++)
        add(s->l, i, s->x[m], s->lanes.at[m]->alpha, s->p[m]);
}

static void update_and_relax(void *context, int part, int i)
{
    const pass *s = context;
    for (int parity = 0; s->begins && parity < 2; parity++)
        apply(s, part, i, parity, (product){s->r, s->x, s->r, .scales = true});
    update_solution(context, part, i);
    for (int m = 0; m < s->lanes.count; m++)
        add(s->l, i, s->r[m], -s->lanes.at[m]->alpha, s->z[m]);
    relax(s, i, PS_RED, true);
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

static const int *coarse_nodes(const pass *s, int i)
{
    return s->k->coarse + (size_t)(i - s->l->columns.begin) * s->l->half;
}

/* The black nodes have no residual. */
static void restrict_red(void *context, int part, int i)
{
    const pass *s = context;
    const int *coarse = coarse_nodes(s, i);
    ps_runs runs = ps_runs_of(s->l, i);
    apply(s, part, i, ps_parity(i, PS_RED), (product){NULL, s->z, .b = s->r});
    for (int m = 0; m < s->lanes.count; m++) {
        const float *residual = scratch_of(s, m, part, ps_parity(i, PS_RED));
        double *b = s->k->levels->parts[part].lanes[m].b;
        for (const ps_range *run = runs.at; run < runs.at + runs.count; run++)
            for (int n = run->begin, end = run->end; n < end; n++)
                b[coarse[n]] += residual[n];
    }
}

/* The black nodes are relaxed next, whatever they hold. */
static void prolong_red(void *context, int part, int i)
{
    const pass *s = context;
    const int *coarse = coarse_nodes(s, i);
    ps_runs runs = ps_runs_of(s->l, i);
    for (int m = 0; m < s->lanes.count; m++) {
        float *z = s->z[m] + ps_half_at(s->l, i, ps_parity(i, PS_RED));
        const double *x = s->k->levels->parts[part].lanes[m].x;
        for (const ps_range *run = runs.at; run < runs.at + runs.count; run++)
            for (int n = run->begin, end = run->end; n < end; n++)
                z[n] += (float)x[coarse[n]];
    }
}

static void relax_and_measure(void *context, int part, int i)
{
    const pass *s = context;
    relax(s, i, PS_RED, false);
    for (int n = 0; n < 2 * s->lanes.count; n++) {
        size_t at = ps_half_at(s->l, i, n % 2);
        const float *z = s->z[n / 2] + at;
        s->l->kernels->dots(s->lanes.at[n / 2]->partials[part].dots, s->r[n / 2] + at, &z, 1,
                            ps_runs_of(s->l, i));
    }
}

void ps_pass_cycle(const ps_krylov *k, ps_lanes lanes, bool begins)
{
    pass s = pass_of(k, lanes, begins);
    const ps_column_step black = {relax_black, s.z, PS_RED}, red = {relax_red, s.z, PS_BLACK};
    const ps_column_step down[] = {
        {form_guess, NULL, 0},        {update_and_relax, s.x, PS_BOTH_COLOURS}, black, red, black,
        {restrict_red, s.z, PS_BLACK}};
    const ps_column_step up[] = {
        {prolong_red, NULL, 0}, black, red, black, {relax_and_measure, s.z, PS_BLACK}};
    ps_levels_clear(k->levels, lanes.count);
    ps_run_wavefront(s.l, down + !begins, PS_COUNT(down) - !begins, &s);
    for (int m = 0; m < lanes.count; m++)
        ps_levels_solve(k->levels, m, k->v_cycles);
    ps_run_wavefront(s.l, up, PS_COUNT(up), &s);
}

static void form_direction(void *context, int part, int i)
{
    const pass *s = context;
    for (int m = 0; m < s->lanes.count; m++) {
        const ps_lane *lane = s->lanes.at[m];
        blend(s->l, &lane->partials[part], i, lane->p, (float[]){1, lane->beta},
              (float *[]){lane->z, lane->beta != 0 ? lane->p : lane->z}, 2);
    }
}

static void apply_to_direction(void *context, int part, int i)
{
    const pass *s = context;
    for (int parity = 0; parity < 2; parity++)
        apply(s, part, i, parity, (product){s->z, s->p, .measures = true});
}

void ps_pass_direction(const ps_krylov *k, ps_lanes lanes)
{
    pass s = pass_of(k, lanes, false);
    const ps_column_step steps[] = {{form_direction, NULL, 0},
                                    {apply_to_direction, s.p, PS_BOTH_COLOURS}};
    ps_run_wavefront(s.l, steps, PS_COUNT(steps), &s);
}

static void measure_solution(void *context, int part, int i)
{
    const pass *s = context;
    for (int parity = 0; parity < 2; parity++)
        apply(s, part, i, parity, (product){.u = s->x});
    for (int m = 0; m < s->lanes.count; m++)
        ps_add_products(s->l, s->lanes.at[m], i, scratch_of(s, m, part, 0),
                        s->lanes.at[m]->partials[part].dots);
}

void ps_pass_finish(const ps_krylov *k, ps_lanes lanes, bool keep)
{
    pass s = pass_of(k, lanes, false);
    const ps_column_step steps[] = {{update_solution, NULL, 0},
                                    {measure_solution, s.x, PS_BOTH_COLOURS}};
    ps_run_wavefront(s.l, steps, 1 + keep, &s);
}
