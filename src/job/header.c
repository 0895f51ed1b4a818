#include "job/header.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "output/store.h"
#include "parallel/agree.h"

/* One line of text: the title, then these numbers in hexadecimal, the begin of each further
 * unknown's range, and a checksum of them; and zeros up to HDF5's part. */
static const char TITLE[] = "parasplit checkpoint";
enum {
    SIZE,
    SUM,
    SOLUTION_BEGIN,
    SOLUTION_END,
    SOLUTION_SUM,
    NUMBERS,
    MOST_NUMBERS = NUMBERS + PS_MOST_UNKNOWNS - 1
};

typedef struct {
    int count;
    uint64_t numbers[MOST_NUMBERS];
} contents;

static void format_header(const contents *c, char *header)
{
    uint64_t own_sum = 0;
    memset(header, 0, PS_STORE_HEADER);
    ps_print(header, PS_STORE_HEADER, "%s", TITLE);
    for (int n = 0; n <= c->count; n++) {
        ps_print(header + strlen(header), PS_STORE_HEADER - strlen(header), " %016" PRIx64 "%s",
                 n < c->count ? c->numbers[n] : own_sum, n < c->count ? "" : "\n");
        own_sum += n < c->count ? ps_checksum_word(c->numbers[n], (uint64_t)n) : 0;
    }
}

static ps_solution_range ranges_in(const contents *c)
{
    const uint64_t *numbers = c->numbers;
    ps_solution_range ranges = {c->count - NUMBERS + 1,
                                {numbers[SOLUTION_BEGIN]},
                                .length = numbers[SOLUTION_END] - numbers[SOLUTION_BEGIN]};
    memcpy(ranges.begins + 1, numbers + NUMBERS, sizeof ranges.begins - sizeof *numbers);
    return ranges;
}

static ps_status shared_checksum(ps_scope *scope, MPI_Comm comm, const char *path, uint64_t begin,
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

ps_status ps_extend_checksum(ps_scope *scope, MPI_Comm comm, const char *path, uint64_t done,
                             ps_solution_range *ranges)
{
    for (int n = 0; n < ranges->count; n++)
        PS_TRY(shared_checksum(scope, comm, path, ranges->begins[n] + done,
                               ranges->begins[n] + ranges->length, &ranges->sum));
    return PS_OK;
}

static ps_status write_header(ps_scope *scope, const char *path, const contents *c)
{
    PS_TEMPORARY(temporary, scope);
    char header[PS_STORE_HEADER];
    int descriptor;
    format_header(c, header);
    PS_TRY(ps_file_open(&temporary, path, O_WRONLY, &descriptor));
    bool written =
        pwrite(descriptor, header, sizeof header, 0) == sizeof header && fsync(descriptor) == 0;
    return written ? PS_OK : ps_file_failed(scope, "write", path);
}

ps_status ps_header_write(ps_scope *scope, MPI_Comm comm, const char *path,
                          ps_solution_range solution)
{
    contents c = {NUMBERS + ps_max(solution.count - 1, 0),
                  {0, 0, solution.begins[0], solution.begins[0] + solution.length, solution.sum}};
    uint64_t *numbers = c.numbers;
    memcpy(numbers + NUMBERS, solution.begins + 1, sizeof solution.begins - sizeof *numbers);
    PS_TRY(ps_agree(scope, comm,
                    ps_rank(comm) == 0 ? ps_file_size(scope, path, &numbers[SIZE]) : PS_OK));
    MPI_Bcast(&numbers[SIZE], 1, MPI_UINT64_T, 0, comm);
    PS_TRY(shared_checksum(scope, comm, path, PS_STORE_HEADER, numbers[SIZE], &numbers[SUM]));
    return ps_agree(scope, comm, ps_rank(comm) == 0 ? write_header(scope, path, &c) : PS_OK);
}

enum { WHOLE, WRONG_SIZE, WRONG_HEADER, WRONG_SUM, WRONG_SOLUTION };

static ps_status read_header(ps_scope *scope, const char *path, const char *solution_path,
                             contents *c, int *finding)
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
    c->count = ps_min(ps_max((int)strlen(at) / (int)strlen(" 0123456789abcdef") - 1, NUMBERS),
                      MOST_NUMBERS);
    for (int n = 0; n < c->count; n++)
        c->numbers[n] = strtoull(at, &at, 16);
    format_header(c, expected);
    ps_solution_range ranges = ranges_in(c);
    *finding = size == c->numbers[SIZE] ? WHOLE : WRONG_SIZE;
    for (int n = 0; *finding == WHOLE && n < ranges.count; n++)
        if (solution_size < ranges.begins[n] + ranges.length)
            *finding = WRONG_SOLUTION;
    if (memcmp(header, expected, sizeof expected) != 0)
        *finding = WRONG_HEADER;
    return PS_OK;
}

ps_status ps_header_verify(ps_scope *scope, MPI_Comm comm, const char *path,
                           const char *solution_path, const char **damage)
{
    static const char *const findings[] = {
        NULL, "is truncated", "has a corrupt header", "fails its checksum",
        "relies on snapshots in solution.h5.part that are missing or corrupt"};
    contents c = {.count = NUMBERS};
    uint64_t *numbers = c.numbers, sum = 0;
    int finding = WHOLE;
    PS_TRY(ps_agree(scope, comm,
                    ps_rank(comm) == 0 ? read_header(scope, path, solution_path, &c, &finding)
                                       : PS_OK));
    MPI_Bcast(&finding, 1, MPI_INT, 0, comm);
    MPI_Bcast(&c, sizeof c, MPI_BYTE, 0, comm);
    if (finding == WHOLE) {
        ps_solution_range ranges = ranges_in(&c);
        PS_TRY(shared_checksum(scope, comm, path, PS_STORE_HEADER, numbers[SIZE], &sum));
        PS_TRY(ps_extend_checksum(scope, comm, solution_path, 0, &ranges));
        finding = sum != numbers[SUM]                   ? WRONG_SUM
                  : ranges.sum != numbers[SOLUTION_SUM] ? WRONG_SOLUTION
                                                        : WHOLE;
    }
    *damage = findings[finding];
    return PS_OK;
}
