/* NetCDF 3. NetCDF 4 is HDF5, and is read as that. */
#include <math.h>
#include <netcdf.h>
#include <netcdf_mem.h>
#include <strings.h>

#include "fields/formats.h"
#include "fields/library.h"

#define CALLS(X)                                                                                   \
    X(nc_open_mem)                                                                                 \
    X(nc_close)                                                                                    \
    X(nc_strerror)                                                                                 \
    X(nc_inq_nvars)                                                                                \
    X(nc_inq_var)                                                                                  \
    X(nc_inq_varndims)                                                                             \
    X(nc_inq_varid)                                                                                \
    X(nc_inq_dim)                                                                                  \
    X(nc_inq_type) X(nc_inq_attlen) X(nc_get_att_double) X(nc_get_att_text) X(nc_get_vara_double)

typedef struct {
    struct {
        CALLS(PS_POINTER_TO)
    } call;
    ps_scope *scope;
    const ps_field_file *file; /* while it is opened */
    const char *path;
    int id;
} dataset;

typedef struct {
    const dataset *in;
    int id;
} variable;

/* The library tells a read past the end of its memory by a system's error number. */
static ps_status check(const dataset *d, int code)
{
    if (code == NC_NOERR)
        return PS_OK;
    return ps_refuse(d->scope, "cannot read %s: %s", d->path,
                     code > 0 ? "it is cut short" : d->call.nc_strerror(code));
}

static ps_status read_variable(ps_scope *scope, const ps_array *array, const ps_range *block,
                               double *out)
{
    (void)scope;
    const variable *v = array->source;
    size_t start[PS_MOST_RANK], count[PS_MOST_RANK];
    for (int d = 0; d < array->rank; d++) {
        start[d] = (size_t)block[d].begin;
        count[d] = (size_t)ps_length(block[d]);
    }
    return check(v->in, v->in->call.nc_get_vara_double(v->in->id, v->id, start, count, out));
}

static ps_status read_attribute(const void *context, const char *name, int room, double *values,
                                int *count)
{
    const variable *v = context;
    const dataset *d = v->in;
    size_t length;
    if (d->call.nc_inq_attlen(d->id, v->id, name, &length) != NC_NOERR)
        return PS_OK;
    if (length > (size_t)(room - *count) ||
        d->call.nc_get_att_double(d->id, v->id, name, values + *count) != NC_NOERR)
        return ps_refuse(d->scope, "%s: cannot read its %s as a number", d->path, name);
    *count += (int)length;
    return PS_OK;
}

static bool is_marked_unsigned(const variable *v)
{
    const dataset *d = v->in;
    char text[8] = "";
    size_t length;
    return d->call.nc_inq_attlen(d->id, v->id, "_Unsigned", &length) == NC_NOERR &&
           length < sizeof text &&
           d->call.nc_get_att_text(d->id, v->id, "_Unsigned", text) == NC_NOERR &&
           !strcasecmp(text, "true");
}

/* All but the coordinates. Gives the numbers of its dimensions. */
static ps_status describe(const variable *v, ps_array *array, int *dimensions)
{
    const dataset *d = v->in;
    char name[NC_MAX_NAME + 1];
    nc_type type;
    int rank;
    size_t count, bytes;
    PS_TRY(check(d, d->call.nc_inq_varndims(d->id, v->id, &rank)));
    if (rank > PS_MOST_RANK)
        return ps_refuse(d->scope, "%s has too many dimensions", array->name);
    PS_TRY(check(d, d->call.nc_inq_var(d->id, v->id, NULL, &type, NULL, dimensions, NULL)));
    PS_TRY(check(d, d->call.nc_inq_type(d->id, type, NULL, &bytes)));
    for (array->rank = 0; array->rank < rank; array->rank++) {
        PS_TRY(check(d, d->call.nc_inq_dim(d->id, dimensions[array->rank], name, &count)));
        array->dimensions[array->rank] = (ps_dimension){count, .axis = ps_axis_named(name)};
    }
    if (type == NC_CHAR)
        return ps_refuse(d->scope, "%s holds neither integers nor reals", array->name);
    if (ps_array_size(array) * (double)bytes > (double)d->file->size)
        return ps_refuse(d->scope, "%s is cut short: its header promises more data", array->name);
    array->type = ps_native_type(type == NC_FLOAT || type == NC_DOUBLE ? 'f' : 'i', (int)bytes);
    array->modulus =
        array->type.kind == 'i' && is_marked_unsigned(v) ? ldexp(1, 8 * (int)bytes) : 0;
    array->source = v;
    array->read = read_variable;
    return ps_read_packing(array, read_attribute, v);
}

