#include "output/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "parallel/agree.h"

static const char *const names[PS_FILES] = {"solution.h5",   "solution.xdmf",      "probes.csv",
                                            "flows.csv",     "trace.csv",          "summary.json",
                                            "checkpoint.h5", "checkpoint.older.h5"};

static ps_status name_files(ps_scope *scope, const char *path, ps_folder *folder)
{
    if (!path[0])
        return ps_refuse(scope, "the output folder has an empty name");
    /* MPI-IO takes what stands before a colon for the name of a file system. */
    if (strchr(path, ':'))
        return ps_refuse(
            scope, "the output folder %s has a colon in its path, which MPI-IO misreads", path);
    PS_NEED(folder->path = ps_format(scope, "%s", path));
    PS_NEED(folder->ready = ps_format(scope, "%s/summary.json.ready", path));
    for (int f = 0; f < PS_FILES; f++) {
        PS_NEED(folder->files[f] = ps_format(scope, "%s/%s", path, names[f]));
        PS_NEED(folder->drafts[f] = ps_format(scope, "%s.part", folder->files[f]));
    }
    return PS_OK;
}

static ps_status make_folders(ps_scope *scope, const char *path)
{
    PS_TEMPORARY(temporary, scope);
    char *partial = ps_format(&temporary, "%s/", path);
    PS_NEED(partial);
    for (char *slash = partial; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        if (!ps_file_exists(partial) && mkdir(partial, 0777) != 0 && errno != EEXIST)
            return ps_file_failed(scope, "create the output folder", path);
    }
    return PS_OK;
}

/* The kernel drops the lock when its holder dies. The file stays: removing it would let two runs
 * lock two different files. The ranks of a killed job take a moment to go, hence the retries. */
static ps_status lock(ps_scope *scope, const ps_folder *folder, ps_log *log)
{
    enum { TRIES = 30, PAUSE_MICROSECONDS = 100000 };
    char *path = ps_format(scope, "%s/.lock", folder->path);
    int descriptor;
    PS_NEED(path);
    if (access(folder->path, W_OK) != 0)
        return ps_file_failed(scope, "write in the output folder", folder->path);
    PS_TRY(ps_file_open(scope, path, O_RDWR | O_CREAT, &descriptor));
    for (int tries = 0; flock(descriptor, LOCK_EX | LOCK_NB) != 0; tries++) {
        if (errno != EWOULDBLOCK && errno != EINTR) {
            ps_warn(log, "cannot lock %s (%s); make sure that no other run writes there",
                    folder->path, strerror(errno));
            break;
        }
        if (tries == TRIES)
            return ps_fail(scope, PS_FAILED,
                           "another run is writing to %s; wait for it, or choose another folder",
                           folder->path);
        (void)usleep(PAUSE_MICROSECONDS);
    }
    return PS_OK;
}

static ps_status remove_checkpoints(ps_scope *scope, const ps_folder *folder)
{
    PS_TRY(ps_file_remove(scope, folder->files[PS_OLDER_CHECKPOINT]));
    PS_TRY(ps_file_remove(scope, folder->files[PS_CHECKPOINT]));
    return ps_file_remove(scope, folder->drafts[PS_CHECKPOINT]);
}

/* Can be repeated from any point. An empty draft stands for a file that the new run lacks. */
static ps_status finish_commit(ps_scope *scope, const ps_folder *folder)
{
    PS_TRY(ps_file_remove(scope, folder->files[PS_SUMMARY]));
    for (int f = 0; f < PS_SUMMARY; f++) {
        uint64_t size;
        if (!ps_file_exists(folder->drafts[f]))
            continue;
        PS_TRY(ps_file_size(scope, folder->drafts[f], &size));
        PS_TRY(size ? ps_file_rename(scope, folder->drafts[f], folder->files[f])
                    : ps_file_remove(scope, folder->files[f]));
        PS_TRY(ps_file_remove(scope, folder->drafts[f]));
    }
    PS_TRY(remove_checkpoints(scope, folder));
    PS_TRY(ps_file_rename(scope, folder->ready, folder->files[PS_SUMMARY]));
    return ps_file_sync(scope, folder->path);
}

