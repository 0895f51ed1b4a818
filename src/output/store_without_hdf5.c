#include "output/store.h"

const bool ps_have_store = false;

static ps_status refuse(ps_scope *scope, const char *path)
{
    return ps_refuse(scope, "cannot use %s: this build has no HDF5; set output.every = 0", path);
}

ps_status ps_store_create(ps_scope *scope, const char *path, const ps_store_layout *layout)
{
    (void)layout;
    return refuse(scope, path);
}

ps_status ps_store_read_text(ps_scope *scope, const char *path, const char *name,
                             int *format_version, char **text)
{
    (void)name, *format_version = 0, *text = NULL;
    return refuse(scope, path);
}

ps_status ps_store_read_series(ps_scope *scope, const char *path, const char *name, size_t count,
                               double *values)
{
    (void)name, (void)count, (void)values;
    return refuse(scope, path);
}

ps_status ps_store_open(ps_scope *scope, MPI_Comm comm, const char *path, ps_arrays arrays,
                        bool writing, bool independent, ps_store **store)
{
    (void)comm, (void)arrays, (void)writing, (void)independent, *store = NULL;
    return refuse(scope, path);
}

/* No store can be opened, so these are never reached. */

ps_status ps_store_move(ps_store *store, int array, ps_slab slab, double *values)
{
    (void)store, (void)array, (void)slab, (void)values;
    return PS_FAILED;
}

ps_status ps_store_sync(ps_store *store)
{
    (void)store;
    return PS_FAILED;
}

uint64_t ps_store_offset(const ps_store *store, int array)
{
    (void)store, (void)array;
    return 0;
}
