/* Each file here is a libFuzzer target for one reader. See docs/architecture.md. */
#ifndef TESTS_FUZZ_FUZZ_H
#define TESTS_FUZZ_FUZZ_H

#include <stdint.h>
#include <stdlib.h>

#include "base/text.h"
#include "fields/formats.h"
#include "fields/view.h"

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

/* A file for a small grid, whose axes depend on its size. */
static inline ps_field_file file_for(const char *bytes, size_t size)
{
    static const ps_grid grids[] = {{1, {3, 1, 1}, .extent = {{0, 3}}},
                                    {2, {3, 2, 1}, .extent = {{0, 3}, {0, 2}}},
                                    {3, {3, 2, 2}, .extent = {{0, 3}, {0, 2}, {0, 2}}}};
    const ps_grid *grid = &grids[size / 6 % 3];
    return (ps_field_file){"file", NULL,         (const unsigned char *)bytes,
                           size,   {grid, grid}, .gaps_allowed = size % 2};
}

/* Lays each of its arrays on the grid, and reads all of it. */
static inline ps_status read_whole(ps_scope *scope, const ps_field_file *file)
{
    for (const ps_array *array = file->arrays; array; array = array->next) {
        ps_view *view;
        ps_column_reader *reader;
        char text[400];
        PS_NEW(scope, view, 1);
        PS_TRY(ps_view_create(scope, file, array, NULL, view));
        ps_view_describe(view, text, sizeof text);
        PS_TRY(ps_column_reader_create(scope, view, (ps_range){0, 2}, &reader));
        for (int i = 0; i < ps_view_count(view, PS_X); i++)
            PS_TRY(ps_read_column(reader, i));
    }
    return PS_OK;
}

#endif
