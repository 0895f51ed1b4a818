/* Datasets of HDF5 files. Each rank opens the file itself and reads only its own columns. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/library_hdf5.h"
#include "fields/array.h"

static void unpack(const ps_array *array, double *values, size_t count)
{
    for (size_t n = 0; n < count; n++) {
        for (int m = 0; m < array->mark_count; m++)
            if (values[n] == array->missing_marks[m])
                values[n] = NAN;
        if (array->scale != 0)
            values[n] = values[n] * array->scale + array->offset;
    }
}

static ps_status read_dataset(ps_scope *scope, const ps_array *array, int k, ps_range columns,
                              double *out)
{
    PS_TEMPORARY(temporary, scope);
    ps_h5 h5 = {&temporary, "read", array->name, PS_BAD_INPUT};
    hsize_t start[PS_MOST_RANK + 1] = {0}, count[PS_MOST_RANK + 1];
    int axes = 0;
    if (array->snapshot >= 0) {
        start[axes] = (hsize_t)array->snapshot;
        count[axes++] = 1;
    }
    if (array->rank > 2) {
        start[axes] = (hsize_t)k;
        count[axes++] = 1;
    }
    if (array->rank > 1)
        count[axes++] = ps_array_rows(array);
    start[axes] = (hsize_t)columns.begin;
    count[axes++] = (hsize_t)ps_length(columns);
    hid_t in_file, in_memory;
    PS_TRY(ps_h5_begin(&h5));
    PS_TRY(ps_h5_keep(&h5, H5Dget_space(array->dataset), &in_file));
    PS_TRY(ps_h5_keep(&h5, H5Screate_simple(axes, count, NULL), &in_memory));
    PS_TRY(
        ps_h5_check(&h5, H5Sselect_hyperslab(in_file, H5S_SELECT_SET, start, NULL, count, NULL)));
    PS_TRY(ps_h5_check(
        &h5, H5Dread(array->dataset, H5T_NATIVE_DOUBLE, in_memory, in_file, H5P_DEFAULT, out)));
    unpack(array, out, ps_array_rows(array) * (size_t)ps_length(columns));
    return PS_OK;
}

/* Appends the numbers of an attribute, if the dataset has it. */
static ps_status read_attribute(const ps_h5 *h5, hid_t dataset, const char *name, int room,
                                double *values, int *count)
{
    hid_t attribute, space;
    htri_t exists = H5Aexists(dataset, name);
    PS_TRY(ps_h5_check(h5, exists));
    if (!exists)
        return PS_OK;
    PS_TRY(ps_h5_keep(h5, H5Aopen(dataset, name, H5P_DEFAULT), &attribute));
    PS_TRY(ps_h5_keep(h5, H5Aget_space(attribute), &space));
    hssize_t found = H5Sget_simple_extent_npoints(space);
    if (found < 0 || found > room - *count ||
        H5Aread(attribute, H5T_NATIVE_DOUBLE, values + *count) < 0)
        return ps_refuse(h5->scope, "%s: cannot read its %s as a number", h5->path, name);
    *count += (int)found;
    return PS_OK;
}

/* The attributes are those of the NetCDF conventions. */
static ps_status read_packing(const ps_h5 *h5, ps_array *array)
{
    static const double NETCDF_FILL = 9.9692099683868690e+36; /* of reals that were never written */
    int scales = 0, offsets = 0;
    array->missing_marks[array->mark_count++] = NETCDF_FILL;
    PS_TRY(read_attribute(h5, array->dataset, "_FillValue", PS_MOST_MARKS, array->missing_marks,
                          &array->mark_count));
    PS_TRY(read_attribute(h5, array->dataset, "missing_value", PS_MOST_MARKS, array->missing_marks,
                          &array->mark_count));
    PS_TRY(read_attribute(h5, array->dataset, "scale_factor", 1, &array->scale, &scales));
    PS_TRY(read_attribute(h5, array->dataset, "add_offset", 1, &array->offset, &offsets));
    if (offsets && !scales)
        array->scale = 1;
    if (H5Aexists(array->dataset, "_Unsigned") > 0)
        return ps_refuse(h5->scope, "%s is marked _Unsigned, which is not read; store it as reals",
                         array->name);
    return PS_OK;
}

static ps_status read_shape(const ps_h5 *h5, ps_array *array)
{
    hid_t type, space;
    hsize_t shape[H5S_MAX_RANK];
    PS_TRY(ps_h5_keep(h5, H5Dget_type(array->dataset), &type));
    H5T_class_t kind = H5Tget_class(type);
    if (kind != H5T_INTEGER && kind != H5T_FLOAT && kind != H5T_ENUM) /* h5py's booleans */
        return ps_refuse(h5->scope, "%s holds neither integers nor reals", array->name);
    PS_TRY(ps_h5_keep(h5, H5Dget_space(array->dataset), &space));
    int rank = H5Sget_simple_extent_dims(space, shape, NULL);
    PS_TRY(ps_h5_check(h5, rank));
    for (; array->rank < ps_min(rank, PS_MOST_RANK); array->rank++)
        array->shape[array->rank] = shape[array->rank];
    return PS_OK;
}

static ps_status pick_snapshot(ps_scope *scope, const char *index_text, ps_array *array)
{
    char *end;
    long long index = strtoll(index_text, &end, 10),
              count = array->rank > 1 ? (long long)array->shape[0] : 0;
    if (end == index_text || strcmp(end, "]") != 0 || index < -count || index >= count)
        return ps_refuse(
            scope, "%s has %lld snapshots; choose one as [0] for the first or [-1] for the last",
            array->name, count);
    array->snapshot = index < 0 ? index + count : index;
    memmove(array->shape, array->shape + 1, (size_t)--array->rank * sizeof *array->shape);
    return PS_OK;
}

ps_status ps_dataset_open(ps_scope *scope, const char *path, const char *dataset, ps_array *array)
{
    PS_TEMPORARY(temporary, scope);
    *array = (ps_array){
        .name = ps_format(scope, "%s:%s", path, dataset), .read = read_dataset, .snapshot = -1};
    const char *bracket = strchr(dataset, '[');
    char *inside = ps_format(&temporary, "%.*s", (int)strcspn(dataset, "["), dataset);
    PS_NEED(array->name && inside);
    ps_h5 brief = {&temporary, "read", array->name, PS_BAD_INPUT}, lasting = brief;
    lasting.scope = scope;
    hid_t access, file, handle;
    PS_TRY(ps_h5_begin(&brief));
    PS_TRY(ps_h5_access(&brief, &access));
    PS_TRY(ps_h5_keep(&lasting, H5Fopen(path, H5F_ACC_RDONLY, access), &file));
    PS_TRY(ps_h5_keep(&lasting, H5Dopen2(file, inside, H5P_DEFAULT), &handle));
    array->dataset = handle;
    PS_TRY(read_shape(&brief, array));
    PS_TRY(read_packing(&brief, array));
    if (H5Aexists(handle, "MATLAB_class") > 0)
        return ps_refuse(scope,
                         "%s is a MATLAB 7.3 matrix, which is stored by columns and would be "
                         "transposed; save it with writematrix",
                         array->name);
    if (bracket)
        return pick_snapshot(scope, bracket + 1, array);
    bool is_solution = array->rank > 1 && H5Aexists(file, "parasplit_version") > 0;
    return is_solution ? pick_snapshot(scope, "-1]", array) : PS_OK;
}
