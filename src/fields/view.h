/* An array as the grid sees it: turned, flipped, cut and resampled. */
#ifndef PS_FIELDS_VIEW_H
#define PS_FIELDS_VIEW_H

#include "fields/resample.h"

typedef struct {
    const ps_array *array;
    const ps_grid *grid;
    bool at_cells, is_resampled;
    int snapshot; /* in the user's first dimension, or -1 if none is chosen */
    ps_axis_map axes[PS_AXES];
} ps_view;

/* On the first of the file's grids that it matches, or else resampled onto the first. `index` is
 * what follows a bracket, as in u[-1]; or NULL. */
ps_status ps_view_create(ps_scope *scope, const ps_field_file *file, const ps_array *array,
                         const char *index, ps_view *view);

static inline int ps_view_count(const ps_view *view, int axis)
{
    return view->at_cells ? view->grid->cells[axis] : ps_node_count(view->grid, axis);
}

/* How the file was understood. */
void ps_view_describe(const ps_view *view, char *text, size_t size);

/* Reads columns of the grid, and holds only what the next of the `wanted` ones need. */
typedef struct {
    const ps_view *view;
    ps_range wanted, held;
    ps_buffer buffer;
    const double *origin; /* in the block, of the lowest points */
    ps_range points[PS_AXES];
    ptrdiff_t strides[PS_AXES];
    double *column; /* [z][y] */
} ps_column_reader;

ps_status ps_column_reader_create(ps_scope *scope, const ps_view *view, ps_range wanted,
                                  ps_column_reader **reader);
ps_status ps_read_column(ps_column_reader *reader, int i);

#endif
