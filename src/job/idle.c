#include "job/idle.h"

#include <string.h>

#include "case/idle.h"
#include "formula/enclose.h"

/* Flags, which the strip ranks combine by their maximum. Each boundary has its own after these. */
enum { HAS_SOURCE, HAS_HEAT, FLAGS };
enum { TOUCHED, EXCHANGES, SUPPLIES, BOUNDARY_FLAGS };

static double *flags_of(double *flags, int boundary)
{
    return flags + FLAGS + (size_t)boundary * BOUNDARY_FLAGS;
}

static void scan_surface(const ps_job *job, double *data, double *flags)
{
    const ps_surface *surface = &job->states.region->surface;
    ps_surface_sample(surface, job->problem->start, true, data);
    for (int b = 0; b < job->problem->boundary_count; b++)
        flags_of(flags, b)[TOUCHED] = surface->has_facets[b];
    for (const ps_group *g = surface->groups; g < surface->groups + surface->group_count; g++) {
        for (int e = g->entries.begin; g->owner != PS_POINT_SOURCE && e < g->entries.end; e++) {
            flags_of(flags, g->owner)[EXCHANGES] += surface->entries[e].transfer != 0;
            flags_of(flags, g->owner)[SUPPLIES] += data[e] != 0;
        }
    }
}

static bool has_source(const ps_job *job)
{
    const ps_region *region = job->states.region;
    for (int m = 0; m < job->problem->source_parts.count; m++)
        for (int i = region->columns.begin; i < region->columns.end; i++)
            for (int k = 0; k < job->space.nz; k++)
                if (region->source_profiles[m][i - region->columns.begin] != 0 &&
                    !ps_row_is(ps_table_row(&region->source_shapes[m], i, k), 0))
                    return true;
    return region->source_rest || !job->problem->is_linear;
}

static ps_status scan(ps_scope *scope, const ps_job *job, double **flags)
{
    double *data;
    PS_NEW(scope, *flags, FLAGS + job->problem->boundary_count * BOUNDARY_FLAGS);
    PS_NEW(scope, data, job->states.region->surface.entry_count);
    scan_surface(job, data, *flags);
    (*flags)[HAS_SOURCE] = has_source(job);
    (*flags)[HAS_HEAT] = ps_local_dot(&job->states, job->window.start, job->window.start) != 0;
    return PS_OK;
}

/* A formula that is constant in the whole box has had its warning. */
static ps_status warn_of_zero(const ps_job *job, const char *section, const char *key,
                              const ps_formula *formula, const char *finding)
{
    ps_interval variables[PS_VARIABLES], bounds;
    ps_case_ranges(job->problem, variables);
    PS_TRY(ps_bounds_of(job->scope, formula, variables, &bounds));
    if (bounds.low != bounds.high && ps_settings_find(job->problem->settings, section, key))
        ps_warn_of_key(job->window.log, job->problem, section, key,
                       "this %s; its region may lie elsewhere, or be too small for the grid",
                       finding);
    return PS_OK;
}

static const char *why_untouched(const ps_job *job, const ps_boundary *boundary)
{
    bool masked = job->plan->survey->masked;
    if (boundary->places >> PS_MASK_EDGE & 1)
        return masked ? "patches take all of the mask's edge" : "no mask leaves a cell out";
    if (job->problem->patch_count)
        return "patches, or the mask, leave it no facet";
    return strchr(boundary->section, '.')
               ? "the mask keeps the body away from that face; its own edge is [boundary.mask]"
               : "the mask keeps the body away from its faces; its own edge is [boundary.mask]";
}

static ps_status refuse_patch(const ps_job *job, const ps_boundary *patch)
{
    if (!patch->where)
        return ps_refuse_key(
            job->scope, job->problem, patch->section, "on",
            "the patch has no facet: the body does not reach there, or later patches take it all");
    return ps_refuse_key(
        job->scope, job->problem, patch->section, "where",
        "the patch has no facet. This is tested at the centres of the cells just "
        "outside the body, so a test such as x == 0 never holds; for a whole face use "
        "on = xmin. Later patches win, and parasplit-plot draws the case");
}

static ps_status warn_of_section(const ps_job *job, const ps_boundary *face, const double *flags)
{
    const ps_case *problem = job->problem;
    if (flags[TOUCHED] == 0) {
        if (ps_settings_has_section(problem->settings, face->section))
            ps_warn(job->window.log, "[%s] has no effect: %s", face->section,
                    why_untouched(job, face));
        return PS_OK;
    }
    if (face->kind->fixes_value)
        return PS_OK;
    if (flags[EXCHANGES] == 0)
        PS_TRY(warn_of_zero(job, face->section, "transfer", face->transfer,
                            "is 0 wherever the body meets the face"));
    if (flags[SUPPLIES] == 0 &&
        !((face->flux->depends | face->ambient->depends) & (PS_ON_TIME | PS_ON_U)))
        PS_TRY(warn_of_zero(job, face->section, "flux", face->flux,
                            "is 0 wherever the body meets the face"));
    return PS_OK;
}

/* Faces without a section of their own are judged together, at the first of them. */
static ps_status warn_of_faces(const ps_job *job, double *flags)
{
    const ps_boundary *faces = job->problem->boundaries;
    for (int f = job->problem->boundary_count - 1; f >= 0; f--) {
        int first = 0;
        while (faces[first].section != faces[f].section)
            first++;
        for (int flag = 0; first < f && flag < BOUNDARY_FLAGS; flag++)
            flags_of(flags, first)[flag] += flags_of(flags, f)[flag];
        if (faces[f].is_patch && flags_of(flags, f)[TOUCHED] == 0)
            return refuse_patch(job, &faces[f]);
        if (first == f && ps_boundary_acts(&faces[f]))
            PS_TRY(warn_of_section(job, &faces[f], flags_of(flags, f)));
        if (first == f && ps_is_number(faces[f].transfer, 0) &&
            !(faces[f].flux->depends & PS_ON_U) &&
            ps_settings_find(job->problem->settings, faces[f].section, "ambient"))
            ps_warn_of_key(job->window.log, job->problem, faces[f].section, "ambient",
                           "this has no effect while transfer is 0");
    }
    return PS_OK;
}

static ps_status warn(const ps_job *job, double *flags)
{
    const ps_case *problem = job->problem;
    const ps_survey *survey = job->plan->survey;
    PS_TRY(warn_of_faces(job, flags));
    if (flags[HAS_SOURCE] == 0)
        PS_TRY(warn_of_zero(job, "equation", "source", problem->source, "is 0 at every unknown"));
    if (flags[HAS_HEAT] == 0 && problem->initial->has_edges)
        PS_TRY(warn_of_zero(job, "equation", "initial", problem->initial, "is 0 at every unknown"));
    if (!survey->reacts)
        PS_TRY(warn_of_zero(job, "equation", "reaction", problem->material[PS_REACTION],
                            "is 0 in every cell"));
    if (!survey->masked && problem->material[PS_MASK]->has_edges)
        PS_TRY(
            warn_of_zero(job, "domain", "mask", problem->material[PS_MASK], "leaves no cell out"));
    return PS_OK;
}

ps_status ps_job_check_reach(const ps_job *job)
{
    PS_TEMPORARY(temporary, job->scope);
    double *flags = NULL;
    PS_TRY(ps_job_agree(job, scan(&temporary, job, &flags)));
    ps_reduce(job->topology.strip, MPI_MAX, flags,
              FLAGS + (size_t)job->problem->boundary_count * BOUNDARY_FLAGS);
    return ps_job_agree(job, ps_job_leads(job) ? warn(job, flags) : PS_OK);
}
