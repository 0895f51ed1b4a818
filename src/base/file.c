#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/log.h"

void ps_describe_errno(ps_scope *scope, const char *action, const char *path)
{
    ps_describe(scope, "cannot %s %s: %s", action, path, strerror(errno));
}

bool ps_file_exists(const char *path)
{
    return access(path, F_OK) == 0;
}

static void close_descriptor(void *descriptor)
{
    (void)close(*(int *)descriptor); /* writers sync first, and learn of failures there */
}

ps_status ps_file_open(ps_scope *scope, const char *path, int flags, int *descriptor)
{
    int *held;
    PS_NEW(scope, held, 1);
    *held = *descriptor = open(path, flags | O_CLOEXEC, 0666);
    if (*held < 0)
        return ps_file_failed(scope, flags & O_CREAT ? "create" : "open", path);
    return ps_defer(scope, close_descriptor, held);
}

ps_status ps_file_size(ps_scope *scope, const char *path, uint64_t *size)
{
    struct stat info;
    if (stat(path, &info) != 0)
        return ps_file_failed(scope, "open", path);
    *size = (uint64_t)info.st_size;
    return PS_OK;
}

ps_status ps_file_read_at(ps_scope *scope, int descriptor, const char *path, uint64_t offset,
                          void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t got = pread(descriptor, (char *)bytes + done, size - done, (off_t)(offset + done));
        if (got == 0)
            return ps_fail(scope, PS_FAILED, "%s is cut short", path);
        if (got < 0 && errno != EINTR)
            return ps_file_failed(scope, "read", path);
        done += got > 0 ? (size_t)got : 0;
    }
    return PS_OK;
}

ps_status ps_file_read(ps_scope *scope, const char *path, size_t limit, char **bytes, size_t *size)
{
    PS_TEMPORARY(temporary, scope);
    int descriptor;
    struct stat info;
    if (stat(path, &info) != 0 || access(path, R_OK) != 0 || S_ISDIR(info.st_mode))
        return ps_refuse(scope, "cannot read %s: %s", path,
                         access(path, R_OK) ? strerror(errno) : "it is a folder");
    /* A pipe does not tell its size. Pages that stay untouched cost nothing. */
    size_t room =
        S_ISREG(info.st_mode) && (size_t)info.st_size < limit ? (size_t)info.st_size : limit;
    PS_TRY(ps_file_open(&temporary, path, O_RDONLY, &descriptor));
    PS_NEW(scope, *bytes, room + 2);
    *size = 0;
    for (ssize_t got = 1; got != 0; *size += got > 0 ? (size_t)got : 0) {
        if (*size > room || (size_t)info.st_size > limit)
            return ps_refuse(scope, "%s is larger than the limit of %zu MiB", path, limit >> 20);
        got = read(descriptor, *bytes + *size, room + 1 - *size);
        if (got < 0 && errno != EINTR)
            return ps_file_failed(scope, "read", path);
    }
    return PS_OK;
}

ps_status ps_file_write(ps_scope *scope, const char *path, void (*print)(FILE *, const void *),
                        const void *context)
{
    FILE *file = fopen(path, "we");
    if (!file)
        return ps_file_failed(scope, "create", path);
    print(file, context);
    bool written = fflush(file) == 0 && !ferror(file) && fsync(fileno(file)) == 0;
    ps_status status = written ? PS_OK : ps_file_failed(scope, "write", path);
    if (fclose(file) != 0 && written)
        return ps_file_failed(scope, "write", path);
    return status;
}

ps_status ps_print_to_memory(ps_scope *scope, void (*print)(FILE *, const void *),
                             const void *context, char **text)
{
    char *buffer = NULL;
    size_t size = 0;
    FILE *file = open_memstream(&buffer, &size);
    if (!file)
        return ps_fail(scope, PS_FAILED, "out of memory");
    print(file, context);
    bool complete = !ferror(file);
    complete &= fclose(file) == 0;
    *text = complete ? ps_allocate(scope, size + 1, 1) : NULL;
    if (*text)
        memcpy(*text, buffer, size);
    free(buffer);
    return *text ? PS_OK : ps_fail(scope, PS_FAILED, "out of memory");
}

