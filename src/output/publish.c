#include "output/publish.h"

#include <string.h>

#include "base/file.h"
#include "base/text.h"
#include "output/solution.h"
#include "output/summary.h"
#include "output/tables.h"
#include "parallel/node.h"

typedef struct {
    const ps_case *problem;
    const ps_results *results;
    const char *summary;
    const ps_event *events;
    const int *counts; /* of numbers in each rank's events */
    int ranks;
} report;

enum { EVENT_NUMBERS = sizeof(ps_event) / sizeof(double) };

static void print_trace(FILE *file, const void *context)
{
    const report *r = context;
    const ps_event *event = r->events;
    (void)fputs("rank,activity,begin,end\n", file);
    for (int rank = 0; rank < r->ranks; rank++)
        for (int n = 0; n < r->counts[rank] / EVENT_NUMBERS; n++, event++)
            (void)fprintf(file, "%d,%s,%s,%s\n", rank, ps_activity_names[(int)event->activity],
                          ps_text_real(event->begin).text, ps_text_real(event->end).text);
}

static void print_summary(FILE *file, const void *context)
{
    (void)fputs(((const report *)context)->summary, file);
}

/* Ranks are cut to an equal share of a trace that one rank can hold. */
static ps_status gather_trace(ps_scope *scope, MPI_Comm comm, const ps_clock *clock, report *r)
{
    enum { MOST_EVENTS = 10000000 };
    int ranks = r->ranks = ps_size(comm),
        own = ps_min(clock->events, MOST_EVENTS / ranks) * EVENT_NUMBERS;
    int *counts = ps_allocate(scope, 2 * (size_t)ranks + 1, sizeof *counts);
    PS_TRY(ps_agree(scope, comm, counts ? PS_OK : PS_FAILED));
    int *starts = counts + ranks;
    MPI_Gather(&own, 1, MPI_INT, counts, 1, MPI_INT, 0, comm);
    for (int rank = 0; rank < ranks; rank++)
        starts[rank + 1] = starts[rank] + counts[rank];
    ps_event *events = ps_allocate(scope, (size_t)starts[ranks], sizeof(double));
    PS_TRY(ps_agree(scope, comm, events ? PS_OK : PS_FAILED));
    MPI_Gatherv(clock->trace, own, MPI_DOUBLE, events, counts, starts, MPI_DOUBLE, 0, comm);
    r->events = events;
    r->counts = counts;
    return PS_OK;
}

static ps_status write_files(ps_scope *scope, const ps_folder *folder, const report *r)
{
    const ps_case *problem = r->problem;
    bool has_mesh = problem->every && !problem->stepper;
    unsigned wanted = 1U << PS_FLOWS | (unsigned)(problem->every > 0) << PS_SOLUTION |
                      (unsigned)has_mesh << PS_XDMF |
                      (unsigned)(problem->probes.count > 0) << PS_PROBES |
                      (unsigned)problem->trace << PS_TRACE;
    if (has_mesh)
        PS_TRY(ps_xdmf_write(scope, folder->drafts[PS_XDMF], problem));
    if (problem->probes.count)
        PS_TRY(ps_file_write(scope, folder->drafts[PS_PROBES], ps_print_probes, r->results));
    PS_TRY(ps_file_write(scope, folder->drafts[PS_FLOWS], ps_print_flows, r->results));
    if (problem->trace)
        PS_TRY(ps_file_write(scope, folder->drafts[PS_TRACE], print_trace, r));
    PS_TRY(ps_file_write(scope, folder->drafts[PS_SUMMARY], print_summary, r));
    return ps_folder_commit(scope, folder, wanted);
}

ps_status ps_results_publish(ps_scope *scope, MPI_Comm comm, const ps_plan *plan,
                             const ps_results *results, bool converged, ps_clock *clock,
                             const ps_folder *folder, char **summary)
{
    PS_TEMPORARY(temporary, scope);
    double largest[PS_ACTIVITIES + 2];
    (void)ps_clock_switch(clock, PS_OUTPUT);
    memcpy(largest, clock->seconds, sizeof clock->seconds);
    largest[PS_ACTIVITIES] = ps_clock_elapsed(clock);
    largest[PS_ACTIVITIES + 1] = ps_peak_memory();
    ps_reduce(comm, MPI_MAX, largest, PS_ACTIVITIES + 2);
    PS_TRY(
        ps_agree(scope, comm, ps_summary_text(scope, plan, results, converged, largest, summary)));
    if (!folder)
        return PS_OK;
    report r = {.problem = plan->problem, .results = results, .summary = *summary};
    if (plan->problem->trace)
        PS_TRY(gather_trace(&temporary, comm, clock, &r));
    return ps_agree(scope, comm, ps_rank(comm) == 0 ? write_files(scope, folder, &r) : PS_OK);
}
