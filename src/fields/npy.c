/* NumPy's .npy format, and reading typed arrays in memory. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "fields/array.h"

static double half_to_double(uint64_t bits)
{
    int exponent = (int)(bits >> 10 & 31);
    double fraction = (double)(bits & 1023);
    double size = exponent == 31 ? (double)NAN
                  : exponent     ? ldexp(1024 + fraction, exponent - 25)
                                 : ldexp(fraction, -24);
    return bits >> 15 ? -size : size;
}

static double item_value(const ps_array *array, const unsigned char *item)
{
    int bytes = array->item_bytes;
    union {
        uint64_t bits;
        int64_t whole;
        double real;
    } wide = {0};
    for (int i = 0; i < bytes; i++)
        wide.bits = wide.bits << 8 | item[array->big_endian ? i : bytes - 1 - i];
    if (array->type == 'i' && bytes > 0 && bytes < 8 && wide.bits >> (8 * bytes - 1))
        wide.bits |= UINT64_MAX << 8 * bytes;
    if (array->type != 'f')
        return array->type == 'i' ? (double)wide.whole : (double)wide.bits;
    union {
        uint32_t bits;
        float real;
    } narrow = {(uint32_t)wide.bits};
    return bytes == 8 ? wide.real : bytes == 4 ? narrow.real : half_to_double(wide.bits);
}

static ps_status read_memory(ps_scope *scope, const ps_array *array, int k, ps_range columns,
                             double *out)
{
    (void)scope;
    int last = array->rank - 1;
    const unsigned char *layer = array->data + (last > 1 ? (size_t)k * array->strides[0] : 0);
    for (size_t j = 0; j < ps_array_rows(array); j++) {
        const unsigned char *row = layer + (last > 0 ? j * array->strides[last - 1] : 0);
        for (int i = columns.begin; i < columns.end; i++)
            *out++ = item_value(array, row + (size_t)i * array->strides[last]);
    }
    return PS_OK;
}

/* Returns the bytes that the array spans, or UINT64_MAX if they cannot be counted. */
static uint64_t lay_out(ps_array *array, bool fortran_order)
{
    uint64_t stride = (uint64_t)array->item_bytes;
    array->read = read_memory;
    for (int i = 0; i < array->rank; i++) {
        int axis = fortran_order ? i : array->rank - 1 - i;
        array->strides[axis] = stride;
        if (__builtin_mul_overflow(stride, array->shape[axis], &stride))
            return UINT64_MAX;
    }
    return stride;
}

void ps_array_of_doubles(ps_array *array, const double *values)
{
    array->data = (const unsigned char *)values;
    array->type = 'f';
    array->item_bytes = sizeof *values;
    array->big_endian = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;
    (void)lay_out(array, false);
}

/* What follows `key` in the header, which is a Python dictionary. */
static const char *header_value(const char *header, const char *key)
{
    const char *at = strstr(header, key);
    return at ? at + strlen(key) + strspn(at + strlen(key), "'\": ") : "";
}

static bool parse_type(const char *text, ps_array *array)
{
    if (!text[0] || !strchr("<>|", text[0]) || !text[1] || !strchr("fiub", text[1]) || !text[2] ||
        !strchr(text[1] == 'f' ? "248" : "1248", text[2]) || ps_is_digit(text[3]))
        return false;
    array->big_endian = text[0] == '>';
    array->type = text[1];
    array->item_bytes = text[2] - '0';
    return true;
}

static bool parse_shape(const char *text, ps_array *array)
{
    if (*text++ != '(')
        return false;
    while (ps_is_digit(*text) && array->rank < PS_MOST_RANK) {
        char *end;
        array->shape[array->rank++] = strtoull(text, &end, 10);
        text = end + strspn(end, "L, ");
    }
    return *text == ')';
}

ps_status ps_npy_parse(ps_scope *scope, const char *name, const unsigned char *bytes, size_t size,
                       ps_array *array)
{
    *array = (ps_array){.name = name};
    if (size < 12 || memcmp(bytes, "\x93NUMPY", 6) != 0 || bytes[6] < 1 || bytes[6] > 3)
        return ps_refuse(scope, "%s is not a .npy file; write it with numpy.save", name);
    size_t start = bytes[6] == 1 ? 10 : 12, length = 0;
    for (size_t at = start; at > 8; at--)
        length = length << 8 | bytes[at - 1];
    if (length > size - start)
        return ps_refuse(scope, "%s is cut short", name);
    char *header;
    PS_NEW(scope, header, length + 1);
    memcpy(header, bytes + start, length);
    if (!parse_type(header_value(header, "descr"), array))
        return ps_refuse(scope, "%s holds neither integers nor reals of up to 64 bits", name);
    const char *order = header_value(header, "fortran_order");
    if (!parse_shape(header_value(header, "shape"), array) || (*order != 'T' && *order != 'F'))
        return ps_refuse(scope, "%s has a damaged header", name);
    array->data = bytes + start + length;
    if (lay_out(array, *order == 'T') > size - start - length)
        return ps_refuse(scope, "%s is cut short: its header promises more data", name);
    return PS_OK;
}
