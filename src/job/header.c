#include "job/header.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "output/store.h"
#include "parallel/agree.h"

/* One line of text: the title, then these numbers in hexadecimal, and zeros up to HDF5's part. */
static const char TITLE[] = "parasplit checkpoint";
enum { SIZE, SUM, SOLUTION_BEGIN, SOLUTION_END, SOLUTION_SUM, NUMBERS };

static void format_header(const uint64_t *numbers, char *header)
{
    uint64_t own_sum = 0;
    memset(header, 0, PS_STORE_HEADER);
    ps_print(header, PS_STORE_HEADER, "%s", TITLE);
    for (int n = 0; n <= NUMBERS; n++) {
        ps_print(header + strlen(header), PS_STORE_HEADER - strlen(header), " %016" PRIx64 "%s",
                 n < NUMBERS ? numbers[n] : own_sum, n < NUMBERS ? "" : "\n");
        own_sum += n < NUMBERS ? ps_checksum_word(numbers[n], (uint64_t)n) : 0;
    }
}

ps_status ps_shared_checksum(ps_scope *scope, MPI_Comm comm, const char *path, uint64_t begin,
                             uint64_t end, uint64_t *sum)
{
    uint64_t part = 0;
    if (begin == end)
        return PS_OK;
    PS_TRY(
        ps_agree(scope, comm,
                 ps_file_checksum(scope, path, begin, end, ps_size(comm), ps_rank(comm), &part)));
    MPI_Allreduce(MPI_IN_PLACE, &part, 1, MPI_UINT64_T, MPI_SUM, comm);
    *sum += part;
    return PS_OK;
}

static ps_status write_header(ps_scope *scope, const char *path, const uint64_t *numbers)
{
    PS_TEMPORARY(temporary, scope);
    char header[PS_STORE_HEADER];
    int descriptor;
    format_header(numbers, header);
    PS_TRY(ps_file_open(&temporary, path, O_WRONLY, &descriptor));
    bool written =
        pwrite(descriptor, header, sizeof header, 0) == sizeof header && fsync(descriptor) == 0;
    return written ? PS_OK : ps_file_failed(scope, "write", path);
}

ps_status ps_header_write(ps_scope *scope, MPI_Comm comm, const char *path,
                          ps_solution_range solution)
{
    uint64_t numbers[NUMBERS] = {0, 0, solution.begin, solution.end, solution.sum};
    PS_TRY(ps_agree(scope, comm,
                    ps_rank(comm) == 0 ? ps_file_size(scope, path, &numbers[SIZE]) : PS_OK));
    MPI_Bcast(&numbers[SIZE], 1, MPI_UINT64_T, 0, comm);
    PS_TRY(ps_shared_checksum(scope, comm, path, PS_STORE_HEADER, numbers[SIZE], &numbers[SUM]));
    return ps_agree(scope, comm, ps_rank(comm) == 0 ? write_header(scope, path, numbers) : PS_OK);
}

enum { WHOLE, WRONG_SIZE, WRONG_HEADER, WRONG_SUM, WRONG_SOLUTION };

static ps_status read_header(ps_scope *scope, const char *path, const char *solution_path,
                             uint64_t *numbers, int *finding)
{
    PS_TEMPORARY(temporary, scope);
    char header[PS_STORE_HEADER + 1] = "", expected[PS_STORE_HEADER], *at = header + strlen(TITLE);
    uint64_t size, solution_size = 0;
    int descriptor;
    PS_TRY(ps_file_size(scope, path, &size));
    *finding = WRONG_SIZE;
    if (size < PS_STORE_HEADER)
        return PS_OK;
    PS_TRY(ps_file_open(&temporary, path, O_RDONLY, &descriptor));
    PS_TRY(ps_file_read_at(scope, descriptor, path, 0, header, PS_STORE_HEADER));
    if (ps_file_exists(solution_path))
        PS_TRY(ps_file_size(scope, solution_path, &solution_size));
    for (int n = 0; n < NUMBERS; n++)
        numbers[n] = strtoull(at, &at, 16);
    format_header(numbers, expected);
    *finding = memcmp(header, expected, sizeof expected) != 0 ? WRONG_HEADER
               : size != numbers[SIZE]                        ? WRONG_SIZE
               : solution_size < numbers[SOLUTION_END]        ? WRONG_SOLUTION
                                                              : WHOLE;
    return PS_OK;
}

ps_status ps_header_verify(ps_scope *scope, MPI_Comm comm, const char *path,
                           const char *solution_path, const char **damage)
{
    static const char *const findings[] = {
        NULL, "is truncated", "has a corrupt header", "fails its checksum",
        "relies on snapshots in solution.h5.part that are missing or corrupt"};
    uint64_t numbers[NUMBERS] = {0}, sum = 0, solution_sum = 0;
    int finding = WHOLE;
    PS_TRY(ps_agree(scope, comm,
                    ps_rank(comm) == 0 ? read_header(scope, path, solution_path, numbers, &finding)
                                       : PS_OK));
    MPI_Bcast(&finding, 1, MPI_INT, 0, comm);
    MPI_Bcast(numbers, NUMBERS, MPI_UINT64_T, 0, comm);
    if (finding == WHOLE) {
        PS_TRY(ps_shared_checksum(scope, comm, path, PS_STORE_HEADER, numbers[SIZE], &sum));
        PS_TRY(ps_shared_checksum(scope, comm, solution_path, numbers[SOLUTION_BEGIN],
                                  numbers[SOLUTION_END], &solution_sum));
        finding = sum != numbers[SUM]                     ? WRONG_SUM
                  : solution_sum != numbers[SOLUTION_SUM] ? WRONG_SOLUTION
                                                          : WHOLE;
    }
    *damage = findings[finding];
    return PS_OK;
}