/* Infinite where the file system does not tell. */
static double free_bytes(const char *path)
{
    struct statvfs disk;
    if (statvfs(path, &disk) != 0 || disk.f_blocks == 0)
        return INFINITY;
    return (double)(geteuid() == 0 ? disk.f_bfree : disk.f_bavail) * (double)disk.f_frsize;
}

/* What fallocate would say, as far as that can be known without it: 0, or an errno. */
static int predict_shortage(int descriptor, const char *path, uint64_t size)
{
    struct stat info;
    struct rlimit limit;
    if (fstat(descriptor, &info) != 0 || getrlimit(RLIMIT_FSIZE, &limit) != 0)
        return errno;
    if (size > limit.rlim_cur)
        return EFBIG;
    return (double)size - 512.0 * (double)info.st_blocks > free_bytes(path) ? ENOSPC : 0;
}

ps_status ps_file_reserve(ps_scope *scope, const char *path, uint64_t size)
{
    PS_TEMPORARY(temporary, scope);
    int descriptor, fault = EINTR;
    PS_TRY(ps_file_open(&temporary, path, O_WRONLY | O_CREAT, &descriptor));
    while (fault == EINTR)
        fault = fallocate(descriptor, 0, 0, (off_t)size) == 0 ? 0 : errno;
    if (fault == EOPNOTSUPP || fault == ENOSYS)
        fault = predict_shortage(descriptor, path, size);
    if (fault)
        return ps_fail(scope, PS_FAILED, "cannot reserve %s for %s: %s",
                       ps_bytes((double)size).text, path, strerror(fault));
    return PS_OK;
}

void ps_file_explain_write_failure(ps_scope *scope, const char *path)
{
    static const double NEARLY_FULL = 64e6;
    double left = free_bytes(path);
    if (left < NEARLY_FULL)
        ps_describe(scope, "%s; the disk is full, with %s of space left", scope->error->message,
                    ps_bytes(left).text);
    else
        ps_describe(scope, "%s; check the disk's space and your quota", scope->error->message);
}

ps_status ps_file_sync(ps_scope *scope, const char *path)
{
    PS_TEMPORARY(temporary, scope);
    int descriptor;
    PS_TRY(ps_file_open(&temporary, path, O_RDONLY, &descriptor));
    /* Some file systems cannot sync a folder. */
    return fsync(descriptor) == 0 || errno == EINVAL ? PS_OK : ps_file_failed(scope, "write", path);
}

ps_status ps_file_rename(ps_scope *scope, const char *from, const char *to)
{
    return rename(from, to) == 0 || errno == ENOENT ? PS_OK : ps_file_failed(scope, "create", to);
}

ps_status ps_file_remove(ps_scope *scope, const char *path)
{
    return unlink(path) == 0 || errno == ENOENT ? PS_OK : ps_file_failed(scope, "remove", path);
}

uint64_t ps_checksum_number(double value, uint64_t offset)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return ps_checksum_word(bits, offset);
}

uint64_t ps_checksum_word(uint64_t word, uint64_t offset)
{
    word = (word + offset * 0x9E3779B97F4A7C15U) * 0xBF58476D1CE4E5B9U;
    word = (word ^ word >> 31) * 0x94D049BB133111EBU;
    return word ^ word >> 29;
}

ps_status ps_file_checksum(ps_scope *scope, const char *path, uint64_t begin, uint64_t end,
                           int parts, int part, uint64_t *sum)
{
    enum { BLOCK = 1 << 18, WORD = sizeof(uint64_t) };
    PS_TEMPORARY(temporary, scope);
    uint64_t *words;
    int descriptor;
    PS_NEW(&temporary, words, BLOCK / WORD);
    PS_TRY(ps_file_open(&temporary, path, O_RDONLY, &descriptor));
    uint64_t share = ((end - begin) / BLOCK / (uint64_t)parts + 1) * BLOCK;
    uint64_t first = begin + share * (uint64_t)part;
    for (uint64_t at = first; at < first + share && at < end; at += BLOCK) {
        size_t size = end - at < BLOCK ? end - at : BLOCK;
        words[(size - 1) / WORD] = 0;
        PS_TRY(ps_file_read_at(scope, descriptor, path, at, words, size));
        for (size_t i = 0; i * WORD < size; i++)
            *sum += ps_checksum_word(words[i], at + i * WORD);
    }
    return PS_OK;
}
