/* The parts of a store that one rank handles alone: everything but the array's values. */
#include <hdf5_hl.h>
#include <string.h>

#include "base/file.h"
#include "base/library_hdf5.h"
#include "output/store.h"

const bool ps_have_store = true;

static ps_status text_type(const ps_h5 *h5, hid_t *type)
{
    PS_TRY(ps_h5_keep(h5, H5Tcopy(H5T_C_S1), type));
    PS_TRY(ps_h5_check(h5, H5Tset_size(*type, H5T_VARIABLE)));
    return ps_h5_check(h5, H5Tset_cset(*type, H5T_CSET_UTF8));
}

static ps_status write_attribute(const ps_h5 *h5, hid_t file, const char *name, hid_t type,
                                 const void *value)
{
    hid_t scalar, attribute;
    PS_TRY(ps_h5_keep(h5, H5Screate(H5S_SCALAR), &scalar));
    PS_TRY(
        ps_h5_keep(h5, H5Acreate2(file, name, type, scalar, H5P_DEFAULT, H5P_DEFAULT), &attribute));
    return ps_h5_check(h5, H5Awrite(attribute, type, value));
}

/* Contiguous and placed at once, but not filled. */
static ps_status create_dataset(const ps_h5 *h5, hid_t file, const char *name, int rank,
                                const hsize_t *shape, hid_t *dataset)
{
    hid_t space, properties;
    PS_TRY(ps_h5_keep(h5, H5Screate_simple(rank, shape, NULL), &space));
    PS_TRY(ps_h5_keep(h5, H5Pcreate(H5P_DATASET_CREATE), &properties));
    PS_TRY(ps_h5_check(h5, H5Pset_alloc_time(properties, H5D_ALLOC_TIME_EARLY)));
    PS_TRY(ps_h5_check(h5, H5Pset_fill_time(properties, H5D_FILL_TIME_NEVER)));
    return ps_h5_keep(
        h5, H5Dcreate2(file, name, H5T_IEEE_F64LE, space, H5P_DEFAULT, properties, H5P_DEFAULT),
        dataset);
}

static ps_status create_view(ps_h5 h5, hid_t group, hid_t array, const ps_store_layout *layout,
                             const char *array_name, hsize_t index)
{
    PS_TEMPORARY(temporary, h5.scope);
    hsize_t start[PS_STORE_RANK] = {index}, count[PS_STORE_RANK] = {1}, shape[] = {1, 1, 1};
    hid_t source, space, properties, view;
    char name[96];
    h5.scope = &temporary;
    ps_print(name, sizeof name, "%s%s%llu", layout->lists_arrays ? array_name : "",
             layout->lists_arrays ? "." : "", (unsigned long long)index);
    for (int axis = 1; axis < layout->rank; axis++)
        count[axis] = shape[axis + PS_COUNT(shape) - layout->rank] = layout->shape[axis];
    PS_TRY(ps_h5_keep(&h5, H5Dget_space(array), &source));
    PS_TRY(ps_h5_check(&h5, H5Sselect_hyperslab(source, H5S_SELECT_SET, start, NULL, count, NULL)));
    PS_TRY(ps_h5_keep(&h5, H5Screate_simple(PS_COUNT(shape), shape, NULL), &space));
    PS_TRY(ps_h5_keep(&h5, H5Pcreate(H5P_DATASET_CREATE), &properties));
    PS_TRY(ps_h5_check(&h5, H5Pset_virtual(properties, space, ".", array_name, source)));
    return ps_h5_keep(
        &h5, H5Dcreate2(group, name, H5T_IEEE_F64LE, space, H5P_DEFAULT, properties, H5P_DEFAULT),
        &view);
}

static ps_status create_views(const ps_h5 *h5, hid_t file, const hid_t *arrays,
                              const ps_store_layout *layout)
{
    /* A small cache, and a kind of group that scales, keep many views from costing memory. */
    H5AC_cache_config_t cache = {.version = H5AC__CURR_CACHE_CONFIG_VERSION};
    hid_t properties, group;
    PS_TRY(ps_h5_check(h5, H5Fget_mdc_config(file, &cache)));
    cache.set_initial_size = true;
    cache.initial_size = cache.min_size = cache.max_size = 1 << 17;
    PS_TRY(ps_h5_check(h5, H5Fset_mdc_config(file, &cache)));
    PS_TRY(ps_h5_keep(h5, H5Pcreate(H5P_GROUP_CREATE), &properties));
    PS_TRY(ps_h5_check(h5, H5Pset_link_creation_order(properties, H5P_CRT_ORDER_TRACKED)));
    PS_TRY(ps_h5_keep(h5, H5Gcreate2(file, layout->views, H5P_DEFAULT, properties, H5P_DEFAULT),
                      &group));
    for (int n = 0; n < layout->arrays.count; n++)
        for (hsize_t index = 0; index < layout->shape[0]; index++)
            PS_TRY(create_view(*h5, group, arrays[n], layout, layout->arrays.names[n], index));
    return PS_OK;
}

static ps_status write_attributes(const ps_h5 *h5, hid_t file, const ps_store_layout *layout)
{
    const char *version = PARASPLIT_VERSION, *names = layout->arrays.names[0];
    hid_t text;
    PS_TRY(text_type(h5, &text));
    PS_TRY(write_attribute(h5, file, "format_version", H5T_NATIVE_INT, &layout->format_version));
    PS_TRY(write_attribute(h5, file, "parasplit_version", text, &version));
    PS_TRY(write_attribute(h5, file, layout->text_name, text, &layout->text));
    for (int n = 1; n < layout->arrays.count; n++)
        PS_NEED(names = ps_format(h5->scope, "%s %s", names, layout->arrays.names[n]));
    return layout->lists_arrays ? write_attribute(h5, file, "unknowns", text, &names) : PS_OK;
}

