#include "multigrid/wavefront.h"

#include "base/threads.h"

typedef struct {
    const ps_lattice *lattice;
    const ps_column_step *steps;
    int count;
    void *context;
    int step; /* at the ends */
} wavefront;

/* The columns on which a step needs nothing from other parts. */
static ps_range inner_columns(const ps_lattice *l, int part, int step)
{
    ps_range inner = l->parts[part];
    if (part > 0 || l->team.neighbours[0] != MPI_PROC_NULL)
        inner.begin += step;
    if (part + 1 < l->team.parts || l->team.neighbours[1] != MPI_PROC_NULL)
        inner.end -= step;
    return inner;
}

static void run_inside(void *context, int part, int thread)
{
    (void)thread;
    const wavefront *w = context;
    ps_range columns = w->lattice->parts[part];
    for (int front = columns.begin; front < columns.end + w->count - 1; front++)
        for (int step = 0; step < w->count; step++)
            if (ps_contains(inner_columns(w->lattice, part, step), front - step))
                w->steps[step].run(w->context, part, front - step);
}

static void run_ends(void *context, int part, int thread)
{
    (void)thread;
    const wavefront *w = context;
    ps_range columns = w->lattice->parts[part], inner = inner_columns(w->lattice, part, w->step);
    for (int i = columns.begin; i < columns.end; i++)
        if (!ps_contains(inner, i))
            w->steps[w->step].run(w->context, part, i);
}

void ps_run_wavefront(const ps_lattice *l, const ps_column_step *steps, int count, void *context)
{
    wavefront w = {l, steps, count, context, 0};
    ps_parallel_for(l->team.parts, l->team.parts, run_inside, &w);
    for (w.step = 1; w.step < count; w.step++) {
        const ps_column_step *step = &steps[w.step];
        for (int m = 0; m < PS_FLOAT_LANES && step->vectors[m]; m++)
            ps_lattice_exchange(l, step->vectors[m], step->colour);
        ps_parallel_for(l->team.parts, l->team.parts, run_ends, &w);
    }
}
