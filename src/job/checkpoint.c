#include "job/checkpoint.h"

#include <string.h>

#include "base/file.h"
#include "job/header.h"
#include "output/identity.h"
#include "output/solution.h"
#include "space/transform.h"

enum { WINDOW_START, MAXIMA, MEASURED, HISTORY, METHOD, SCHEDULES, FLOWS, SERIES };
enum {
    SHARED_STATES = 1 + PS_SEQUENTIAL_RUNS,
    OWN_SERIES = 3,
    MOST_SERIES = SERIES + OWN_SERIES * (PS_MOST_UNKNOWNS - 1)
};

static const char *const STATES = "states";

/* Each unknown after the first adds its own. */
typedef struct {
    int count;
    ps_series of[MOST_SERIES];
    char names[MOST_SERIES][80];
} series_list;

static size_t schedule_numbers(const ps_window *window, int slices)
{
    return (size_t)slices * window->schedule_size / sizeof(double);
}

/* Each schedule is written by its own group only. */
static void gather_schedules(const ps_job *job)
{
    const ps_window *window = &job->window;
    memset(job->all_schedules, 0, (size_t)window->count * window->schedule_size);
    memcpy(job->all_schedules + schedule_numbers(window, window->own.begin), window->schedules,
           (size_t)ps_length(window->own) * window->schedule_size);
    ps_reduce(job->topology.time, MPI_SUM, job->all_schedules,
              schedule_numbers(window, window->count));
}

static void list_later_unknown(const ps_results *own, series_list *list)
{
    const ps_series all[OWN_SERIES] = {
        {"maxima", PS_MAXIMA, own->maxima},
        {"measured", (size_t)own->boundaries * own->width, own->measured},
        {"flows", (size_t)own->boundaries * own->flow_width, own->flows}};
    for (int n = 0; n < OWN_SERIES; n++, list->count++) {
        char *name = list->names[list->count];
        ps_print(name, sizeof list->names[0], "%s.%s", all[n].name, own->problem->name);
        list->of[list->count] = (ps_series){name, all[n].count, all[n].values};
    }
}

static void list_series(const ps_job *job, const double *window_start, series_list *list)
{
    const ps_results *results = job->results;
    ps_series *series = list->of;
    list->count = SERIES;
    for (const ps_results *own = results->next; own; own = own->next)
        list_later_unknown(own, list);
    series[WINDOW_START] = (ps_series){"window_start", 1, window_start};
    series[MAXIMA] = (ps_series){"maxima", PS_MAXIMA, results->maxima};
    series[MEASURED] =
        (ps_series){"measured", (size_t)results->boundaries * results->width, results->measured};
    series[HISTORY] =
        (ps_series){"history", (size_t)results->history.row_count * PS_ITERATION_NUMBERS,
                    &results->history.rows->change};
    series[METHOD] =
        (ps_series){"method", job->plan->method->number_count(&job->window), job->method_numbers};
    series[SCHEDULES] = (ps_series){"schedules", schedule_numbers(&job->window, job->window.count),
                                    job->all_schedules};
    series[FLOWS] =
        (ps_series){"flows", (size_t)results->boundaries * results->flow_width, results->flows};
}

static int states_per_slice(const ps_job *job)
{
    const ps_method *method = job->plan->method;
    return 1 + (method->vector_count ? method->vector_count(job->method) : 0);
}

/* `exported` has one column to spare, for the transform. */
static void repack(const ps_job *job, ps_vector state, bool writing)
{
    const ps_space *space = &job->space;
    size_t line = (size_t)space->ny * sizeof(double), bytes = space->column_size * sizeof(double);
    double *column = job->exported, *packed = column + space->column_size;
    for (int i = job->states.columns.begin; i < job->states.columns.end; i++) {
        if (writing)
            ps_column_to_nodes(space->transform, memcpy(column, ps_column(state, i), bytes));
        for (size_t at = 0; at < space->column_size; at += space->stride, packed += space->ny)
            memcpy(writing ? packed : ps_column(state, i) + at, writing ? column + at : packed,
                   line);
        if (!writing)
            ps_column_to_modes(space->transform, ps_column(state, i));
    }
}

