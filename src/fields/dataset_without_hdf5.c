#include "fields/array.h"

ps_status ps_dataset_open(ps_scope *scope, const char *path, const char *dataset, ps_array *array)
{
    (void)array;
    return ps_refuse(scope, "cannot read %s:%s: this build has no HDF5; use a .npy file", path,
                     dataset);
}

ps_status ps_dataset_check_axes(ps_scope *scope, const ps_array *array, const ps_grid *grid)
{
    (void)scope, (void)array, (void)grid;
    return PS_OK;
}
