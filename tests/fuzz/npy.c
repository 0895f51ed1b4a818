#include "fuzz.h"

static ps_status read_npy(ps_scope *scope, const char *bytes, size_t size)
{
    ps_array array;
    PS_TRY(ps_npy_parse(scope, "npy", (const unsigned char *)bytes, size, &array));
    return read_whole(scope, &array);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    return fuzz(read_npy, bytes, size);
}
