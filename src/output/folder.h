/* The output folder: its lock, and the switch from old results to new ones.
 *
 * Files are written under a draft name, synced and renamed. The summary's draft comes last and
 * takes a name of its own when whole. From then on the results count as complete, and a run that
 * finds that name finishes the renaming for one that was killed. */
#ifndef PS_OUTPUT_FOLDER_H
#define PS_OUTPUT_FOLDER_H

#include "base/log.h"

typedef enum {
    PS_SOLUTION,
    PS_XDMF,
    PS_PROBES,
    PS_FLOWS,
    PS_TRACE,
    PS_SUMMARY,
    PS_CHECKPOINT,
    PS_OLDER_CHECKPOINT,
    PS_FILES
} ps_file;

typedef struct {
    const char *path, *files[PS_FILES], *drafts[PS_FILES], *ready;
    bool finished, has_checkpoint;
} ps_folder;

/* Collective. Makes the folder if needed. Rank 0 holds its lock until the scope closes or it dies.
 */
ps_status ps_folder_open(ps_scope *scope, MPI_Comm comm, const char *path, ps_log *log,
                         ps_folder *folder);

/* The rest is for rank 0. */

/* Removes the checkpoints and drafts of an unfinished run. Finished results stay. */
ps_status ps_folder_clear(ps_scope *scope, const ps_folder *folder);

/* Makes the drafts the results. `wanted` has bit f for each file that this run wrote. */
ps_status ps_folder_commit(ps_scope *scope, const ps_folder *folder, unsigned wanted);

/* Makes the checkpoint's draft the checkpoint, and keeps the one before. */
ps_status ps_folder_rotate_checkpoints(ps_scope *scope, const ps_folder *folder);

#endif
