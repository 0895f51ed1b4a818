/* NumPy's .npy format. */
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "fields/formats.h"

/* What follows `key` in the header, which is a Python dictionary. */
static const char *header_value(const char *header, const char *key)
{
    const char *at = strstr(header, key);
    return at ? at + strlen(key) + strspn(at + strlen(key), "'\": ") : "";
}

static bool parse_type(const char *text, ps_item_type *type)
{
    if (!text[0] || !strchr("<>|", text[0]) || !text[1] || !strchr("fiub", text[1]) || !text[2] ||
        !strchr(text[1] == 'f' ? "248" : "1248", text[2]) || ps_is_digit(text[3]))
        return false;
    *type = (ps_item_type){text[1], text[2] - '0', text[0] == '>'};
    return true;
}

static bool parse_shape(const char *text, ps_array *array)
{
    uint64_t shape[PS_MOST_RANK];
    int rank = 0;
    if (*text++ != '(')
        return false;
    while (ps_is_digit(*text) && rank < PS_MOST_RANK) {
        char *end;
        shape[rank++] = strtoull(text, &end, 10);
        text = end + strspn(end, "L, ");
    }
    for (int d = 0; d < rank; d++)
        array->dimensions[d].count = shape[array->by_columns ? rank - 1 - d : d];
    array->rank = rank;
    return *text == ')';
}

ps_status ps_npy_header(ps_scope *scope, const unsigned char *bytes, size_t size, ps_array *array,
                        size_t *length)
{
    PS_TEMPORARY(temporary, scope);
    if (size < 12 || memcmp(bytes, "\x93NUMPY", 6) != 0 || bytes[6] < 1 || bytes[6] > 3)
        return ps_refuse(scope, "%s is not a .npy file; write it with numpy.save", array->name);
    size_t start = bytes[6] == 1 ? 10 : 12, text_length = 0;
    for (size_t at = start; at > 8; at--)
        text_length = text_length << 8 | bytes[at - 1];
    if (text_length > size - start)
        return ps_refuse(scope, "%s is cut short", array->name);
    char *header;
    PS_NEW(&temporary, header, text_length + 1);
    memcpy(header, bytes + start, text_length);
    *length = start + text_length;
    if (!parse_type(header_value(header, "descr"), &array->type))
        return ps_refuse(scope, "%s holds neither integers nor reals of up to 64 bits",
                         array->name);
    const char *order = header_value(header, "fortran_order");
    array->by_columns = *order == 'T';
    if (!parse_shape(header_value(header, "shape"), array) || (*order != 'T' && *order != 'F'))
        return ps_refuse(scope, "%s has a damaged header", array->name);
    return PS_OK;
}

ps_status ps_open_npy(ps_scope *scope, ps_field_file *file)
{
    ps_array *array;
    size_t header;
    PS_TRY(ps_array_add(scope, file, NULL, "NumPy", &array));
    PS_TRY(ps_npy_header(scope, file->bytes, file->size, array, &header));
    if (ps_array_size(array) * array->type.bytes > (double)(file->size - header))
        return ps_refuse(scope, "%s is cut short: its header promises more data", file->path);
    ps_array_in_memory(array, array->type, file->bytes + header);
    return PS_OK;
}
