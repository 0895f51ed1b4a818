#include "propagator/explicit.h"

#include "base/threads.h"
#include "propagator/stages.h"

enum { DEEPEST = 8 };

struct ps_explicit {
    ps_range columns;
    int depth, threads;   /* the stages that cross the grid together */
    double fastest_links; /* on this rank */
    ps_load *loads[DEEPEST][PS_MOST_UNKNOWNS];
    double *rows; /* for each thread and unknown */
};

ps_status ps_explicit_create(ps_propagator *p)
{
    static const double CACHE = 1e6, VECTORS = 4;
    const ps_space *space = p->space;
    int unknowns = space->problem->unknown_count;
    double fitting = CACHE / (VECTORS * unknowns * (double)(space->column_size * sizeof(double)));
    struct ps_explicit *e;
    PS_NEW(p->scope, e, 1);
    e->columns = p->split.stages->owned[space->topology->strip_rank];
    e->depth =
        fitting < 2 ? DEEPEST / 2 : (int)fmin(fitting, DEEPEST); /* else the next cache serves */
    e->threads = ps_threads_for(space, e->columns);
    PS_NEW(p->scope, e->rows, (size_t)(e->threads * unknowns) * space->stride);
    for (const ps_propagator *each = p; each; each = each->next) {
        e->fastest_links = fmax(e->fastest_links, ps_operator_bound(each->whole, e->columns));
        for (int d = 0; d < e->depth; d++)
            PS_TRY(
                ps_load_create(p->scope, each->region, &e->loads[d][each->space->problem->number]));
    }
    p->explicit_steps = e;
    return PS_OK;
}

static ps_vector whole(const ps_stepper *s, ps_vector v)
{
    v.parts = s->p->space->problem->unknown_count;
    return v;
}

/* The reaction's rate is known only roughly, and changes during the step. */
ps_status ps_count_stages(const ps_stepper *s, int *count)
{
    static const double MARGIN = 1.5;
    const ps_propagator *p = s->p;
    double t = ps_moment_time(s->members[0]->now), rate = p->explicit_steps->fastest_links;
    ps_reduce(p->space->topology->strip, MPI_MAX, &rate, 1);
    double stiffness = s->tau * ps_reaction_fastest_rate(p->reaction, t, s->tau, s->u[0]);
    double needed = p->recipe.stepping.scheme->stages(s->tau * rate + MARGIN * stiffness);
    if (stiffness > p->recipe.most_stiffness)
        return ps_fail(p->scope, PS_NOT_CONVERGED, "at t = %g, the reaction is stiff", t);
    if (!(needed <= PS_MOST_STAGES))
        return ps_fail(p->scope, PS_NOT_CONVERGED,
                       "at t = %g, a step of %g would need %.0f explicit stages, and %d is the "
                       "limit; use more steps, or fine.scheme = hv",
                       t, s->tau, needed, PS_MOST_STAGES);
    *count = (int)needed;
    return PS_OK;
}

/* A step on its way through the stages from `first` to before `end`. */
typedef struct {
    const ps_stepper *s;
    const ps_chain *chain;
    const struct ps_explicit *e;
    double times[PS_MOST_STAGES + 1];  /* of each Y_j, as a share of the step */
    double shares[PS_MOST_STAGES + 1]; /* of each stage's F in the result */
    int first, end, stage;
} front;

static void weigh_stages(front *f)
{
    const ps_explicit_stage *stages = f->chain->stages;
    double weights[PS_MOST_STAGES + 1] = {0};
    int count = f->chain->count;
    f->times[0] = 0;
    f->times[1] = stages[1].pace;
    for (int j = 2; j <= count; j++)
        f->times[j] = stages[j].of_last * f->times[j - 1] +
                      stages[j].of_second_last * f->times[j - 2] +
                      stages[j].of_first * f->times[1] + stages[j].pace;
    weights[count] = 1;
    for (int j = count; j >= 2; j--) {
        weights[j - 1] += stages[j].of_last * weights[j];
        weights[j - 2] += stages[j].of_second_last * weights[j];
        weights[1] += stages[j].of_first * weights[j];
    }
    for (int j = 1; j <= count; j++)
        f->shares[j] = weights[j] * stages[j].pace;
}

/* Y_j takes the place of Y_{j-2}, and the estimate that of the last. */
static ps_vector stage_vector(const front *f, int j)
{
    const ps_member *member = f->s->members[0];
    if (j <= 1)
        return whole(f->s, j == 1 ? member->work[0] : f->s->u[0]);
    return (f->chain->count - j) % 2 ? member->work[1] : member->increment;
}

