/* Errors and lifetimes. A scope owns memory and other resources and releases them together, so an
 * early return never leaks. It also carries the place where a failure leaves its message. */
#ifndef PS_BASE_SCOPE_H
#define PS_BASE_SCOPE_H

#include <stdbool.h>
#include <stddef.h>

#include "parasplit.h"

typedef parasplit_status ps_status;
#define PS_OK PARASPLIT_OK
#define PS_BAD_INPUT PARASPLIT_BAD_INPUT
#define PS_NOT_CONVERGED PARASPLIT_NOT_CONVERGED
#define PS_FAILED PARASPLIT_FAILED
#define PS_STOPPED PARASPLIT_STOPPED

#define PS_PRINTF(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))
#define PS_COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))

/* Walks a list of unknowns. It is never empty, which the analyser cannot tell by itself. */
#define PS_EACH(item, list)                                                                        \
    for (__typeof__ (&*(list))(item) = (list) ? (list) : (__builtin_unreachable(), (list));        \
         (item); (item) = (item)->next)

typedef struct {
    char message[2048];
} ps_error;

typedef struct {
    ps_error *error;
    struct ps_holding *newest;
} ps_scope;

/* Releases everything, newest first. The scope can be used again. */
void ps_scope_close(ps_scope *scope);

/* Declares a scope that reports to `outer` and closes at the end of the enclosing block. */
#define PS_TEMPORARY(name, outer)                                                                  \
    __attribute__((cleanup(ps_scope_close))) ps_scope name = {(outer)->error, NULL}

/* Zeroed memory aligned to 64 bytes, or NULL with a message. Thread-safe. */
void *ps_allocate(ps_scope *scope, size_t count, size_t size);

/* Huge pages spare large arrays most of their page faults and TLB misses. It is only a hint. */
void ps_prefer_huge_pages(void *memory, size_t bytes);

/* Has `release(object)` called when the scope closes; at once if this fails. Thread-safe. */
ps_status ps_defer(ps_scope *scope, void (*release)(void *), void *object);

/* Memory for one use after another. */
typedef struct {
    ps_scope scope;
    void *memory;
    size_t bytes;
} ps_buffer;

/* At least this many bytes, of any content; or NULL with a message. */
void *ps_buffer_of(ps_buffer *buffer, size_t bytes);
void ps_buffer_empty(ps_buffer *buffer);

/* A formatted string that the scope owns, or NULL with a message. */
char *ps_format(ps_scope *scope, const char *format, ...) PS_PRINTF(2);

/* Formats into a buffer of the caller's, cutting what does not fit. */
void ps_print(char *buffer, size_t size, const char *format, ...) PS_PRINTF(3);

/* Replaces the message. The arguments may include the present message. Thread-safe. */
void ps_describe(ps_scope *scope, const char *format, ...) PS_PRINTF(2);

#define ps_fail(scope, status, ...) (ps_describe(scope, __VA_ARGS__), (status))
#define ps_refuse(scope, ...) ps_fail(scope, PS_BAD_INPUT, __VA_ARGS__)

#define PS_TRY(call)                                                                               \
    do {                                                                                           \
        ps_status tried_ = (call);                                                                 \
        if (tried_ != PS_OK)                                                                       \
            return tried_;                                                                         \
    } while (0)

/* For calls that return NULL after leaving a message. */
#define PS_NEED(pointer) PS_TRY((pointer) ? PS_OK : PS_FAILED)
#define PS_NEW(scope, pointer, count)                                                              \
    PS_NEED((pointer) = ps_allocate(scope, (size_t)(count), sizeof *(pointer)))

#endif