static ps_status move_part(const ps_job *job, ps_store *store, uint64_t slot,
                           const ps_vector *state, bool writing)
{
    const ps_space *space = &job->space;
    const ps_stored_shape *stored = &job->stored;
    ps_slab slab = {{slot, (uint64_t)stored->own.begin},
                    {state != NULL, (uint64_t)ps_length(stored->own), (uint64_t)stored->nz,
                     (uint64_t)stored->ny}};
    if (state && writing)
        repack(job, *state, true);
    PS_TRY(ps_store_move(store, 0, slab, job->exported + space->column_size));
    if (state && !writing)
        repack(job, *state, false);
    return PS_OK;
}

/* The parts of a state have slots that follow each other. */
static ps_status move_state(const ps_job *job, ps_store *store, uint64_t number,
                            const ps_vector *state, bool writing)
{
    for (int n = 0; n < job->part_count; n++) {
        ps_vector part = state ? ps_part_of(*state, n) : (ps_vector){0};
        PS_TRY(move_part(job, store, number * (uint64_t)job->part_count + (uint64_t)n,
                         state ? &part : NULL, writing));
    }
    return PS_OK;
}

static ps_status move_states(const ps_job *job, const char *path, bool writing)
{
    PS_TEMPORARY(temporary, job->scope);
    const ps_window *window = &job->window;
    ps_store *store;
    PS_TRY(ps_store_open(&temporary, job->topology.world, path, (ps_arrays){1, &STATES}, writing,
                         job->problem->io == PS_INDEPENDENT, &store));
    for (int slot = 0; slot < SHARED_STATES; slot++) {
        const ps_vector *state = slot ? &job->sequential[slot - 1].start : &window->start;
        PS_TRY(move_state(job, store, (uint64_t)slot,
                          state->values && (!writing || job->topology.group == 0) ? state : NULL,
                          writing));
    }
    for (int which = 0; which < states_per_slice(job); which++) {
        for (int n = 0; n < job->plan->group_slices; n++) {
            const ps_vector *state = NULL;
            if (n < ps_length(window->own))
                state =
                    which ? job->plan->method->vector(job->method, n, which - 1) : &window->ends[n];
            PS_TRY(move_state(job, store,
                              SHARED_STATES + (uint64_t)which * (uint64_t)window->count +
                                  (uint64_t)(window->own.begin + n),
                              state, writing));
        }
    }
    return writing ? ps_store_sync(store) : PS_OK;
}

static ps_status create_file(const ps_job *job, const char *path)
{
    PS_TEMPORARY(temporary, job->scope);
    series_list series;
    double window_start = job->window.first;
    char *identity;
    list_series(job, &window_start, &series);
    PS_TRY(ps_identity_write(&temporary, job->plan, &identity));
    uint64_t slots = SHARED_STATES + (uint64_t)states_per_slice(job) * (uint64_t)job->window.count;
    ps_store_layout layout = {PS_CHECKPOINT_VERSION,
                              "identity",
                              identity,
                              series.of,
                              series.count,
                              false,
                              true,
                              {1, &STATES},
                              4,
                              {slots * (uint64_t)job->part_count, (uint64_t)job->stored.nx,
                               (uint64_t)job->stored.nz, (uint64_t)job->stored.ny},
                              .views = NULL};
    return ps_store_create(&temporary, path, &layout);
}

/* Puts the snapshots so far on disk, and extends their checksum by the new ones. */
static ps_status secure_solution(ps_job *job, ps_solution_range *range)
{
    *range = (ps_solution_range){0};
    if (!job->solution)
        return PS_OK;
    int snapshots = ps_snapshots_up_to(job->problem, job->window.first);
    uint64_t bytes = ps_snapshot_bytes(job->problem) / (uint64_t)job->part_count;
    *range = (ps_solution_range){job->part_count, .length = (uint64_t)snapshots * bytes,
                                 job->solution_sum};
    for (int n = 0; n < job->part_count; n++)
        range->begins[n] = ps_store_offset(job->solution, n);
    PS_TRY(ps_store_sync(job->solution));
    PS_TRY(ps_extend_checksum(job->scope, job->topology.world,
                              job->options->folder->drafts[PS_SOLUTION],
                              (uint64_t)job->summed_snapshots * bytes, range));
    job->summed_snapshots = snapshots;
    job->solution_sum = range->sum;
    return PS_OK;
}

