/* Plain files. Failures name the file and the system's reason. */
#ifndef PS_BASE_FILE_H
#define PS_BASE_FILE_H

#include <stdint.h>
#include <stdio.h>

#include "base/scope.h"

/* "cannot <action> <path>: <errno>" */
void ps_describe_errno(ps_scope *scope, const char *action, const char *path);
#define ps_file_failed(scope, action, path) (ps_describe_errno(scope, action, path), PS_FAILED)

bool ps_file_exists(const char *path);

/* Opens with open(2) flags. The scope closes the descriptor. */
ps_status ps_file_open(ps_scope *scope, const char *path, int flags, int *descriptor);
ps_status ps_file_size(ps_scope *scope, const char *path, uint64_t *size);
ps_status ps_file_read_at(ps_scope *scope, int descriptor, const char *path, uint64_t offset,
                          void *bytes, size_t size);

/* Reads a user's whole file, and adds a zero byte. A missing or oversized file is bad input. */
ps_status ps_file_read(ps_scope *scope, const char *path, size_t limit, char **bytes, size_t *size);

/* Creates a file from what `print` prints, and waits until it is on disk. */
ps_status ps_file_write(ps_scope *scope, const char *path, void (*print)(FILE *, const void *),
                        const void *context);

/* The same into memory, with a zero byte after it. */
ps_status ps_print_to_memory(ps_scope *scope, void (*print)(FILE *, const void *),
                             const void *context, char **text);

/* Claims the disk space now, so that a full disk does not show first inside a parallel write.
 * Where the file system cannot do that, it only checks that the space is free. */
ps_status ps_file_reserve(ps_scope *scope, const char *path, uint64_t size);

/* Adds the likely cause to the message of a failed write, which MPI-IO does not pass on. */
void ps_file_explain_write_failure(ps_scope *scope, const char *path);

ps_status ps_file_sync(ps_scope *scope, const char *path);

/* A file that is not there counts as renamed, or removed. */
ps_status ps_file_rename(ps_scope *scope, const char *from, const char *to);
ps_status ps_file_remove(ps_scope *scope, const char *path);

/* One-to-one in `word`, so a change to a single word always shows. Part of the checkpoint format.
 */
uint64_t ps_checksum_word(uint64_t word, uint64_t offset);
uint64_t ps_checksum_number(double value, uint64_t offset);

/* Adds to `sum` the checksum of one of `parts` shares of a range of bytes. Checksums of ranges add
 * up, provided that they meet a multiple of 8 bytes after the first one begins. */
ps_status ps_file_checksum(ps_scope *scope, const char *path, uint64_t begin, uint64_t end,
                           int parts, int part, uint64_t *sum);

#endif
