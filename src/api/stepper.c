/* From a stepper of the caller's to a plan. */
#include <string.h>

#include "api/solver.h"
#include "base/file.h"
#include "case/resolve.h"
#include "plan/catalogue.h"

static const size_t MOST_VALUES = 2000000000;

parasplit_status parasplit_set_stepper(parasplit *solver, size_t length, const double *initial,
                                       parasplit_stepper fine, parasplit_stepper coarse,
                                       int is_linear, void *user)
{
    double *copy;
    if (!fine || (length && !initial))
        return ps_refuse(&solver->lifetime, "the fine stepper or its initial state is NULL");
    if (length > MOST_VALUES)
        return ps_refuse(&solver->lifetime, "a state may have %zu values at most", MOST_VALUES);
    PS_NEW(&solver->lifetime, copy, length);
    if (length)
        memcpy(copy, initial, length * sizeof *copy);
    solver->stepper = (ps_external_stepper){
        fine, coarse ? coarse : fine, user, is_linear != 0, (int)length, .initial = copy};
    return PS_OK;
}

static ps_status sum_initial(ps_scope *scope, ps_external_stepper *stepper)
{
    stepper->checksum = 0;
    for (int n = 0; n < stepper->length; n++) {
        if (!isfinite(stepper->initial[n]))
            return ps_refuse(scope, "value %d of the initial state is not finite",
                             stepper->first + n);
        stepper->checksum +=
            ps_checksum_number(stepper->initial[n], (uint64_t)stepper->first + (uint64_t)n);
    }
    return PS_OK;
}

static ps_status compare_groups(ps_scope *scope, const ps_topology *topology,
                                const ps_external_stepper *stepper)
{
    uint64_t own[] = {(uint64_t)stepper->length, stepper->checksum, stepper->is_linear},
             first[PS_COUNT(own)];
    MPI_Bcast(memcpy(first, own, sizeof own), PS_COUNT(own), MPI_UINT64_T, 0, topology->time);
    if (!memcmp(first, own, sizeof own))
        return PS_OK;
    return ps_refuse(
        scope,
        "in the layout %dx%d, ranks %d and %d hold the same part of the state, but they "
        "give different lengths, initial values or linearity",
        topology->groups, topology->strips, topology->strip_rank, ps_rank(topology->world));
}

static ps_status place_parts(ps_scope *scope, const ps_plan *request, MPI_Comm comm,
                             ps_external_stepper *stepper)
{
    PS_TEMPORARY(temporary, scope);
    ps_topology *topology = ps_allocate(&temporary, 1, sizeof *topology);
    double total = stepper->length, up_to_here = stepper->length;
    PS_TRY(ps_agree(scope, comm, topology ? PS_OK : PS_FAILED));
    PS_TRY(ps_topology_create(&temporary, comm, request->groups, request->strips, topology));
    ps_reduce(topology->strip, MPI_SUM, &total, 1);
    MPI_Scan(MPI_IN_PLACE, &up_to_here, 1, MPI_DOUBLE, MPI_SUM, topology->strip);
    PS_TRY(ps_agree(
        scope, comm,
        total >= 1 && total <= (double)MOST_VALUES
            ? PS_OK
            : ps_refuse(scope, "a state needs 1 to %zu values, not %.0f", MOST_VALUES, total)));
    stepper->total = (int)total;
    stepper->first = (int)up_to_here - stepper->length;
    PS_TRY(ps_agree(scope, comm, sum_initial(scope, stepper)));
    PS_TRY(ps_agree(scope, comm, compare_groups(scope, topology, stepper)));
    MPI_Allreduce(MPI_IN_PLACE, &stepper->checksum, 1, MPI_UINT64_T, MPI_SUM, topology->strip);
    return PS_OK;
}

ps_status ps_session_read_stepper(ps_session *session, unsigned flags)
{
    parasplit *solver = session->solver;
    ps_plan *request = &session->request;
    if (flags & PARASPLIT_ESTIMATE)
        return ps_refuse(session->scope,
                         "the time error of a caller's stepper cannot be estimated; "
                         "solve again with twice the fine.steps");
    if (!request->groups) {
        request->groups = ps_size(solver->comm);
        request->strips = 1;
    }
    request->timeline = NULL;
    request->kernels = ps_kernels_for(PS_SIMD_AUTO);
    session->survey = (ps_survey){.volume = 1};
    PS_TRY(place_parts(session->scope, request, solver->comm, &solver->stepper));
    return ps_agree(session->scope, solver->comm,
                    ps_case_resolve_for_stepper(session->scope, &solver->settings, &ps_all_variants,
                                                &solver->stepper, &session->problem));
}

static const ps_method *method_for(const ps_plan *request, const ps_resume *resume)
{
    if (resume)
        return resume->choices.method;
    if (request->problem->solver.method)
        return request->problem->solver.method;
    return request->groups > 1 ? ps_iterative_method(request->problem, false, NULL) : &ps_serial;
}

double ps_stepper_bytes(const ps_plan *plan)
{
    enum { OTHER_STATES = 12 };
    ps_method_needs needs = plan->method->needs(&plan->keys, 1);
    double per_slice = 1 + needs.vectors_per_slice + plan->choices.verify +
                       plan->coarse_levels * (1 + plan->problem->is_linear);
    return (plan->group_slices * per_slice + needs.extra_vectors + OTHER_STATES) *
           plan->problem->stepper->length * sizeof(double);
}

/* Moving changes costs one more sweep here, which pays only for a method that needs it. */
ps_status ps_session_plan_stepper(ps_session *session, const ps_resume *resume)
{
    ps_plan *plan = &session->plan;
    const ps_method *method = method_for(&session->request, resume);
    session->problem.is_linear =
        session->problem.stepper->is_linear && (method->robust || method->multilevel);
    *plan = session->request;
    plan->choices.method = method;
    plan->threads = 1;
    return ps_plan_complete(session->scope, plan);
}
