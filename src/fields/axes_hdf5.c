/* The axes that a dataset declares through dimension scales, as every NetCDF-4 variable does. */
#include <hdf5_hl.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/library_hdf5.h"
#include "fields/array.h"

typedef struct {
    ps_h5 h5;
    const ps_grid *grid;
    int axis, count;
    ps_status status;
} checker;

/* The axis that a dimension's name stands for, or -1. */
static int named_axis(const char *name)
{
    static const char *const names[PS_AXES][4] = {{"x", "lon", "longitude", "easting"},
                                                  {"y", "lat", "latitude", "northing"},
                                                  {"z", "depth", "height", "level"}};
    for (int axis = 0; axis < PS_AXES; axis++)
        for (int n = 0; n < PS_COUNT(names[0]); n++)
            if (!strcasecmp(name, names[axis][n]))
                return axis;
    return -1;
}

static ps_status check_coordinates(const checker *c, const char *name, const double *values)
{
    bool at_cells = c->count == c->grid->cells[c->axis];
    double first = values[0], last = values[c->count - 1];
    if (first > last)
        return ps_refuse(c->h5.scope,
                         "%s: its coordinate %s decreases from %g to %g, so it would be read "
                         "reversed; sort it, as with xarray's sortby",
                         c->h5.path, name, first, last);
    for (int n = 0; n < c->count; n++) {
        double wanted =
            at_cells ? ps_coordinate(c->grid, c->axis, n, true) : ps_grid_line(c->grid, c->axis, n);
        double slack =
            0.01 * ps_cell_width(c->grid, c->axis, ps_min(n, c->grid->cells[c->axis] - 1)) +
            2e-7 * fabs(wanted); /* for floats */
        if (!(fabs(values[n] - wanted) <= slack))
            return ps_refuse(c->h5.scope,
                             "%s: its coordinate %s spans %g to %g, and has %g where the grid's %s "
                             "has %c = %g; resample it onto the grid, or change [domain]",
                             c->h5.path, name, first, last, values[n], at_cells ? "cell" : "node",
                             'x' + c->axis, wanted);
    }
    return PS_OK;
}

static ps_status check_scale(const checker *c, hid_t scale)
{
    static const char WITHOUT_VALUES[] = "This is a netCDF dimension but not";
    char path[256] = "", label[256] = "";
    double *values;
    hid_t expected, stored;
    PS_TRY(ps_h5_check(&c->h5, H5Iget_name(scale, path, sizeof path)));
    const char *name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    int axis = named_axis(name);
    if (c->grid->dims > 1 && axis >= 0 && axis < c->grid->dims && axis != c->axis)
        return ps_refuse(c->h5.scope,
                         "%s: its dimension %s stands where %c belongs, so it would be transposed; "
                         "store it in the order (%s)",
                         c->h5.path, name, 'x' + c->axis, c->grid->dims == 3 ? "z, y, x" : "y, x");
    (void)H5DSget_scale_name(scale, label, sizeof label); /* it need not have one */
    if (!strncmp(label, WITHOUT_VALUES, strlen(WITHOUT_VALUES)))
        return PS_OK;
    PS_NEW(c->h5.scope, values, c->count);
    PS_TRY(ps_h5_keep(&c->h5, H5Screate_simple(1, &(hsize_t){(hsize_t)c->count}, NULL), &expected));
    PS_TRY(ps_h5_keep(&c->h5, H5Dget_space(scale), &stored));
    PS_TRY(ps_h5_check(&c->h5,
                       H5Dread(scale, H5T_NATIVE_DOUBLE, expected, stored, H5P_DEFAULT, values)));
    return check_coordinates(c, name, values);
}

static herr_t visit_first_scale(hid_t dataset, unsigned dimension, hid_t scale, void *context)
{
    (void)dataset, (void)dimension;
    checker *c = context;
    c->status = check_scale(c, scale);
    return 1;
}

ps_status ps_dataset_check_axes(ps_scope *scope, const ps_array *array, const ps_grid *grid)
{
    PS_TEMPORARY(temporary, scope);
    checker c = {{&temporary, "read", array->name, PS_BAD_INPUT}, .grid = grid};
    PS_TRY(ps_h5_begin(&c.h5));
    /* A solution of ours may start a run on a box that is moved or scaled. */
    if (H5Aexists(array->dataset, "DIMENSION_LIST") <= 0 ||
        H5Aexists_by_name(array->dataset, "/", "parasplit_version", H5P_DEFAULT) > 0)
        return PS_OK;
    for (int i = 0; i < array->rank && c.status == PS_OK; i++) {
        c.axis = array->rank - 1 - i;
        c.count = (int)array->shape[i];
        unsigned dimension = (unsigned)(i + (array->snapshot >= 0));
        PS_TRY(ps_h5_check(
            &c.h5, H5DSiterate_scales(array->dataset, dimension, NULL, visit_first_scale, &c)));
    }
    return c.status;
}
