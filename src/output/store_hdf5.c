/* The array of a store, through MPI-IO. Every rank makes every call, with an empty selection if it
 * has nothing to move, and the ranks agree on each outcome before the next collective. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/library_hdf5.h"
#include "output/store.h"
#include "parallel/agree.h"

#ifndef H5_HAVE_PARALLEL
#error "parasplit needs a parallel build of HDF5; set HDF5_PACKAGE, or HDF5_CFLAGS and HDF5_LIBS"
#endif

/* MPI counts are ints, so one call stays well under 2 GiB. */
static const uint64_t LARGEST_PIECE = (1U << 29) / sizeof(double);

struct ps_store {
    ps_h5 h5;
    const char *short_path; /* for MPI-IO */
    MPI_Comm comm;
    bool writing;
    hid_t access, transfer, file, arrays[PS_MOST_UNKNOWNS], space;
    int rank;
};

static void close_handle(hid_t handle)
{
    if (handle > 0)
        (void)H5Idec_ref(handle);
}

static void close_file(void *object)
{
    const ps_store *store = object;
    H5E_BEGIN_TRY
    close_handle(store->space);
    for (int n = 0; n < PS_MOST_UNKNOWNS; n++)
        close_handle(store->arrays[n]);
    close_handle(store->file);
    H5E_END_TRY
}

/* Open MPI reads these when its first file is opened. Its data sieving rewrites the gaps between a
 * rank's pieces without a lock, and so can undo another rank's write. Its `sm` component guards a
 * file with a semaphore that all jobs on the node share, and that a killed one can leave locked. */
static ps_status avoid_open_mpi_faults(ps_scope *scope)
{
    bool set = setenv("OMPI_MCA_fbtl_posix_write_datasieving", "0", 0) == 0 &&
               setenv("OMPI_MCA_sharedfp", "^sm", 0) == 0;
    return set ? PS_OK : ps_fail(scope, PS_FAILED, "out of memory");
}

/* Open MPI 4 adds a suffix to the path in a buffer of 256 bytes, and aborts if that overflows. So a
 * long path is reached through a descriptor of its folder. */
static ps_status shorten_path(ps_scope *scope, const char *path, const char **shorter)
{
    enum { LONGEST = 200 };
    const char *name = strrchr(path, '/');
    int descriptor;
    *shorter = path;
    if (strlen(path) <= LONGEST || !name)
        return PS_OK;
    char *folder = ps_format(scope, "%.*s", (int)(name - path), path);
    PS_NEED(folder);
    PS_TRY(ps_file_open(scope, folder, O_RDONLY | O_DIRECTORY, &descriptor));
    PS_NEED(*shorter = ps_format(scope, "/proc/self/fd/%d%s", descriptor, name));
    return PS_OK;
}

/* HDF5 stays quiet only during our own calls, since the caller's code may run in between. */
static ps_status prepare(ps_scope *scope, ps_scope *call, const ps_store *wanted, bool independent,
                         ps_store **made)
{
    ps_store *store;
    PS_NEW(scope, store, 1);
    *store = *wanted;
    PS_TRY(avoid_open_mpi_faults(scope));
    const ps_h5 *h5 = &store->h5;
    if (access(h5->path, store->writing ? W_OK : R_OK) != 0)
        return ps_file_failed(scope, "open from every rank", h5->path);
    PS_TRY(shorten_path(scope, h5->path, &store->short_path));
    PS_TRY(ps_h5_begin(&(ps_h5){call, h5->action, h5->path, PS_FAILED}));
    PS_TRY(ps_h5_access(h5, &store->access));
    PS_TRY(ps_h5_keep(h5, H5Pcreate(H5P_DATASET_XFER), &store->transfer));
    PS_TRY(ps_h5_check(h5, H5Pset_dxpl_mpio(store->transfer, independent ? H5FD_MPIO_INDEPENDENT
                                                                         : H5FD_MPIO_COLLECTIVE)));
    *made = store;
    return ps_defer(scope, close_file, store);
}

static ps_status agree_on(const ps_store *store, int64_t result)
{
    ps_status status = ps_h5_check(&store->h5, result);
    if (status != PS_OK && store->writing)
        ps_file_explain_write_failure(store->h5.scope, store->h5.path);
    return ps_agree(store->h5.scope, store->comm, status);
}