/* `row` holds the stage's part of F. */
static void finish_row(const front *f, int j, int unknown, ps_site at, double *row)
{
    const ps_space *space = f->s->p->space;
    const ps_explicit_stage *stage = &f->chain->stages[j];
    double *u = ps_values(space, ps_part_of(stage_vector(f, 0), unknown), at);
    double *out = ps_values(space, ps_part_of(stage_vector(f, j), unknown), at);
    bool is_last = j == f->chain->count;
    ps_mixture mixture = {
        u, row, .of_base = !is_last, 1, {stage->of_last, stage->of_second_last, stage->of_first}};
    for (int k = 0; k < PS_COUNT(mixture.others); k++)
        mixture.others[k] =
            ps_values(space, ps_part_of(stage_vector(f, k < 2 ? j - 1 - k : j > 1), unknown), at);
    space->kernels->mix(is_last ? row : out, &mixture, space->stride);
    if (!is_last)
        return;
    mixture = (ps_mixture){u,
                           row,
                           {mixture.others[0], u, u},
                           0,
                           f->chain->scale,
                           {-f->chain->scale / f->times[j - 1]}};
    space->kernels->mix(out, &mixture, space->stride);
    space->kernels->accumulate(u, row, space->stride);
}

static void take_row(const front *f, int j, ps_site at)
{
    const ps_stepper *first = f->s;
    const ps_space *space = first->p->space;
    ps_vector in = stage_vector(f, j - 1);
    ps_rows rows = {f->e->rows + (size_t)(at.thread * in.parts) * space->stride, space->stride};
    double pace = f->chain->stages[j].pace, heats[PS_MOST_UNKNOWNS];
    double from = ps_moment_time(first->members[0]->now),
           to = ps_moment_time(first->members[0]->next);
    int n = 0;
    for (const ps_stepper *s = first; s; s = s->next, n++) {
        ps_operator_apply(s->p->whole, pace * s->tau, ps_part_of(in, n), at, ps_row_in(rows, n));
        ps_load_add(f->e->loads[j - f->first][n], at, ps_row_in(rows, n));
    }
    ps_reaction_add(first->p->reaction, at, from + f->times[j - 1] * (to - from), pace * first->tau,
                    (ps_rows){ps_values(space, in, at), in.part_size}, rows, heats);
    n = 0;
    for (const ps_stepper *s = first; s; s = s->next, n++) {
        s->members[0]->supplies[at.i - s->p->region->columns.begin] +=
            f->shares[j] / pace * heats[n];
        if (at.k == 0)
            ps_count_loss(s, 0, f->shares[j] * s->tau, &s->p->whole_losses, ps_part_of(in, n),
                          (ps_range){at.i, at.i + 1});
        finish_row(f, j, n, at, ps_row_in(rows, n));
    }
}

static void take_column(const front *f, int j, int i, int thread)
{
    for (ps_site at = {i, 0, thread}; at.k < f->s->p->space->nz; at.k++)
        take_row(f, j, at);
}

static ps_range columns_of(const front *f, int index)
{
    int begin = f->e->columns.begin;
    long length = ps_length(f->e->columns);
    return (ps_range){begin + (int)(length * index / f->e->threads),
                      begin + (int)(length * (index + 1) / f->e->threads)};
}

static void cross(void *context, int index, int thread)
{
    const front *f = context;
    ps_range own = columns_of(f, index);
    for (int lead = own.begin; lead < own.end; lead++)
        for (int lag = 0; f->first + lag < f->end && lead - lag >= own.begin + lag; lag++)
            take_column(f, f->first + lag, lead - lag, thread);
}

static void fill_wedges(void *context, int index, int thread)
{
    const front *f = context;
    ps_range own = columns_of(f, index);
    int lag = f->stage - f->first;
    for (int i = own.begin; i < own.end; i++)
        if (i < own.begin + lag || i >= own.end - lag)
            take_column(f, f->stage, i, thread);
}

static void run_front(front *f)
{
    for (f->stage = f->first; f->stage < f->end; f->stage++) {
        ps_vector in = stage_vector(f, f->stage - 1);
        ps_transfer_run(f->s->p->to_stencil, in, in);
        ps_parallel_for(f->e->threads, f->e->threads, f->stage == f->first ? cross : fill_wedges,
                        f);
    }
}

/* The data is linear over the step. */
static void set_loads(const front *f)
{
    for (const ps_stepper *s = f->s; s; s = s->next) {
        for (int j = f->first; j < f->end; j++) {
            double length = f->chain->stages[j].pace * s->tau, share = f->times[j - 1];
            ps_load_set(f->e->loads[j - f->first][s->p->space->problem->number],
                        &s->p->whole_forcing, length * share, s->members[0]->next,
                        length * (1 - share), s->members[0]->now);
        }
    }
}

static void count_gains(const front *f)
{
    for (const ps_stepper *s = f->s; s && s->gains[0]; s = s->next) {
        ps_gain gain = {0, 0};
        for (int j = f->first; j < f->end; j++)
            ps_add_gain(&gain, f->shares[j] / f->chain->stages[j].pace,
                        ps_load_gain(f->e->loads[j - f->first][s->p->space->problem->number],
                                     s->counts_exchange[0]));
        ps_count_gain(s, 0, gain);
    }
}

void ps_run_chain(const ps_stepper *s, const ps_chain *chain)
{
    front f = {s, chain, s->p->explicit_steps, .first = 1};
    weigh_stages(&f);
    for (; f.first <= chain->count; f.first = f.end) {
        f.end = ps_min(f.first + f.e->depth, chain->count + 1);
        set_loads(&f);
        run_front(&f);
        count_gains(&f);
    }
}
