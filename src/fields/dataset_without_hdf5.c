#include "fields/formats.h"

ps_status ps_open_hdf5(ps_scope *scope, ps_field_file *file)
{
    return ps_refuse(
        scope,
        "cannot read %s: this build has no HDF5; install libhdf5-openmpi-dev and build "
        "again, or use a .npy file",
        file->path);
}