ps_status ps_store_open(ps_scope *scope, MPI_Comm comm, const char *path, ps_arrays arrays,
                        bool writing, bool independent, ps_store **store)
{
    PS_TEMPORARY(call, scope);
    ps_store wanted = {.h5 = {scope, writing ? "write" : "read", path, PS_FAILED},
                       .comm = comm,
                       .writing = writing};
    PS_TRY(ps_agree(scope, comm, prepare(scope, &call, &wanted, independent, store)));
    ps_store *s = *store;
    PS_TRY(agree_on(s, H5Pset_fapl_mpio(s->access, comm, MPI_INFO_NULL)));
    PS_TRY(agree_on(
        s, s->file = H5Fopen(s->short_path, writing ? H5F_ACC_RDWR : H5F_ACC_RDONLY, s->access)));
    for (int n = 0; n < arrays.count; n++)
        PS_TRY(agree_on(s, s->arrays[n] = H5Dopen2(s->file, arrays.names[n], H5P_DEFAULT)));
    PS_TRY(agree_on(s, s->space = H5Dget_space(s->arrays[0])));
    return agree_on(s, s->rank = H5Sget_simple_extent_ndims(s->space));
}

static uint64_t slab_size(const ps_store *store, const ps_slab *slab, int first_axis)
{
    uint64_t size = 1;
    for (int axis = first_axis; axis < store->rank; axis++)
        size *= slab->count[axis];
    return size;
}

/* The piece that starts `done` values into a slab: whole rows of the outermost axis that fits. */
static ps_slab next_piece(const ps_store *store, ps_slab slab, uint64_t done)
{
    for (int axis = 1; axis < store->rank; axis++) {
        uint64_t inner = slab_size(store, &slab, axis + 1), index = done / inner,
                 left = slab.count[axis] - index;
        slab.start[axis] += index;
        if (inner <= LARGEST_PIECE) {
            slab.count[axis] = left < LARGEST_PIECE / inner ? left : LARGEST_PIECE / inner;
            break;
        }
        slab.count[axis] = 1;
        done %= inner;
    }
    return slab;
}

static ps_status select_piece(const ps_store *store, const ps_h5 *h5, const ps_slab *piece,
                              hid_t *in_memory)
{
    hsize_t start[PS_STORE_RANK], count[PS_STORE_RANK];
    for (int axis = 0; axis < store->rank; axis++) {
        start[axis] = piece ? piece->start[axis] : 0;
        count[axis] = piece ? piece->count[axis] : 1;
    }
    PS_TRY(ps_h5_begin(h5));
    PS_TRY(ps_h5_keep(h5, H5Screate_simple(store->rank, count, NULL), in_memory));
    if (piece)
        return ps_h5_check(
            h5, H5Sselect_hyperslab(store->space, H5S_SELECT_SET, start, NULL, count, NULL));
    PS_TRY(ps_h5_check(h5, H5Sselect_none(*in_memory)));
    return ps_h5_check(h5, H5Sselect_none(store->space));
}

static ps_status move_piece(ps_store *store, hid_t array, const ps_slab *piece, double *values)
{
    PS_TEMPORARY(call, store->h5.scope);
    ps_h5 h5 = {&call, store->h5.action, store->h5.path, PS_FAILED};
    hid_t in_memory = H5I_INVALID_HID;
    PS_TRY(ps_agree(&call, store->comm, select_piece(store, &h5, piece, &in_memory)));
    if (store->writing)
        return agree_on(store, H5Dwrite(array, H5T_NATIVE_DOUBLE, in_memory, store->space,
                                        store->transfer, values));
    return agree_on(
        store, H5Dread(array, H5T_NATIVE_DOUBLE, in_memory, store->space, store->transfer, values));
}

ps_status ps_store_move(ps_store *store, int array, ps_slab slab, double *values)
{
    uint64_t size = slab_size(store, &slab, 0);
    for (uint64_t done = 0;;) {
        int more = done < size;
        MPI_Allreduce(MPI_IN_PLACE, &more, 1, MPI_INT, MPI_LOR, store->comm);
        if (!more)
            return PS_OK;
        ps_slab piece = done < size ? next_piece(store, slab, done) : (ps_slab){{0}, {0}};
        PS_TRY(move_piece(store, store->arrays[array], done < size ? &piece : NULL,
                          done < size ? values + done : values));
        done += slab_size(store, &piece, 0);
    }
}

ps_status ps_store_sync(ps_store *store)
{
    PS_TEMPORARY(call, store->h5.scope);
    PS_TRY(ps_agree(&call, store->comm,
                    ps_h5_begin(&(ps_h5){&call, store->h5.action, store->h5.path, PS_FAILED})));
    return agree_on(store, H5Fflush(store->file, H5F_SCOPE_GLOBAL));
}

uint64_t ps_store_offset(const ps_store *store, int array)
{
    return H5Dget_offset(store->arrays[array]);
}
