/* Datasets of HDF5 files, and so NetCDF 4 and MATLAB 7.3. Each rank opens the file itself. */
#include <hdf5_hl.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/library_hdf5.h"
#include "fields/formats.h"

/* A dataset while it is described. What lasts belongs to `scope`. */
typedef struct {
    ps_scope *scope;
    ps_h5 h5;
    hid_t id;
    ps_dimension *dimension; /* whose scale is sought */
    ps_status status;
} dataset;

static ps_status read_dataset(ps_scope *scope, const ps_array *array, const ps_range *block,
                              double *out)
{
    PS_TEMPORARY(temporary, scope);
    ps_h5 h5 = {&temporary, "read", array->name, PS_BAD_INPUT};
    hid_t id = *(const hid_t *)array->source, in_file, in_memory;
    hsize_t start[PS_MOST_RANK], count[PS_MOST_RANK];
    for (int d = 0; d < array->rank; d++) {
        start[d] = (hsize_t)block[d].begin;
        count[d] = (hsize_t)ps_length(block[d]);
    }
    PS_TRY(ps_h5_begin(&h5));
    PS_TRY(ps_h5_keep(&h5, H5Dget_space(id), &in_file));
    PS_TRY(ps_h5_keep(&h5, H5Screate_simple(array->rank, count, NULL), &in_memory));
    PS_TRY(
        ps_h5_check(&h5, H5Sselect_hyperslab(in_file, H5S_SELECT_SET, start, NULL, count, NULL)));
    return ps_h5_check(&h5, H5Dread(id, H5T_NATIVE_DOUBLE, in_memory, in_file, H5P_DEFAULT, out));
}

static ps_status read_attribute(const void *context, const char *name, int room, double *values,
                                int *count)
{
    const dataset *d = context;
    hid_t attribute, space;
    htri_t exists = H5Aexists(d->id, name);
    PS_TRY(ps_h5_check(&d->h5, exists));
    if (!exists)
        return PS_OK;
    PS_TRY(ps_h5_keep(&d->h5, H5Aopen(d->id, name, H5P_DEFAULT), &attribute));
    PS_TRY(ps_h5_keep(&d->h5, H5Aget_space(attribute), &space));
    hssize_t found = H5Sget_simple_extent_npoints(space);
    if (found < 0 || found > room - *count ||
        H5Aread(attribute, H5T_NATIVE_DOUBLE, values + *count) < 0)
        return ps_refuse(d->scope, "%s: cannot read its %s as a number", d->h5.path, name);
    *count += (int)found;
    return PS_OK;
}

/* Whether an attribute is there, and holds this word. */
static bool says(const dataset *d, const char *name, const char *word)
{
    char fixed[16] = "", *varying = NULL;
    hid_t attribute, type, space;
    if (H5Aexists(d->id, name) <= 0 ||
        ps_h5_keep(&d->h5, H5Aopen(d->id, name, H5P_DEFAULT), &attribute) != PS_OK ||
        ps_h5_keep(&d->h5, H5Aget_type(attribute), &type) != PS_OK ||
        ps_h5_keep(&d->h5, H5Aget_space(attribute), &space) != PS_OK ||
        H5Tget_class(type) != H5T_STRING || H5Sget_simple_extent_npoints(space) != 1)
        return false;
    if (H5Tis_variable_str(type) <= 0)
        return H5Tget_size(type) < sizeof fixed && H5Aread(attribute, type, fixed) >= 0 &&
               !strcasecmp(fixed, word);
    bool is_it = H5Aread(attribute, type, &varying) >= 0 && varying && !strcasecmp(varying, word);
    (void)H5free_memory(varying);
    return is_it;
}

static ps_status check_filters(const dataset *d)
{
    hid_t settings;
    PS_TRY(ps_h5_keep(&d->h5, H5Dget_create_plist(d->id), &settings));
    for (int n = 0; n < H5Pget_nfilters(settings); n++) {
        char name[64] = "";
        H5Z_filter_t filter = H5Pget_filter2(settings, (unsigned)n, &(unsigned){0}, &(size_t){0},
                                             NULL, sizeof name, name, NULL);
        if (filter >= 0 && H5Zfilter_avail(filter) <= 0)
            return ps_refuse(
                d->scope,
                "%s is compressed with the filter %s (number %d), which HDF5 lacks; save "
                "it with gzip, or give its plugin's folder in HDF5_PLUGIN_PATH",
                d->h5.path, name, (int)filter);
    }
    return PS_OK;
}

/* All but the coordinates. */
static ps_status describe(const dataset *d, ps_array *array)
{
    hid_t type, space;
    hsize_t shape[H5S_MAX_RANK];
    PS_TRY(ps_h5_keep(&d->h5, H5Dget_space(d->id), &space));
    int rank = H5Sget_simple_extent_dims(space, shape, NULL);
    PS_TRY(ps_h5_check(&d->h5, rank));
    if (rank > PS_MOST_RANK)
        return ps_refuse(d->scope, "%s has too many dimensions", array->name);
    for (; array->rank < rank; array->rank++)
        array->dimensions[array->rank].count = shape[array->rank];
    PS_TRY(ps_h5_keep(&d->h5, H5Dget_type(d->id), &type));
    H5T_class_t kind = H5Tget_class(type);
    if ((kind != H5T_INTEGER && kind != H5T_FLOAT && kind != H5T_ENUM) || /* h5py's booleans */
        says(d, "MATLAB_class", "char"))
        return ps_refuse(d->scope, "%s holds neither integers nor reals", array->name);
    array->type = ps_native_type(kind == H5T_FLOAT ? 'f' : 'i', (int)H5Tget_size(type));
    if (kind == H5T_INTEGER && says(d, "_Unsigned", "true"))
        array->modulus = ldexp(1, 8 * array->type.bytes);
    array->source = &d->id;
    array->read = read_dataset;
    PS_TRY(check_filters(d));
    return ps_read_packing(array, read_attribute, d);
}

