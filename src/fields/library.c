#include "fields/library.h"

#include <dlfcn.h>
#include <string.h>

/* It stays loaded: some leave handlers for the program's exit. */
ps_status ps_library_load(ps_scope *scope, const char *library, const char *package,
                          const char *const *calls, void *pointers)
{
    void *handle = dlopen(library, RTLD_LAZY | RTLD_LOCAL), *call = handle;
    for (size_t n = 0; call && calls[n]; n++) {
        call = dlsym(handle, calls[n]);
        memcpy((char *)pointers + n * sizeof call, &call, sizeof call);
    }
    if (!call)
        return ps_refuse(scope, "this format needs a library that is missing; install %s (%s)",
                         package, dlerror());
    return PS_OK;
}
