#include "fields/series.h"
#include "fuzz.h"

static ps_status read_table(ps_scope *scope, const char *bytes, size_t size)
{
    char *text;
    ps_array array;
    PS_TRY(ps_text_decode(scope, "table", bytes, size, &text));
    if (size % 3 == 0)
        return ps_series_parse(scope, "table", text, size % 2 ? "air" : NULL, &(ps_curve){0});
    PS_TRY(ps_table_parse(scope, "table", text, size % 2, &array));
    return read_whole(scope, &array);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    return fuzz(read_table, bytes, size);
}
