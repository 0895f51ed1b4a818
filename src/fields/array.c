#include "fields/array.h"

#include <math.h>
#include <string.h>
#include <strings.h>

ps_status ps_array_add(ps_scope *scope, ps_field_file *file, const char *variable,
                       const char *format, ps_array **array)
{
    ps_array *added, **link = &file->arrays;
    PS_NEW(scope, added, 1);
    *added = (ps_array){file->path, .format = format};
    if (variable) {
        PS_NEED(added->name = ps_format(scope, "%s:%s", file->path, variable));
        added->variable = added->name + strlen(file->path) + 1;
    }
    while (*link)
        link = &(*link)->next;
    *array = *link = added;
    return PS_OK;
}

ps_status ps_array_excuse(ps_scope *scope, ps_array *array, ps_status status)
{
    if (status != PS_BAD_INPUT)
        return status;
    PS_NEED(array->fault = ps_format(scope, "%s", scope->error->message));
    return PS_OK;
}

double ps_array_size(const ps_array *array)
{
    double size = 1;
    for (int d = 0; d < array->rank; d++)
        size *= (double)array->dimensions[d].count;
    return size;
}

char ps_axis_named(const char *name)
{
    static const char *const names[PS_AXES][4] = {{"x", "lon", "longitude", "easting"},
                                                  {"y", "lat", "latitude", "northing"},
                                                  {"z", "depth", "height", "level"}};
    size_t length = strcspn(name, " (["); /* a unit may follow */
    for (int axis = 0; axis < PS_AXES; axis++)
        for (int n = 0; n < PS_COUNT(names[0]); n++)
            if (length == strlen(names[axis][n]) && !strncasecmp(name, names[axis][n], length))
                return (char)('x' + axis);
    return 0;
}

ps_item_type ps_native_type(char kind, int bytes)
{
    return (ps_item_type){kind, bytes, __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__};
}

static double half_to_double(uint64_t bits)
{
    int exponent = (int)(bits >> 10 & 31);
    double fraction = (double)(bits & 1023);
    double size = exponent == 31 ? (double)NAN
                  : exponent     ? ldexp(1024 + fraction, exponent - 25)
                                 : ldexp(fraction, -24);
    return bits >> 15 ? -size : size;
}

static double item_value(ps_item_type type, const unsigned char *item)
{
    int bytes = type.bytes;
    union {
        uint64_t bits;
        int64_t whole;
        double real;
    } wide = {0};
    for (int i = 0; i < bytes; i++)
        wide.bits = wide.bits << 8 | item[type.big_endian ? i : bytes - 1 - i];
    if (type.kind == 'i' && bytes > 0 && bytes < 8 && wide.bits >> (8 * bytes - 1))
        wide.bits |= UINT64_MAX << 8 * bytes;
    if (type.kind != 'f')
        return type.kind == 'i' ? (double)wide.whole : (double)wide.bits;
    union {
        uint32_t bits;
        float real;
    } narrow = {(uint32_t)wide.bits};
    if (bytes == 8)
        return wide.real;
    return bytes == 4 ? narrow.real : half_to_double(wide.bits);
}

void ps_items_to_doubles(ps_item_type type, const unsigned char *items, size_t count, double *out)
{
    for (size_t n = 0; n < count; n++)
        out[n] = item_value(type, items + n * (size_t)type.bytes);
}

ps_status ps_read_runs(const ps_array *array, const ps_range *block, ps_run_reader *read,
                       void *context, double *out)
{
    int last = array->rank - 1;
    size_t runs = 1, length = (size_t)ps_length(block[last]);
    for (int d = 0; d < last; d++)
        runs *= (size_t)ps_length(block[d]);
    for (size_t run = 0; run < runs; run++) {
        uint64_t first = (uint64_t)block[last].begin, stride = array->dimensions[last].count;
        size_t rest = run;
        for (int d = last - 1; d >= 0; d--) {
            size_t count = (size_t)ps_max(ps_length(block[d]), 1);
            first += stride * ((uint64_t)block[d].begin + rest % count);
            stride *= array->dimensions[d].count;
            rest /= count;
        }
        PS_TRY(read(context, first, length, out + run * length));
    }
    return PS_OK;
}

static ps_status copy_run(void *context, uint64_t first, size_t count, double *out)
{
    const ps_array *array = context;
    const unsigned char *items = array->source;
    ps_items_to_doubles(array->type, items + first * (size_t)array->type.bytes, count, out);
    return PS_OK;
}

static ps_status read_memory(ps_scope *scope, const ps_array *array, const ps_range *block,
                             double *out)
{
    (void)scope;
    return ps_read_runs(array, block, copy_run, (void *)array, out);
}

void ps_array_in_memory(ps_array *array, ps_item_type type, const void *items)
{
    array->type = type;
    array->source = items;
    array->read = read_memory;
}

void ps_array_unpack(const ps_array *array, double *values, size_t count)
{
    for (double *value = values; value < values + count; value++) {
        for (int m = 0; m < array->mark_count; m++)
            if (*value == array->missing_marks[m])
                *value = NAN;
        if (*value < 0)
            *value += array->modulus;
        if (array->scale != 0)
            *value = *value * array->scale + array->offset;
    }
}
