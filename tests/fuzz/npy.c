#include "fuzz.h"

static ps_status read_npy(ps_scope *scope, const char *bytes, size_t size)
{
    ps_field_file file = file_for(bytes, size);
    PS_TRY(ps_open_npy(scope, &file));
    return read_whole(scope, &file);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    return fuzz(read_npy, bytes, size);
}