static ps_status write_contents(const ps_h5 *h5, hid_t file, const ps_store_layout *layout)
{
    hid_t arrays[PS_MOST_UNKNOWNS] = {0}, dataset;
    hsize_t shape[PS_STORE_RANK];
    for (int axis = 0; axis < layout->rank; axis++)
        shape[axis] = layout->shape[axis];
    PS_TRY(write_attributes(h5, file, layout));
    for (int n = 0; n < layout->arrays.count; n++)
        PS_TRY(create_dataset(h5, file, layout->arrays.names[n], layout->rank, shape, &arrays[n]));
    for (int s = 0; s < layout->series_count; s++) {
        const ps_series *series = &layout->series[s];
        PS_TRY(create_dataset(h5, file, series->name, 1, &(hsize_t){series->count}, &dataset));
        PS_TRY(ps_h5_check(h5, H5Dwrite(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT,
                                        series->values)));
        if (!layout->series_are_axes)
            continue;
        PS_TRY(ps_h5_check(h5, H5DSset_scale(dataset, series->name)));
        for (int n = 0; n < layout->arrays.count; n++) {
            PS_TRY(ps_h5_check(h5, H5DSattach_scale(arrays[n], dataset, (unsigned)s)));
            PS_TRY(ps_h5_check(h5, H5DSset_label(arrays[n], (unsigned)s, series->name)));
        }
    }
    if (layout->views)
        PS_TRY(create_views(h5, file, arrays, layout));
    return ps_h5_check(h5, H5Fflush(file, H5F_SCOPE_LOCAL));
}

static ps_status write_metadata(ps_scope *scope, const char *path, const ps_store_layout *layout)
{
    PS_TEMPORARY(temporary, scope);
    ps_h5 h5 = {&temporary, "write", path, PS_FAILED};
    hid_t access, creation, file;
    PS_TRY(ps_h5_begin(&h5));
    PS_TRY(ps_h5_access(&h5, &access));
    PS_TRY(ps_h5_keep(&h5, H5Pcreate(H5P_FILE_CREATE), &creation));
    PS_TRY(ps_h5_check(&h5, H5Pset_userblock(creation, layout->has_header ? PS_STORE_HEADER : 0)));
    PS_TRY(ps_h5_keep(&h5, H5Fcreate(path, H5F_ACC_TRUNC, creation, access), &file));
    return write_contents(&h5, file, layout);
}

/* The space is tried first, because HDF5 cannot close a file that it failed to flush. */
ps_status ps_store_create(ps_scope *scope, const char *path, const ps_store_layout *layout)
{
    enum { METADATA_BYTES = 1 << 15, VIEW_BYTES = 640 };
    uint64_t arrays = (uint64_t)layout->arrays.count, size = arrays * sizeof(double);
    for (int axis = 0; axis < layout->rank; axis++)
        if (__builtin_mul_overflow(size, layout->shape[axis], &size) || size >> 62)
            return ps_fail(scope, PS_FAILED, "%s would be larger than any file can be", path);
    for (int s = 0; s < layout->series_count; s++)
        size += layout->series[s].count * sizeof(double);
    size += layout->views ? arrays * layout->shape[0] * VIEW_BYTES : 0;
    PS_TRY(ps_file_reserve(scope, path, size + strlen(layout->text) + arrays * METADATA_BYTES));
    PS_TRY(write_metadata(scope, path, layout));
    PS_TRY(ps_file_size(scope, path, &size));
    return ps_file_reserve(scope, path, size);
}

static ps_status open_to_read(const ps_h5 *h5, hid_t *file)
{
    hid_t access;
    PS_TRY(ps_h5_begin(h5));
    PS_TRY(ps_h5_access(h5, &access));
    return ps_h5_keep(h5, H5Fopen(h5->path, H5F_ACC_RDONLY, access), file);
}

ps_status ps_store_read_text(ps_scope *scope, const char *path, const char *name,
                             int *format_version, char **text)
{
    PS_TEMPORARY(temporary, scope);
    ps_h5 h5 = {&temporary, "read", path, PS_FAILED};
    hid_t file, type, attribute;
    char *stored = NULL;
    PS_TRY(open_to_read(&h5, &file));
    PS_TRY(ps_h5_check(&h5, H5LTget_attribute_int(file, "/", "format_version", format_version)));
    PS_TRY(text_type(&h5, &type));
    PS_TRY(ps_h5_keep(&h5, H5Aopen(file, name, H5P_DEFAULT), &attribute));
    PS_TRY(ps_h5_check(&h5, H5Aread(attribute, type, &stored)));
    *text = ps_format(scope, "%s", stored ? stored : "");
    (void)H5free_memory(stored);
    return *text ? PS_OK : PS_FAILED;
}

ps_status ps_store_read_series(ps_scope *scope, const char *path, const char *name, size_t count,
                               double *values)
{
    PS_TEMPORARY(temporary, scope);
    ps_h5 h5 = {&temporary, "read", path, PS_FAILED};
    hid_t file, dataset, stored;
    PS_TRY(open_to_read(&h5, &file));
    PS_TRY(ps_h5_keep(&h5, H5Dopen2(file, name, H5P_DEFAULT), &dataset));
    PS_TRY(ps_h5_keep(&h5, H5Dget_space(dataset), &stored));
    hssize_t found = H5Sget_simple_extent_npoints(stored);
    if (found < 0 || (size_t)found > count)
        return ps_fail(scope, PS_FAILED, "cannot read %s: /%s is too long", path, name);
    return ps_h5_check(&h5,
                       H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values));
}
