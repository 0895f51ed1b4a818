/* Each file here is a libFuzzer target for one reader. See docs/architecture.md. */
#ifndef TESTS_FUZZ_FUZZ_H
#define TESTS_FUZZ_FUZZ_H

#include <stdint.h>
#include <stdlib.h>

#include "base/text.h"
#include "fields/array.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

/* Reads the bytes, and insists that a refusal comes with a message. */
static inline int fuzz(ps_status (*read)(ps_scope *, const char *, size_t), const uint8_t *bytes,
                       size_t size)
{
    ps_error error = {""};
    ps_scope scope = {.error = &error};
    if (read(&scope, (const char *)bytes, size) != PS_OK && !error.message[0])
        abort();
    ps_scope_close(&scope);
    return 0;
}

/* Reads every value of an array that a grid could match. */
static inline ps_status read_whole(ps_scope *scope, const ps_array *array)
{
    for (int axis = 0; axis < array->rank; axis++)
        if (array->rank > PS_AXES || !array->shape[axis])
            return PS_OK;
    int columns = array->rank ? (int)array->shape[array->rank - 1] : 0;
    double *layer;
    PS_NEW(scope, layer, ps_array_rows(array) * (size_t)columns);
    for (int k = 0; columns && k < (array->rank == 3 ? (int)array->shape[0] : 1); k++)
        PS_TRY(array->read(scope, array, k, (ps_range){0, columns}, layer));
    return PS_OK;
}

#endif