/* Every dimension of a NetCDF 4 variable has a scale, with or without values. */
static ps_status read_scale(const dataset *d, hid_t scale)
{
    static const char WITHOUT_VALUES[] = "This is a netCDF dimension but not";
    char path[256] = "", label[256] = "";
    uint64_t count = d->dimension->count;
    dataset own = {d->scope, d->h5, .id = scale};
    ps_array array = {.name = d->h5.path};
    double *values;
    PS_TRY(ps_h5_check(&d->h5, H5Iget_name(scale, path, sizeof path)));
    d->dimension->axis = ps_axis_named(strrchr(path, '/') ? strrchr(path, '/') + 1 : path);
    (void)H5DSget_scale_name(scale, label, sizeof label); /* it need not have one */
    if (!strncmp(label, WITHOUT_VALUES, strlen(WITHOUT_VALUES)) || count > PS_LONGEST_DIMENSION)
        return PS_OK;
    PS_TRY(describe(&own, &array));
    if (array.rank != 1 || array.dimensions[0].count != count)
        return ps_refuse(d->scope, "%s: its coordinate %s has another length", d->h5.path, path);
    PS_NEW(d->scope, values, count);
    PS_TRY(read_dataset(d->scope, &array, (ps_range[PS_MOST_RANK]){{0, (int)count}}, values));
    ps_array_unpack(&array, values, count);
    d->dimension->coordinates = values;
    return PS_OK;
}

static herr_t visit_first_scale(hid_t id, unsigned dimension, hid_t scale, void *context)
{
    (void)id, (void)dimension;
    dataset *d = context;
    d->status = read_scale(d, scale);
    return 1;
}

static ps_status describe_with_axes(dataset *d, ps_array *array)
{
    PS_TRY(describe(d, array));
    if (H5Aexists(d->id, "MATLAB_class") > 0) {
        array->format = "MATLAB";
        ps_name_matlab_axes(array);
    }
    array->is_solution = array->rank > 1 && H5Aexists(d->id, "DIMENSION_LIST") > 0 &&
                         H5Aexists_by_name(d->id, "/", "parasplit_version", H5P_DEFAULT) > 0;
    for (int n = 0; n < array->rank && d->status == PS_OK && H5Aexists(d->id, "DIMENSION_LIST") > 0;
         n++) {
        d->dimension = &array->dimensions[n];
        PS_TRY(ps_h5_check(&d->h5,
                           H5DSiterate_scales(d->id, (unsigned)n, NULL, visit_first_scale, d)));
    }
    return d->status;
}

typedef struct {
    ps_h5 lasting;
    ps_field_file *file;
    int count;
    ps_status status;
} listing;

/* Passes over what is no dataset, and over coordinates unless they are asked for. */
static ps_status add_dataset(listing *l, hid_t root, const char *name, bool is_named)
{
    PS_TEMPORARY(temporary, l->lasting.scope);
    ps_array *array;
    dataset *d;
    hid_t id = H5Dopen2(root, name, H5P_DEFAULT);
    if (id < 0)
        return PS_OK;
    PS_TRY(ps_h5_keep(&l->lasting, id, &id));
    if (!is_named && H5DSis_scale(id) > 0)
        return PS_OK;
    PS_TRY(ps_array_add(l->lasting.scope, l->file, name, "HDF5", &array));
    PS_NEW(l->lasting.scope, d, 1);
    *d = (dataset){l->lasting.scope, {&temporary, "read", array->name, PS_BAD_INPUT}, .id = id};
    return ps_array_excuse(d->scope, array, describe_with_axes(d, array));
}

/* MATLAB's own entries, and our views of single snapshots, are no variables. */
static herr_t visit_link(hid_t root, const char *name, const H5L_info_t *info, void *context)
{
    listing *l = context;
    bool is_view = !strncmp(name, "snapshots/", strlen("snapshots/")) &&
                   H5Aexists(root, "parasplit_version") > 0;
    if (info->type != H5L_TYPE_HARD || name[0] == '#' || is_view)
        return 0;
    l->status = add_dataset(l, root, name, false);
    return l->status != PS_OK || ++l->count == PS_MOST_ARRAYS;
}

ps_status ps_open_hdf5(ps_scope *scope, ps_field_file *file)
{
    PS_TEMPORARY(temporary, scope);
    ps_h5 brief = {&temporary, "read", file->path, PS_BAD_INPUT};
    listing l = {{scope, "read", file->path, PS_BAD_INPUT}, .file = file};
    hid_t access, root;
    PS_TRY(ps_h5_begin(&brief));
    PS_TRY(ps_h5_access(&brief, &access));
    PS_TRY(ps_h5_keep(&l.lasting, H5Fopen(file->path, H5F_ACC_RDONLY, access), &root));
    if (file->variable)
        PS_TRY(add_dataset(&l, root, file->variable, true));
    if (!file->arrays)
        PS_TRY(ps_h5_check(&brief, H5Lvisit(root, H5_INDEX_NAME, H5_ITER_INC, visit_link, &l)));
    return l.status;
}
