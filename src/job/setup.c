#include "job/setup.h"

#include <string.h>

#include "job/interrupts.h"
#include "job/reach.h"
#include "propagator/external.h"
#include "space/list.h"

static ps_status create_parts(ps_job *job)
{
    ps_snapshot *snapshots[PS_MOST_UNKNOWNS];
    ps_results *results = job->results;
    for (const ps_states *states = &job->states; states;
         states = states->next, results = results->next) {
        ps_job_part *part = &job->parts[job->part_count];
        *part = (ps_job_part){states->space->problem, states, .results = results};
        PS_TRY(ps_snapshot_create(job->scope, states, &part->snapshot));
        PS_TRY(ps_flows_create(job->scope, states->region, part->snapshot, &part->flows));
        snapshots[job->part_count++] = part->snapshot;
    }
    if (job->problem->is_linear && !job->plan->survey->flows)
        return PS_OK;
    return ps_meter_create(job->scope, &job->states, snapshots, &job->meter);
}

static ps_status lay_out_grid(ps_job *job)
{
    const ps_plan *plan = job->plan;
    ps_split split;
    PS_TRY(ps_space_init(job->scope, &job->space, plan->transformed));
    PS_TRY(ps_recipe_split(job->scope, job->problem, &plan->fine, plan->strips, &split));
    PS_TRY(ps_states_create(job->scope, &job->space, &split, &job->states));
    PS_TRY(create_parts(job));
    size_t column = ps_padded(ps_node_count(&job->problem->grid, PS_Y)) *
                    (size_t)ps_node_count(&job->problem->grid, PS_Z);
    job->nodes = ps_snapshot_columns(job->parts->snapshot);
    job->stored = (ps_stored_shape){{job->states.columns.begin - job->space.box.along[PS_X].begin,
                                     job->states.columns.end - job->space.box.along[PS_X].begin},
                                    ps_length(job->space.box.along[PS_X]),
                                    job->space.nz,
                                    job->space.ny};
    PS_NEW(job->scope, job->exported, (size_t)(ps_length(job->nodes) + 1) * column);
    PS_TRY(ps_state_create(job->scope, &job->states, &job->window.start));
    for (int n = 0; n < job->part_count; n++)
        PS_TRY(ps_snapshot_initial(job->scope, job->parts[n].snapshot,
                                   ps_part_of(job->window.start, n)));
    return PS_OK;
}

static ps_status lay_out_list(ps_job *job)
{
    const ps_external_stepper *stepper = job->problem->stepper;
    ps_job_part *part = &job->parts[job->part_count++];
    *part = (ps_job_part){job->problem, &job->states, .results = job->results};
    PS_TRY(ps_list_states_create(job->scope, &job->space, &job->states));
    PS_TRY(ps_snapshot_of_list(job->scope, &job->states, &part->snapshot));
    job->nodes = (ps_range){stepper->first, stepper->first + stepper->length};
    job->stored = (ps_stored_shape){job->nodes, stepper->total, 1, 1};
    PS_NEW(job->scope, job->exported, 2 * job->space.column_size);
    PS_TRY(ps_state_create(job->scope, &job->states, &job->window.start));
    memcpy(job->window.start.values, stepper->initial, (size_t)stepper->length * sizeof(double));
    ps_snapshot_take(part->snapshot, job->window.start, job->problem->start);
    return PS_OK;
}

static ps_status create_space(ps_job *job)
{
    const ps_plan *plan = job->plan;
    job->space = (ps_space){.problem = job->problem,
                            .survey = plan->survey,
                            .kernels = plan->kernels,
                            .topology = &job->topology,
                            .threads = plan->threads};
    job->window =
        (ps_window){job->scope,
                    job->problem,
                    &plan->keys,
                    &job->states,
                    &job->topology,
                    .clock = job->options->clock,
                    .log = job->options->log,
                    .coarse_levels = plan->coarse_levels,
                    .sweeps = plan->sweeps,
                    .doubts_linearity = job->problem->stepper && job->problem->is_linear,
                    .capacity = job->topology.group < plan->keys.window ? plan->group_slices : 0};
    return job->problem->stepper ? lay_out_list(job) : lay_out_grid(job);
}

static ps_status create_propagator(ps_job *job, const ps_recipe *recipe, ps_propagator **made)
{
    if (job->problem->stepper)
        return ps_external_create(job->scope, &job->states, recipe, job->window.capacity, made);
    return ps_propagator_create(job->scope, &job->space, &job->states, recipe, made);
}

