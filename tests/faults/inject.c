#include "inject.h"

#include <cholmod.h>
#include <errno.h>
#include <hdf5.h>
#include <jansson.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

static fault_kind armed;
static atomic_long countdown, live_blocks;
static atomic_bool fired;

static bool fails(fault_kind kind)
{
    if (kind != armed || atomic_fetch_sub(&countdown, 1) != 1)
        return false;
    errno = kind == WRITE ? ENOSPC : ENOMEM;
    fired = true;
    return true;
}

#define REAL(name) __asm__("__real_" #name)
#define WRAPPER(name) __asm__("__wrap_" #name)

void *real_calloc(size_t count, size_t size) REAL(calloc);
void *wrap_calloc(size_t count, size_t size) WRAPPER(calloc);
void real_free(void *block) REAL(free);
void wrap_free(void *block) WRAPPER(free);
FILE *real_open_memstream(char **buffer, size_t *size) REAL(open_memstream);
FILE *wrap_open_memstream(char **buffer, size_t *size) WRAPPER(open_memstream);
int wrap_fsync(int file) WRAPPER(fsync);
int real_fallocate(int file, int mode, off_t start, off_t size) REAL(fallocate);
int wrap_fallocate(int file, int mode, off_t start, off_t size) WRAPPER(fallocate);
int real_rename(const char *from, const char *to) REAL(rename);
int wrap_rename(const char *from, const char *to) WRAPPER(rename);
herr_t real_flush(hid_t file, H5F_scope_t scope) REAL(H5Fflush);
herr_t wrap_flush(hid_t file, H5F_scope_t scope) WRAPPER(H5Fflush);
herr_t real_write(hid_t set, hid_t type, hid_t from, hid_t to, hid_t how, const void *values)
    REAL(H5Dwrite);
herr_t wrap_write(hid_t set, hid_t type, hid_t from, hid_t to, hid_t how, const void *values)
    WRAPPER(H5Dwrite);

void *wrap_calloc(size_t count, size_t size)
{
    void *block = fails(ALLOCATION) ? NULL : real_calloc(count, size);
    live_blocks += block != NULL;
    if (!block)
        errno = ENOMEM;
    return block;
}

void wrap_free(void *block)
{
    live_blocks -= block != NULL;
    real_free(block);
}

/* Its buffer is freed like a block. */
FILE *wrap_open_memstream(char **buffer, size_t *size)
{
    FILE *file = fails(ALLOCATION) ? NULL : real_open_memstream(buffer, size);
    live_blocks += file != NULL;
    return file;
}

int wrap_fsync(int file)
{
    (void)file; /* real ones would only make the test slow */
    return fails(WRITE) ? -1 : 0;
}

int wrap_fallocate(int file, int mode, off_t start, off_t size)
{
    return fails(WRITE) ? -1 : real_fallocate(file, mode, start, size);
}

int wrap_rename(const char *from, const char *to)
{
    return fails(WRITE) ? -1 : real_rename(from, to);
}

/* These two are collective, so the rank takes part and then reports a failure. */
herr_t wrap_flush(hid_t file, H5F_scope_t scope)
{
    herr_t result = real_flush(file, scope);
    return fails(WRITE) ? -1 : result;
}

herr_t wrap_write(hid_t set, hid_t type, hid_t from, hid_t to, hid_t how, const void *values)
{
    herr_t result = real_write(set, type, from, to, how, values);
    return fails(WRITE) ? -1 : result;
}

static void *library_malloc(size_t size)
{
    return wrap_calloc(1, size);
}

void inject_arm(fault_kind kind, long nth)
{
    json_set_alloc_funcs(library_malloc, wrap_free);
#if SUITESPARSE_MAIN_VERSION < 7
    SuiteSparse_config.malloc_func = library_malloc;
    SuiteSparse_config.calloc_func = wrap_calloc;
    SuiteSparse_config.free_func = wrap_free;
#endif
    armed = kind;
    countdown = nth;
    fired = false;
}

bool inject_fired(void)
{
    return fired;
}

long inject_live_blocks(void)
{
    return live_blocks;
}
