/* An array from a file, as a name in formulas. */
#ifndef PS_FIELDS_FIELD_H
#define PS_FIELDS_FIELD_H

#include "fields/view.h"
#include "formula/formula.h"

typedef struct ps_field {
    ps_external external;
    const char *section, *key; /* that define it, for messages */
    ps_view view;
    bool gaps_allowed; /* a mask may leave missing values out, as our own output has them */
    struct ps_field_window *windows;
    uint64_t checksum, gaps;
    struct ps_field *next;
} ps_field;

/* `source` is the value of a key in [fields]; a relative path starts in `folder`. `file` has the
 * grids, and whether gaps are allowed. If it has an array too, no file is opened. */
ps_status ps_field_open(ps_scope *scope, const char *name, const char *folder, const char *source,
                        ps_field_file file, ps_field *field);

/* Reads one of `parts` shares, and sets `checksum`, `gaps` and the bounds to those of that share.
 */
ps_status ps_field_scan(ps_scope *scope, ps_field *field, int parts, int part);

/* Lets formulas use the field on these node columns and the cells around them, until the scope
 * closes. A grid other than the field's own gets the nearest values, or
 * if it refines a node field, interpolated ones. */
ps_status ps_field_load(ps_scope *scope, ps_field *field, const ps_grid *grid, ps_range columns);

/* The `sample` of a field's ps_external. Averages between cells and nodes where the kinds differ.
 */
void ps_field_sample(void *field, const ps_line *line, double *values);

#endif
