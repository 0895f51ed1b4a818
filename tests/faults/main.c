/* fault-tests allocation|write RANK STRIDE TxS CASE FOLDER [key=value ...]
 *
 * Fails every STRIDE-th call of that kind on one rank, each in a run of its own that stops with a
 * checkpoint and then restarts. All ranks must return the same failure, or else the right answer,
 * and leak nothing. */
#include <hdf5.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "inject.h"
#include "parallel/agree.h"

enum { KIND = 1, RANK, STRIDE, LAYOUT, CASE, FOLDER, KEYS };

typedef struct {
    ps_status status;
    double norm;
    ps_error error;
} outcome;

static void stop_after_first(void *solver, const parasplit_snapshot *part)
{
    if (part->slice == 0)
        parasplit_request_stop(solver);
}

static ps_status describe(parasplit *solver, char **words)
{
    char *end, key[64];
    int groups = (int)strtol(words[LAYOUT], &end, 10);
    parasplit_set_ranks(solver, groups, (int)strtol(end + 1, NULL, 10));
    for (char **word = words + KEYS; *word; word++) {
        size_t length = strcspn(*word, "=");
        ps_print(key, sizeof key, "%.*s", (int)length, *word);
        PS_TRY(parasplit_set(solver, key, *word + length + 1));
    }
    return PS_OK;
}

static ps_status stop_and_restart(parasplit *solver, char **words)
{
    PS_TRY(parasplit_read_case(solver, words[CASE]));
    parasplit_on_snapshot(solver, stop_after_first, solver);
    ps_status status = parasplit_solve(solver, words[FOLDER], PARASPLIT_QUIET | PARASPLIT_FORCE);
    if (status != PS_STOPPED)
        return status == PS_OK ? PS_BAD_INPUT : status;
    return parasplit_solve(solver, words[FOLDER], PARASPLIT_QUIET | PARASPLIT_RESTART);
}

static outcome attempt(char **words)
{
    outcome out = {PS_FAILED, NAN, {"out of memory"}};
    parasplit *solver = parasplit_create(MPI_COMM_WORLD);
    if (!solver)
        return out;
    out.status =
        ps_agree(&(ps_scope){.error = &out.error}, MPI_COMM_WORLD, describe(solver, words));
    if (out.status == PS_OK) {
        out.status = stop_and_restart(solver, words);
        out.norm = parasplit_summary_number(solver, "final_norm");
        ps_print(out.error.message, sizeof out.error.message, "%s", parasplit_message(solver));
    }
    parasplit_destroy(solver);
    return out;
}

static const char *judge(outcome out, fault_kind kind, bool fired, double norm)
{
    outcome leaders = out;
    MPI_Bcast(&leaders, sizeof leaders, MPI_BYTE, 0, MPI_COMM_WORLD);
    if (leaders.status != out.status || strcmp(leaders.error.message, out.error.message) != 0)
        return "the ranks disagree";
    if (inject_live_blocks() != 0 || H5Fget_obj_count(H5F_OBJ_ALL, H5F_OBJ_ALL) != 0)
        return "something leaked";
    if (out.status == PS_OK)
        return fired && kind == WRITE                  ? "a failed write went unnoticed"
               : fabs(out.norm - norm) <= 1e-11 * norm ? NULL
                                                       : "the answer is wrong";
    bool named = strstr(out.error.message, kind == WRITE ? "cannot" : "memory");
    return fired && named && out.status == PS_FAILED ? NULL : "the failure is the wrong one";
}

static int inject_all(char **words)
{
    fault_kind kind = strcmp(words[KIND], "write") == 0 ? WRITE : ALLOCATION;
    bool victim = ps_rank(MPI_COMM_WORLD) == strtol(words[RANK], NULL, 10), fired = true;
    int injected = 0, wrong = 0;
    inject_arm(kind, 0);
    double norm = attempt(words).norm;
    for (long nth = 1; fired; nth += strtol(words[STRIDE], NULL, 10), injected += fired) {
        inject_arm(kind, victim ? nth : 0);
        outcome out = attempt(words);
        fired = inject_fired();
        MPI_Allreduce(MPI_IN_PLACE, &fired, 1, MPI_C_BOOL, MPI_LOR, MPI_COMM_WORLD);
        const char *fault = judge(out, kind, fired, norm);
        if (fault && wrong++ < 10)
            (void)printf("call %ld: %s (status %d: %s)\n", nth, fault, out.status,
                         out.error.message);
    }
    if (victim)
        (void)printf("%d failures injected\n", injected);
    return wrong != 0;
}

int main(int argc, char **argv)
{
    int support;
    if (argc < KEYS)
        return 2;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &support);
    int failed = inject_all(argv);
    MPI_Finalize();
    return failed;
}