static uint64_t progress_mark(const ps_job *job)
{
    uint64_t mark = (uint64_t)job->window.first + 1;
    for (size_t n = 0; n < job->plan->method->number_count(&job->window); n++)
        mark += ps_checksum_number(job->method_numbers[n], n);
    return mark;
}

static ps_status write_file(ps_job *job, ps_solution_range solution)
{
    const ps_folder *folder = job->options->folder;
    const char *draft = folder->drafts[PS_CHECKPOINT];
    PS_TRY(ps_job_agree(job, ps_job_leads(job) ? create_file(job, draft) : PS_OK));
    PS_TRY(move_states(job, draft, true));
    PS_TRY(ps_header_write(job->scope, job->topology.world, draft, solution));
    return ps_job_agree(job, ps_job_leads(job) ? ps_folder_rotate_checkpoints(job->scope, folder)
                                               : PS_OK);
}

/* The run itself is healthy, and its snapshots have their space already. */
static ps_status go_on_without_checkpoint(ps_job *job)
{
    const char *draft = job->options->folder->drafts[PS_CHECKPOINT];
    if (!job->checkpoint_failed)
        ps_warn(job->window.log, "%s; going on without this checkpoint, and keeping any before it",
                job->scope->error->message);
    job->checkpoint_failed = true;
    if (ps_job_leads(job))
        (void)ps_file_remove(job->scope, draft); /* only to free its space */
    return PS_OK;
}

ps_status ps_checkpoint_write(ps_job *job, bool stopping)
{
    size_t count = job->plan->method->number_count(&job->window);
    ps_solution_range solution;
    memset(job->method_numbers, 0, count * sizeof *job->method_numbers);
    job->plan->method->save(job->method, job->method_numbers);
    ps_reduce(job->topology.time, MPI_SUM, job->method_numbers, count);
    gather_schedules(job);
    ps_job_combine_notes(job);
    if (stopping && progress_mark(job) == job->resumed_progress)
        ps_warn(
            job->window.log,
            "nothing was completed since the restart; give the run more time, or use more slices");
    PS_TRY(secure_solution(job, &solution));
    ps_status status = write_file(job, solution);
    if (status != PS_OK && !stopping)
        return go_on_without_checkpoint(job);
    job->checkpoint_failed = false;
    return status;
}

static ps_status load_series(const ps_job *job, ps_series series)
{
    double *values = (double *)series.values;
    PS_TRY(ps_job_agree(job, ps_job_leads(job)
                                 ? ps_store_read_series(job->scope, job->options->resume->path,
                                                        series.name, series.count, values)
                                 : PS_OK));
    MPI_Bcast(values, (int)series.count, MPI_DOUBLE, 0, job->topology.world);
    return PS_OK;
}

ps_status ps_checkpoint_load(ps_job *job)
{
    series_list series;
    double window_start = 0;
    list_series(job, &window_start, &series);
    PS_TRY(load_series(job, series.of[WINDOW_START]));
    ps_job_place_window(job, (int)window_start);
    PS_EACH (own, job->results)
        own->boundaries = job->window.first + 1;
    list_series(job, &window_start, &series);
    if (job->options->resume->version == 1) {
        job->results->maxima[PS_GAIN_UNKNOWN] = 1;
        for (size_t n = 0; n < series.of[FLOWS].count; n++)
            job->results->flows[n] = NAN;
    }
    /* Format 1 has no schedules and no flows, and its maxima and methods' numbers end sooner. */
    for (int s = MAXIMA; s < (job->options->resume->version > 1 ? series.count : SCHEDULES); s++)
        PS_TRY(load_series(job, series.of[s]));
    memcpy(job->window.schedules,
           job->all_schedules + schedule_numbers(&job->window, job->window.own.begin),
           (size_t)ps_length(job->window.own) * job->window.schedule_size);
    job->plan->method->load(job->method, job->method_numbers);
    job->resumed_progress = progress_mark(job);
    return move_states(job, job->options->resume->path, false);
}
