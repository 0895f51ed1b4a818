/* A value for every point of some columns, stored by rows along y. A uniform row takes one vector,
 * and a row that repeats its neighbour takes nothing, so constant and layered coefficients stay in
 * cache without a code path of their own. */
#ifndef PS_SPACE_TABLE_H
#define PS_SPACE_TABLE_H

#include "base/grid.h"
#include "base/scope.h"
#include "kernels/kernels.h"

/* Row k of column i, and the thread that works on it. */
typedef struct {
    int i, k, thread;
} ps_site;

typedef struct {
    ps_range columns;
    int depth, length; /* rows in a column; values in a row */
} ps_shape;

typedef struct {
    ps_shape shape;
    ps_row *rows;
} ps_table;

extern const ps_row ps_zero_row, ps_unit_row;

static inline ps_row ps_table_row(const ps_table *table, int i, int k)
{
    return table
        ->rows[(size_t)(i - table->shape.columns.begin) * (size_t)table->shape.depth + (size_t)k];
}

enum { PS_MOST_TABLES = 20 };

/* Fills column i of each table, as padded rows. The padding is ignored. */
typedef ps_status (*ps_column_filler)(void *context, int thread, int i, double *const *columns);

/* Builds `count` tables. Each thread fills a run of columns in rising order. */
ps_status ps_tables_build(ps_scope *scope, int threads, ps_shape shape, ps_table *tables, int count,
                          ps_column_filler fill, void *context);

/* One in which every row has memory of its own, so that it can change. It begins as zeros. */
ps_status ps_table_of_variables(ps_scope *scope, ps_shape shape, ps_table *table);

static inline double *ps_variable_row(const ps_table *table, int i, int k)
{
    return (double *)ps_table_row(table, i, k).values;
}

/* Writes `count` values of a row out. */
void ps_row_copy(double *out, ps_row row, int count);

/* Widens `seen` to hold those of `count` values whose weight is not 0. */
void ps_row_extremes(const ps_kernels *kernels, ps_row weight, const double *values, int count,
                     ps_interval *seen);

#endif
