#include "space/table.h"

#include <string.h>

#include "base/threads.h"

static const double zeros[PS_LANES] = {0}, ones[PS_LANES] = {1, 1, 1, 1, 1, 1, 1, 1};
const ps_row ps_zero_row = {zeros, 0}, ps_unit_row = {ones, 0};

enum { LARGEST_CHUNK = 1 << 20 };

/* Rows come from chunks that grow, so that small tables stay small and large ones contiguous. */
typedef struct {
    double *next;
    size_t left, taken;
} row_store;

typedef struct {
    ps_scope *scope;
    ps_table *tables;
    int count, threads;
    ps_column_filler fill;
    void *context;
} builder;

void ps_row_copy(double *out, ps_row row, int count)
{
    if (row.mask)
        memcpy(out, row.values, (size_t)count * sizeof *out);
    else
        for (int j = 0; j < count; j++)
            out[j] = row.values[0];
}

static bool same_row(ps_row a, ps_row b, int length)
{
    return a.mask == b.mask &&
           !memcmp(a.values, b.values, (a.mask ? (size_t)length : 1) * sizeof(double));
}

static ps_status keep_row(ps_scope *scope, row_store *store, ps_row *row, int length)
{
    size_t size = row->mask ? ps_padded(length) : PS_LANES;
    if (!store->next || store->left < size) {
        store->left = size + (store->taken < LARGEST_CHUNK ? store->taken : LARGEST_CHUNK);
        PS_NEW(scope, store->next, store->left);
    }
    ps_row_copy(store->next, *row, row->mask ? length : PS_LANES);
    row->values = store->next;
    store->next += size;
    store->left -= size;
    store->taken += size;
    return PS_OK;
}

static ps_status store_column(ps_scope *scope, row_store *store, const ps_table *table, int i,
                              bool follows, const double *column)
{
    int length = table->shape.length, depth = table->shape.depth;
    ps_row *row = &table->rows[(size_t)(i - table->shape.columns.begin) * (size_t)depth];
    for (int k = 0; k < depth; k++, row++, column += ps_padded(length)) {
        bool uniform = !memcmp(column, column + 1, (size_t)(length - 1) * sizeof *column);
        *row = uniform ? (ps_row){column, 0} : ps_row_of(column);
        if (ps_row_is(*row, 0))
            *row = ps_zero_row;
        else if (k > 0 && same_row(*row, row[-1], length))
            *row = row[-1];
        else if (follows && same_row(*row, row[-depth], length))
            *row = row[-depth];
        else
            PS_TRY(keep_row(scope, store, row, length));
    }
    return PS_OK;
}

static ps_status build_share(void *context, int share, int thread)
{
    (void)thread;
    const builder *b = context;
    PS_TEMPORARY(temporary, b->scope);
    ps_shape shape = b->tables[0].shape;
    double *columns[PS_MOST_TABLES];
    row_store stores[PS_MOST_TABLES] = {{0}};
    for (int t = 0; t < b->count; t++)
        PS_NEW(&temporary, columns[t], ps_padded(shape.length) * (size_t)shape.depth);
    ps_range own = ps_share(ps_length(shape.columns), b->threads, share);
    for (int n = own.begin; n < own.end; n++) {
        int i = shape.columns.begin + n;
        PS_TRY(b->fill(b->context, share, i, columns));
        for (int t = 0; t < b->count; t++)
            PS_TRY(store_column(b->scope, &stores[t], &b->tables[t], i, n > own.begin, columns[t]));
    }
    return PS_OK;
}

ps_status ps_tables_build(ps_scope *scope, int threads, ps_shape shape, ps_table *tables, int count,
                          ps_column_filler fill, void *context)
{
    for (int t = 0; t < count; t++) {
        tables[t].shape = shape;
        PS_NEW(scope, tables[t].rows, (size_t)ps_length(shape.columns) * (size_t)shape.depth);
    }
    builder b = {scope, tables, count, threads, fill, context};
    return count ? ps_parallel_try(threads, threads, build_share, &b) : PS_OK;
}

void ps_row_extremes(const ps_kernels *kernels, ps_row weight, const double *values, int count,
                     ps_interval *seen)
{
    size_t whole = (size_t)count / PS_LANES * PS_LANES;
    if (whole)
        kernels->extremes(weight, values, whole, seen);
    for (size_t j = whole; j < (size_t)count; j++) {
        double value = ps_row_at(weight, j) != 0 ? values[j] : (double)NAN;
        seen->low = value < seen->low ? value : seen->low;
        seen->high = value > seen->high ? value : seen->high;
    }
}