static ps_status create_propagators(ps_job *job)
{
    const ps_plan *plan = job->plan;
    ps_window *window = &job->window;
    double total = 1 + plan->coarse_levels + plan->has_reference;
    ps_phase(window->log, "set-up");
    PS_TRY(create_propagator(job, &plan->fine, &window->fine));
    for (int level = 0; level < plan->coarse_levels; level++) {
        ps_recipe recipe = ps_plan_coarse_level(plan, level);
        ps_progress(window->log, (1 + level) / total);
        PS_TRY(create_propagator(job, &recipe, &window->coarse[level]));
        ps_propagator_fit_to(window->coarse[level], window->fine);
    }
    if (plan->choices.verify && plan->coarse_levels)
        job->sequential[PS_VERIFIER].propagator = window->fine;
    job->inspector = plan->fine.inspects ? window->fine : NULL;
    if (plan->inspector.inspects)
        PS_TRY(create_propagator(job, &plan->inspector, &job->inspector));
    if (!plan->has_reference)
        return PS_OK;
    return create_propagator(job, &plan->reference, &job->sequential[PS_ESTIMATOR].propagator);
}

static ps_status create_sequential(ps_job *job)
{
    for (ps_sequential_run *c = job->sequential; c < job->sequential + PS_SEQUENTIAL_RUNS; c++) {
        if (!c->propagator)
            continue;
        PS_TRY(ps_state_create(job->scope, &job->states, &c->start));
        PS_TRY(ps_touched_state_array(job->scope, &job->states, job->window.capacity, &c->ends));
        ps_copy(&job->states, c->start, job->window.start);
    }
    job->window.verified = job->sequential[PS_VERIFIER].ends;
    return PS_OK;
}

static ps_status create_method(ps_job *job)
{
    const ps_job_options *options = job->options;
    ps_scope *scope = job->scope;
    ps_window *window = &job->window;
    ps_vector spare, *messages;
    PS_TRY(ps_touched_state_array(scope, &job->states, window->capacity, &window->ends));
    PS_TRY(ps_touched_state_array(scope, &job->states, 2, &messages));
    window->incoming = messages[0];
    window->outgoing = messages[1];
    PS_TRY(ps_state_create(scope, &job->states, &spare));
    PS_TRY(ps_channel_create(scope, &job->topology, ps_job_interrupt_handler(job),
                             job->states.columns, spare, &window->channel));
    PS_TRY(create_sequential(job));
    window->history =
        (ps_history){job->results->history.rows, job->results->history.row_count,
                     .observer = options->observers.on_iteration,
                     .user = options->observers.iteration_user, .remedy = options->remedy};
    window->count = window->keys->window;
    PS_NEW(scope, job->fixed_squares, window->capacity);
    window->fixed_squares = job->fixed_squares;
    window->departure_factor = job->plan->coarse_levels ? job->plan->departure_factor : 0;
    window->schedule_size =
        (size_t)job->part_count * ps_schedule_size(job->plan->fine.control.demand_room);
    PS_NEW(scope, window->schedules, (size_t)window->capacity * window->schedule_size);
    PS_NEW(scope, job->all_schedules,
           (size_t)window->count * window->schedule_size / sizeof(double));
    PS_NEW(scope, job->method_numbers, job->plan->method->number_count(window));
    return job->plan->method->create(scope, window, &job->method);
}

/* A failing function of the caller's is the cause of whatever else went wrong. */
static ps_status agree_after(ps_job *job, ps_status status)
{
    ps_status functions = ps_case_functions_status(job->scope, job->problem);
    return ps_job_agree(job, functions != PS_OK ? functions : status);
}

static void measure_body(const ps_job *job, const ps_job_part *part)
{
    ps_results *results = part->results;
    MPI_Allreduce(part->states->region->surface.has_facets, results->has_facets,
                  part->problem->boundary_count, MPI_C_BOOL, MPI_LOR, job->topology.strip);
    results->body = ps_snapshot_body_size(part->snapshot);
    ps_reduce(job->topology.strip, MPI_SUM, &results->body.nodes,
              sizeof results->body / sizeof(double));
}

ps_status ps_job_set_up(ps_job *job)
{
    PS_TRY(ps_topology_create(job->scope, job->options->comm, job->plan->groups, job->plan->strips,
                              &job->topology));
    PS_TRY(agree_after(job, create_space(job)));
    for (int n = 0; n < job->part_count; n++)
        measure_body(job, &job->parts[n]);
    if (!job->options->repeats && !job->problem->stepper)
        PS_TRY(ps_job_check_reach(job));
    PS_TRY(agree_after(job, create_propagators(job)));
    ps_space_end_set_up(&job->space);
    PS_TRY(ps_job_agree(job, create_method(job)));
    job->topology.strip_bytes = 0;
    return PS_OK;
}
