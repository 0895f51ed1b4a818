#include "multigrid/bottom.h"

#include <string.h>

ps_status ps_bottom_create(ps_scope *scope, int count, ps_bottom *b)
{
    b->count = count;
    PS_NEW(scope, b->links, (size_t)count * (size_t)count);
    PS_NEW(scope, b->excess, count);
    PS_NEW(scope, b->inverse, count);
    PS_NEW(scope, b->ends, count);
    return PS_OK;
}

static double *row_of(const ps_bottom *b, int n)
{
    return b->links + (size_t)n * (size_t)b->count;
}

static void add_multiple(double *to, double factor, const double *from, int begin, int end)
{
#pragma omp simd
    for (int m = begin; m < end; m++)
        to[m] += factor * from[m];
}

/* Growth can make a pivot negative. Leaving its node out keeps the cycle definite. */
void ps_bottom_factor(const ps_bottom *b)
{
    for (int n = 0; n < b->count; n++) {
        double *row = row_of(b, n), pivot = b->excess[n];
        int end = b->count;
        while (end > n + 1 && row[end - 1] == 0)
            end--;
        for (int m = n + 1; m < end; m++)
            pivot += row[m];
        b->ends[n] = end;
        b->inverse[n] = pivot > 0 ? 1 / pivot : 0;
        for (int m = n + 1; m < end; m++) {
            row[m] *= b->inverse[n];
            b->excess[m] += row[m] * b->excess[n];
            if (row[m] != 0)
                add_multiple(row_of(b, m), row[m], row, m + 1, end);
        }
    }
}

void ps_bottom_solve(const ps_bottom *bottom, const double *b, double *x)
{
    memcpy(x, b, (size_t)bottom->count * sizeof *x);
    for (int n = 0; n < bottom->count; n++)
        add_multiple(x, x[n], row_of(bottom, n), n + 1, bottom->ends[n]);
    for (int n = bottom->count - 1; n >= 0; n--) {
        const double *row = row_of(bottom, n);
        double sum = x[n] * bottom->inverse[n];
        int end = bottom->ends[n];
#pragma omp simd reduction(+ : sum)
        for (int m = n + 1; m < end; m++)
            sum += row[m] * x[m];
        x[n] = sum;
    }
}