/* They are the values of the variable that has the dimension's name. */
static ps_status read_coordinates(const dataset *d, int dimension, ps_dimension *out)
{
    char name[NC_MAX_NAME + 1];
    int own[PS_MOST_RANK] = {0};
    variable v = {.in = d};
    ps_array array = {.name = d->path};
    double *values;
    PS_TRY(check(d, d->call.nc_inq_dim(d->id, dimension, name, NULL)));
    if (d->call.nc_inq_varid(d->id, name, &v.id) != NC_NOERR)
        return PS_OK;
    PS_TRY(describe(&v, &array, own));
    if (array.rank != 1 || own[0] != dimension || out->count > PS_LONGEST_DIMENSION)
        return PS_OK;
    PS_NEW(d->scope, values, out->count);
    PS_TRY(read_variable(d->scope, &array, (ps_range[PS_MOST_RANK]){{0, (int)out->count}}, values));
    ps_array_unpack(&array, values, out->count);
    out->coordinates = values;
    return PS_OK;
}

static ps_status describe_with_coordinates(const variable *v, ps_array *array)
{
    int dimensions[PS_MOST_RANK] = {0};
    PS_TRY(describe(v, array, dimensions));
    for (int d = 0; d < array->rank; d++)
        PS_TRY(read_coordinates(v->in, dimensions[d], &array->dimensions[d]));
    return PS_OK;
}

static ps_status add_variable(ps_field_file *file, const dataset *d, int id)
{
    char name[NC_MAX_NAME + 1], first[NC_MAX_NAME + 1] = "";
    int rank, dimension;
    variable *v;
    ps_array *array;
    PS_TRY(check(d, d->call.nc_inq_varndims(d->id, id, &rank)));
    PS_TRY(check(
        d, d->call.nc_inq_var(d->id, id, name, NULL, NULL, rank == 1 ? &dimension : NULL, NULL)));
    if (rank == 1)
        PS_TRY(check(d, d->call.nc_inq_dim(d->id, dimension, first, NULL)));
    if (!file->variable && !strcasecmp(name, first)) /* coordinates */
        return PS_OK;
    PS_NEW(d->scope, v, 1);
    *v = (variable){d, id};
    PS_TRY(ps_array_add(d->scope, file, name, "NetCDF", &array));
    return ps_array_excuse(d->scope, array, describe_with_coordinates(v, array));
}

static void close_dataset(void *object)
{
    const dataset *d = object;
    (void)d->call.nc_close(d->id);
}

/* From memory, since the library would fill a file that is cut short with zeros, and would take
 * some paths for addresses. */
ps_status ps_open_netcdf(ps_scope *scope, ps_field_file *file)
{
    dataset *d;
    int count;
    PS_NEW(scope, d, 1);
    *d = (dataset){.scope = scope, file, file->path};
    PS_TRY(PS_LOAD(scope, PS_NETCDF, "libnetcdf-dev", &d->call));
    PS_TRY(check(
        d, d->call.nc_open_mem("field", NC_NOWRITE, file->size, (void *)file->bytes, &d->id)));
    PS_TRY(ps_defer(scope, close_dataset, d));
    PS_TRY(check(d, d->call.nc_inq_nvars(d->id, &count)));
    for (int id = 0; id < ps_min(count, PS_MOST_ARRAYS); id++)
        PS_TRY(add_variable(file, d, id));
    return PS_OK;
}
