#include "base/scope.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { ALIGNMENT = 64, PAGE = 4096, LARGE = 1 << 20, HUGE_PAGE = 2 << 20 };

struct ps_holding {
    struct ps_holding *older;
    void (*release)(void *);
    void *object;
    size_t mapped; /* bytes, if the object is a mapping */
};

void ps_scope_close(ps_scope *scope)
{
    while (scope->newest) {
        struct ps_holding *holding = scope->newest;
        scope->newest = holding->older;
        if (holding->release)
            holding->release(holding->object);
        if (holding->mapped)
            (void)munmap(holding->object, holding->mapped);
        free(holding);
    }
}

static char *align_up(void *address, size_t alignment)
{
    return (char *)address + (-(uintptr_t)address & (alignment - 1));
}

static struct ps_holding *hold(ps_scope *scope, size_t extra_bytes)
{
    struct ps_holding *holding = calloc(1, sizeof *holding + extra_bytes);
    if (!holding)
        return NULL;
#pragma omp critical(ps_scope)
    {
        holding->older = scope->newest;
        scope->newest = holding;
    }
    return holding;
}

void ps_prefer_huge_pages(void *memory, size_t bytes)
{
#ifdef MADV_HUGEPAGE
    if (bytes >= HUGE_PAGE)
        (void)madvise(align_up(memory, PAGE), bytes - PAGE, MADV_HUGEPAGE);
#endif
}

/* A large array gets pages of its own, which cost nothing until they are touched, and go back to
 * the system with it. malloc promises neither: a library that hypre loads tells it to keep all it
 * gets. Arrays begin at different places in a page, or those of one loop would share a set of the
 * cache. */
static char *map_pages(struct ps_holding *holding, size_t bytes)
{
    static atomic_uint turn;
    size_t offset = (size_t)(atomic_fetch_add(&turn, 1) * 5 % (PAGE / ALIGNMENT)) * ALIGNMENT;
    size_t alignment = bytes < HUGE_PAGE ? PAGE : HUGE_PAGE;
    char *pages = mmap(NULL, bytes + alignment + PAGE, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages == MAP_FAILED)
        return NULL;
    holding->object = pages;
    holding->mapped = bytes + alignment + PAGE;
    pages = align_up(pages, alignment);
    ps_prefer_huge_pages(pages, bytes + PAGE);
    return pages + offset;
}

static char *allocate(ps_scope *scope, size_t bytes)
{
    struct ps_holding *holding = hold(scope, bytes < LARGE ? bytes + ALIGNMENT : 0);
    if (!holding)
        return NULL;
    return bytes < LARGE ? align_up(holding + 1, ALIGNMENT) : map_pages(holding, bytes);
}

void *ps_allocate(ps_scope *scope, size_t count, size_t size)
{
    bool representable = size == 0 || count <= SIZE_MAX / 2 / size;
    char *memory = representable ? allocate(scope, count * size) : NULL;
    if (!memory)
        ps_describe(scope, "out of memory: cannot allocate %.4g bytes",
                    (double)count * (double)size);
    return memory;
}

ps_status ps_defer(ps_scope *scope, void (*release)(void *), void *object)
{
    struct ps_holding *holding = hold(scope, 0);
    if (!holding) {
        release(object);
        return ps_fail(scope, PS_FAILED, "out of memory");
    }
    holding->release = release;
    holding->object = object;
    return PS_OK;
}

void ps_buffer_empty(ps_buffer *buffer)
{
    ps_scope_close(&buffer->scope);
    buffer->memory = NULL;
}

/* With room to spare for a slightly larger use; pages that stay untouched cost nothing. */
void *ps_buffer_of(ps_buffer *buffer, size_t bytes)
{
    if (!buffer->memory || bytes > buffer->bytes) {
        ps_buffer_empty(buffer);
        buffer->bytes = bytes + bytes / 4;
        buffer->memory = ps_allocate(&buffer->scope, buffer->bytes, 1);
    }
    return buffer->memory;
}

char *ps_format(ps_scope *scope, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    char *text = ps_allocate(scope, length < 0 ? SIZE_MAX : (size_t)length + 1, 1);
    if (text) {
        va_start(arguments, format);
        (void)vsnprintf(text, (size_t)length + 1, format, arguments);
        va_end(arguments);
    }
    return text;
}

void ps_print(char *buffer, size_t size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(buffer, size, format, arguments);
    va_end(arguments);
}

void ps_describe(ps_scope *scope, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
#pragma omp critical(ps_scope)
    {
        ps_error fresh = {{0}};
        (void)vsnprintf(fresh.message, sizeof fresh.message, format, arguments);
        *scope->error = fresh;
    }
    va_end(arguments);
}
