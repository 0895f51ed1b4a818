/* A whole-grid CHOLMOD solve. It gets a nested-dissection order for free, and the faster of its two
 * forms of a factor. */
#include <cholmod.h>
#include <math.h>
#include <stdio.h>

#include "base/threads.h"
#include "baselines.h"
#include "linear/dissect.h"

typedef struct {
    cholmod_common common;
    cholmod_sparse *matrix;
    cholmod_factor *factor;
    cholmod_dense *right, *left, *work[2];
    int64_t *order;
    bool ok;
} direct;

static void release(void *object)
{
    direct *d = object;
    cholmod_dense **vectors[] = {&d->right, &d->left, &d->work[0], &d->work[1]};
    for (int v = 0; v < PS_COUNT(vectors); v++)
        (void)cholmod_l_free_dense(vectors[v], &d->common);
    (void)cholmod_l_free_sparse(&d->matrix, &d->common);
    (void)cholmod_l_free_factor(&d->factor, &d->common);
    (void)cholmod_l_finish(&d->common);
}

static void assemble(const direct *d, problem p)
{
    static const int lower[][2] = {{0, 0}, {0, 1}, {1, -1}, {1, 0}, {1, 1}};
    int64_t *starts = d->matrix->p, *rows = d->matrix->i, n = p.cells - 1, at = 0;
    double *values = d->matrix->x, *right = d->right->x;
    for (int64_t node = 0; node < n * n; starts[++node] = at) {
        int i = (int)(node / n) + 1, j = (int)(node % n) + 1;
        right[node] = mode(p, i, j);
        for (int e = 0; e < PS_COUNT(lower); e++) {
            int di = lower[e][0], dj = lower[e][1];
            double value = matrix_entry(p, i, j, di, dj);
            if (value != 0 && i + di <= n && j + dj >= 1 && j + dj <= n) {
                rows[at] = node + di * n + dj;
                values[at++] = value;
            }
        }
    }
}

static void factorise(void *context)
{
    direct *d = context;
    (void)cholmod_l_free_factor(&d->factor, &d->common);
    d->factor = cholmod_l_analyze_p(d->matrix, d->order, NULL, 0, &d->common);
    d->ok = d->factor && cholmod_l_factorize(d->matrix, d->factor, &d->common) &&
            d->common.status == CHOLMOD_OK;
}

static void solve(void *context)
{
    direct *d = context;
    d->ok = d->ok && cholmod_l_solve2(CHOLMOD_A, d->factor, d->right, NULL, &d->left, NULL,
                                      &d->work[0], &d->work[1], &d->common);
}

ps_status time_cholmod(ps_scope *scope, problem p)
{
    (void)ps_serial_libraries_begin(1);
    direct *d;
    size_t size = (size_t)(p.cells - 1) * (size_t)(p.cells - 1);
    PS_NEW(scope, d, 1);
    PS_NEW(scope, d->order, size);
    PS_NEED(cholmod_l_start(&d->common));
    PS_TRY(ps_defer(scope, release, d));
    d->common.nmethods = 1;
    d->common.method[0].ordering = CHOLMOD_GIVEN;
    PS_NEED(d->matrix = cholmod_l_allocate_sparse(size, size, 5 * size, true, true, -1,
                                                  CHOLMOD_REAL, &d->common));
    PS_NEED(d->right = cholmod_l_zeros(size, 1, CHOLMOD_REAL, &d->common));
    assemble(d, p);
    int *position;
    PS_NEW(scope, position, size);
    ps_dissect((ps_box){{{1, p.cells}, {1, p.cells}, {0, 1}}}, 0, position);
    for (size_t node = 0; node < size; node++)
        d->order[position[node]] = (int64_t)node;
    double factoring = best_seconds(2, factorise, d), supernodal = best_seconds(5, solve, d);
    d->ok = d->ok &&
            cholmod_l_change_factor(CHOLMOD_REAL, true, false, true, true, d->factor, &d->common) &&
            cholmod_l_resymbol(d->matrix, NULL, 0, true, d->factor, &d->common);
    double simplicial = best_seconds(5, solve, d);
    (void)printf("factor %.6e\nsolve %.6e\n", factoring, fmin(supernodal, simplicial));
    return d->ok ? PS_OK
                 : ps_fail(scope, PS_FAILED, "CHOLMOD failed with status %d", d->common.status);
}
