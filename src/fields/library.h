/* The libraries of file formats. They are loaded only when a file needs one, because with all that
 * they need in turn, they would slow the start of every run.
 *
 * A reader lists the calls that it makes in a macro CALLS(X), declares a struct of
 * CALLS(PS_POINTER_TO), and fills that with PS_LOAD. The Makefile gives each library's file name.
 */
#ifndef PS_FIELDS_LIBRARY_H
#define PS_FIELDS_LIBRARY_H

#include "base/scope.h"

#define PS_POINTER_TO(call) __typeof__(call) *(call);
#define PS_NAME_OF(call) #call,
#define PS_QUOTE(text) #text
#define PS_LOAD(scope, library, package, pointers)                                                 \
    ps_library_load(scope, PS_QUOTE(library), package,                                             \
                    (const char *const[]){CALLS(PS_NAME_OF) NULL}, pointers)

ps_status ps_library_load(ps_scope *scope, const char *library, const char *package,
                          const char *const *calls, void *pointers);

#endif
