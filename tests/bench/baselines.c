#include "baselines.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* LAPACK */
void dpttrf_(const int *n, double *d, double *e, int *info);
void dpttrs_(const int *n, const int *count, const double *d, const double *e, double *b,
             const int *stride, int *info);

static double diagonal_in_cell(problem p, int i, int j)
{
    return p.tensor
               ? 1 / (2 + cos(3 * M_PI * (i + 0.5) / p.cells) * cos(2 * M_PI * (j + 0.5) / p.cells))
               : 1;
}

static double link_weight(problem p, int i, int j, int di, int dj)
{
    if (di && dj)
        return p.tensor ? di * dj * 0.25 / 2 : 0;
    i -= di < 0;
    j -= dj < 0;
    return (diagonal_in_cell(p, i, j) + diagonal_in_cell(p, i - !di, j - !dj)) / 2;
}

double matrix_entry(problem p, int i, int j, int di, int dj)
{
    double scale = STEP * p.cells * p.cells;
    if (di || dj)
        return -scale * link_weight(p, i, j, di, dj);
    return 1 + scale * (link_weight(p, i, j, 1, 0) + link_weight(p, i, j, -1, 0) +
                        link_weight(p, i, j, 0, 1) + link_weight(p, i, j, 0, -1));
}

double mode(problem p, int i, int j)
{
    return sin(2 * M_PI * i / p.cells) * sin(2 * M_PI * j / p.cells);
}

double best_seconds(int repeats, void (*work)(void *), void *context)
{
    double best = INFINITY;
    while (repeats-- > 0) {
        double began = MPI_Wtime();
        work(context);
        best = fmin(best, MPI_Wtime() - began);
    }
    return best;
}

typedef struct {
    double *from, *to, *d, *e;
    size_t size;
    int n, info;
} fields;

enum { COPIES = 20 };

static void copy(void *context)
{
    const fields *f = context;
    for (int c = 0; c < COPIES; c++)
        memcpy(c % 2 ? f->from : f->to, c % 2 ? f->to : f->from, f->size * sizeof(double));
}

static void solve_lines(void *context)
{
    fields *f = context;
    dpttrs_(&f->n, &f->n, f->d, f->e, f->from, &f->n, &f->info);
}

static ps_status time_streams(ps_scope *scope, int cells, int dims)
{
    fields f = {.size = (size_t)pow(cells + 1, dims), .n = cells - 1};
    PS_NEW(scope, f.from, f.size);
    PS_NEW(scope, f.to, f.size);
    PS_NEW(scope, f.d, cells);
    PS_NEW(scope, f.e, cells);
    for (size_t n = 0; n < f.size; n++)
        f.from[n] = 1;
    (void)printf("memcpy %.6e\n", best_seconds(5, copy, &f) / COPIES);
    for (int n = 0; n < cells; n++) {
        f.e[n] = -STEP * cells * cells;
        f.d[n] = 1 - 2 * f.e[n];
    }
    dpttrf_(&f.n, f.d, f.e, &f.info);
    if (!f.info && dims == 2)
        (void)printf("dpttrs %.6e\n", best_seconds(5, solve_lines, &f));
    return f.info ? ps_fail(scope, PS_FAILED, "LAPACK failed") : PS_OK;
}

static ps_status run(ps_scope *scope, const char *name, int cells)
{
    if (!strcmp(name, "square") || !strcmp(name, "cube"))
        return time_streams(scope, cells, !strcmp(name, "cube") ? 3 : 2);
    if (!strcmp(name, "heat") || !strcmp(name, "tensor"))
        return time_cholmod(scope, (problem){cells, !strcmp(name, "tensor")});
    if (!strcmp(name, "pfmg"))
        return time_pfmg(scope, (problem){cells, false});
    return ps_refuse(scope, "usage: baselines square|cube|heat|tensor|pfmg CELLS");
}

int main(int argc, char **argv)
{
    ps_error error = {""};
    ps_scope scope = {.error = &error};
    MPI_Init(&argc, &argv);
    long cells = argc == 3 ? strtol(argv[2], NULL, 10) : 0;
    ps_status status = run(&scope, cells > 2 && cells < 20000 ? argv[1] : "", (int)cells);
    if (status != PS_OK)
        (void)fprintf(stderr, "%s\n", error.message);
    ps_scope_close(&scope);
    MPI_Finalize();
    return (int)status;
}
