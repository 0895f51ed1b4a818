/* HDF5 handles that a scope closes, and HDF5 failures as messages. */
#ifndef PS_BASE_LIBRARY_HDF5_H
#define PS_BASE_LIBRARY_HDF5_H

#include <hdf5.h>

#include "base/scope.h"

typedef struct {
    ps_scope *scope;
    const char *action, *path; /* "cannot <action> <path>" */
    ps_status failure;
} ps_h5;

/* Keeps HDF5 from printing its error stack until the scope closes. */
ps_status ps_h5_begin(const ps_h5 *h5);

/* Fails if `result`, of any HDF5 call, is negative. */
ps_status ps_h5_check(const ps_h5 *h5, int64_t result);

/* Checks a new handle, stores it in *kept, and has the scope close it. */
ps_status ps_h5_keep(const ps_h5 *h5, hid_t handle, hid_t *kept);

/* File access without HDF5's own locks, which many parallel file systems refuse. */
ps_status ps_h5_access(const ps_h5 *h5, hid_t *access);

#endif
