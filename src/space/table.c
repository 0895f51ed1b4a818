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

/* The next table is searched too: a link back often equals the link forward of the node before. */
static const ps_row *find_equal_row(const builder *b, int t, ps_site at, bool follows, ps_row row)
{
    ps_shape shape = b->tables[t].shape;
    size_t own = (size_t)(at.i - shape.columns.begin) * (size_t)shape.depth + (size_t)at.k;
    for (const ps_table *table = b->tables + t; table < b->tables + ps_min(t + 2, b->count);
         table++) {
        const ps_row *rows = table->rows + own;
        if (at.k > 0 && same_row(row, rows[-1], shape.length))
            return rows - 1;
        if (follows && same_row(row, rows[-shape.depth], shape.length))
            return rows - shape.depth;
    }
    return NULL;
}

static ps_status store_row(const builder *b, row_store *store, int t, ps_site at, bool follows,
                           const double *values)
{
    ps_shape shape = b->tables[t].shape;
    ps_row *row =
        &b->tables[t]
             .rows[(size_t)(at.i - shape.columns.begin) * (size_t)shape.depth + (size_t)at.k];
    bool uniform = !memcmp(values, values + 1, (size_t)(shape.length - 1) * sizeof *values);
    *row = uniform ? (ps_row){values, 0} : ps_row_of(values);
    const ps_row *equal =
        ps_row_is(*row, 0) ? &ps_zero_row : find_equal_row(b, t, at, follows, *row);
    if (!equal)
        return keep_row(b->scope, store, row, shape.length);
    *row = *equal;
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
        for (ps_site at = {i, 0, share}; at.k < shape.depth; at.k++)
            for (int t = 0; t < b->count; t++)
                PS_TRY(store_row(b, &stores[t], t, at, n > own.begin,
                                 columns[t] + (size_t)at.k * ps_padded(shape.length)));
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

ps_status ps_table_of_variables(ps_scope *scope, ps_shape shape, ps_table *table)
{
    size_t rows = (size_t)ps_length(shape.columns) * (size_t)shape.depth;
    double *values;
    table->shape = shape;
    PS_NEW(scope, table->rows, rows);
    PS_NEW(scope, values, rows * ps_padded(shape.length));
    for (size_t row = 0; row < rows; row++)
        table->rows[row] = ps_row_of(values + row * ps_padded(shape.length));
    return PS_OK;
}