/* Whether `text` is `pattern`, in which # stands for a number. */
static bool matches(const char *text, const char *pattern)
{
    for (; *pattern; pattern++) {
        size_t length = *pattern == '#' ? strspn(text, "0123456789") : *text == *pattern;
        if (!length)
            return false;
        text += length;
    }
    return !*text;
}

/* The names are those of the `lockedfile` component, beside the files that MPI-IO opens. */
static bool is_open_mpi_lock(const char *name)
{
    static const char *const opened[] = {"solution.h5.part", "checkpoint.h5.part", "checkpoint.h5",
                                         "checkpoint.older.h5"};
    for (int f = 0; f < PS_COUNT(opened); f++) {
        size_t length = strlen(opened[f]);
        if (!strncmp(name, opened[f], length) &&
            (matches(name + length, "-#-#.lock") || matches(name + length, ".locktest.#")))
            return true;
    }
    return false;
}

/* A killed run leaves them behind. Failing to remove them does no harm. */
static void remove_open_mpi_locks(const ps_folder *folder)
{
    DIR *listing = opendir(folder->path);
    if (!listing)
        return;
    for (const struct dirent *entry; (entry = readdir(listing));)
        if (is_open_mpi_lock(entry->d_name))
            (void)unlinkat(dirfd(listing), entry->d_name, 0);
    (void)closedir(listing);
}

static ps_status claim(ps_scope *scope, ps_folder *folder, ps_log *log)
{
    PS_TRY(make_folders(scope, folder->path));
    PS_TRY(lock(scope, folder, log));
    remove_open_mpi_locks(folder);
    if (ps_file_exists(folder->ready))
        PS_TRY(finish_commit(scope, folder));
    folder->finished = ps_file_exists(folder->files[PS_SUMMARY]);
    folder->has_checkpoint = ps_file_exists(folder->files[PS_CHECKPOINT]) ||
                             ps_file_exists(folder->files[PS_OLDER_CHECKPOINT]);
    return PS_OK;
}

ps_status ps_folder_open(ps_scope *scope, MPI_Comm comm, const char *path, ps_log *log,
                         ps_folder *folder)
{
    ps_status status = name_files(scope, path, folder);
    if (status == PS_OK && ps_rank(comm) == 0)
        status = claim(scope, folder, log);
    PS_TRY(ps_agree(scope, comm, status));
    MPI_Bcast(&folder->finished, 1, MPI_C_BOOL, 0, comm);
    MPI_Bcast(&folder->has_checkpoint, 1, MPI_C_BOOL, 0, comm);
    return PS_OK;
}

ps_status ps_folder_clear(ps_scope *scope, const ps_folder *folder)
{
    PS_TRY(remove_checkpoints(scope, folder));
    for (int f = 0; f <= PS_SUMMARY; f++)
        PS_TRY(ps_file_remove(scope, folder->drafts[f]));
    return PS_OK;
}

ps_status ps_folder_commit(ps_scope *scope, const ps_folder *folder, unsigned wanted)
{
    PS_TEMPORARY(temporary, scope);
    for (int f = 0, descriptor; f < PS_SUMMARY; f++) {
        if (!(wanted >> f & 1))
            PS_TRY(ps_file_open(&temporary, folder->drafts[f], O_WRONLY | O_CREAT | O_TRUNC,
                                &descriptor));
        PS_TRY(ps_file_sync(scope, folder->drafts[f]));
    }
    PS_TRY(ps_file_rename(scope, folder->drafts[PS_SUMMARY], folder->ready));
    PS_TRY(ps_file_sync(scope, folder->path));
    return finish_commit(scope, folder);
}

ps_status ps_folder_rotate_checkpoints(ps_scope *scope, const ps_folder *folder)
{
    PS_TRY(ps_file_sync(scope, folder->drafts[PS_CHECKPOINT]));
    PS_TRY(ps_file_rename(scope, folder->files[PS_CHECKPOINT], folder->files[PS_OLDER_CHECKPOINT]));
    PS_TRY(ps_file_rename(scope, folder->drafts[PS_CHECKPOINT], folder->files[PS_CHECKPOINT]));
    return ps_file_sync(scope, folder->path);
}
