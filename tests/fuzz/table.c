#include "fields/series.h"
#include "fuzz.h"

static ps_status read_table(ps_scope *scope, const char *bytes, size_t size)
{
    char *text;
    ps_field_file file = file_for(bytes, size);
    PS_TRY(ps_text_decode(scope, "table", bytes, size, &text));
    if (size % 3 == 0)
        return ps_series_parse(scope, "table", text, size % 2 ? "air" : NULL, &(ps_curve){0});
    PS_TRY(ps_open_text(scope, &file, text));
    return read_whole(scope, &file);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    return fuzz(read_table, bytes, size);
}
