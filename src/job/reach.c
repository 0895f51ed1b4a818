#include "job/reach.h"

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

static void scan_surface(const ps_job_part *part, double *data, double *flags)
{
    const ps_surface *surface = &part->states->region->surface;
    ps_surface_sample(surface, part->problem->start, true, data);
    for (int b = 0; b < part->problem->boundary_count; b++)
        flags_of(flags, b)[TOUCHED] = surface->has_facets[b];
    for (const ps_group *g = surface->groups; g < surface->groups + surface->group_count; g++) {
        for (int e = g->entries.begin; g->owner != PS_POINT_SOURCE && e < g->entries.end; e++) {
            flags_of(flags, g->owner)[EXCHANGES] += surface->entries[e].transfer != 0;
            flags_of(flags, g->owner)[SUPPLIES] += data[e] != 0;
        }
    }
}

static bool has_source(const ps_job_part *part)
{
    const ps_region *region = part->states->region;
    for (int m = 0; m < part->problem->source_parts.count; m++)
        for (int i = region->columns.begin; i < region->columns.end; i++)
            for (int k = 0; k < region->space->nz; k++)
                if (region->source_profiles[m][i - region->columns.begin] != 0 &&
                    !ps_row_is(ps_table_row(&region->source_shapes[m], i, k), 0))
                    return true;
    return region->source_rest || !part->problem->is_linear;
}

static ps_status scan(ps_scope *scope, const ps_job_part *part, ps_vector start, double **flags)
{
    double *data;
    PS_NEW(scope, *flags, FLAGS + part->problem->boundary_count * BOUNDARY_FLAGS);
    PS_NEW(scope, data, part->states->region->surface.entry_count);
    scan_surface(part, data, *flags);
    (*flags)[HAS_SOURCE] = has_source(part);
    (*flags)[HAS_HEAT] = ps_local_dot(part->states, start, start) != 0;
    return PS_OK;
}

/* Who warns, and of which unknown. */
typedef struct {
    ps_scope *scope;
    ps_log *log;
    const ps_survey *survey;
    const ps_case *problem;
} checker;

/* A formula that is constant in the whole box has had its warning. */
static ps_status warn_of_zero(const checker *c, const char *section, const char *key,
                              const ps_formula *formula, const char *finding)
{
    ps_interval variables[PS_VARIABLES], bounds;
    ps_case_ranges(c->problem, variables);
    PS_TRY(ps_bounds_of(c->scope, formula, variables, &bounds));
    if (bounds.low != bounds.high && ps_case_sets(c->problem, section, key))
        ps_warn_of_key(c->log, c->problem, section, key,
                       "this %s; its region may lie elsewhere, or be too small for the grid",
                       finding);
    return PS_OK;
}

static const char *why_untouched(const checker *c, const ps_boundary *boundary)
{
    bool masked = c->survey->masked;
    if (boundary->places >> PS_MASK_EDGE & 1)
        return masked ? "patches take all of the mask's edge" : "no mask leaves a cell out";
    if (c->problem->patch_count)
        return "patches, or the mask, leave it no facet";
    return strchr(boundary->section, '.')
               ? "the mask keeps the body away from that face; its own edge is [boundary.mask]"
               : "the mask keeps the body away from its faces; its own edge is [boundary.mask]";
}

static ps_status refuse_patch(const checker *c, const ps_boundary *patch)
{
    if (!patch->where)
        return ps_refuse_key(
            c->scope, c->problem, patch->section, "on",
            "the patch has no facet: the body does not reach there, or later patches take it all");
    return ps_refuse_key(
        c->scope, c->problem, patch->section, "where",
        "the patch has no facet. This is tested at the centres of the cells just "
        "outside the body, so a test such as x == 0 never holds; for a whole face use "
        "on = xmin. Later patches win, and parasplit-plot draws the case");
}

static ps_status warn_of_section(const checker *c, const ps_boundary *face, const double *flags)
{
    const ps_case *problem = c->problem;
    if (flags[TOUCHED] == 0) {
        if (ps_case_has_section(problem, face->section) && problem->number == 0)
            ps_warn(c->log, "[%s] has no effect: %s", face->section, why_untouched(c, face));
        return PS_OK;
    }
    if (face->kind->fixes_value)
        return PS_OK;
    if (flags[EXCHANGES] == 0)
        PS_TRY(warn_of_zero(c, face->section, "transfer", face->transfer,
                            "is 0 wherever the body meets the face"));
    if (flags[SUPPLIES] == 0 &&
        !((face->flux->depends | face->ambient->depends) & (PS_ON_TIME | PS_ON_U)))
        PS_TRY(warn_of_zero(c, face->section, "flux", face->flux,
                            "is 0 wherever the body meets the face"));
    return PS_OK;
}

/* Faces without a section of their own are judged together, at the first of them. */
static ps_status warn_of_faces(const checker *c, double *flags)
{
    const ps_boundary *faces = c->problem->boundaries;
    for (int f = c->problem->boundary_count - 1; f >= 0; f--) {
        int first = 0;
        while (faces[first].section != faces[f].section)
            first++;
        for (int flag = 0; first < f && flag < BOUNDARY_FLAGS; flag++)
            flags_of(flags, first)[flag] += flags_of(flags, f)[flag];
        if (faces[f].is_patch && flags_of(flags, f)[TOUCHED] == 0)
            return refuse_patch(c, &faces[f]);
        if (first == f && ps_boundary_acts(&faces[f]))
            PS_TRY(warn_of_section(c, &faces[f], flags_of(flags, f)));
        if (first == f && ps_is_number(faces[f].transfer, 0) &&
            !(faces[f].flux->depends & PS_ON_U) && c->problem->unknown_count == 1 &&
            ps_case_sets(c->problem, faces[f].section, "ambient"))
            ps_warn_of_key(c->log, c->problem, faces[f].section, "ambient",
                           "this has no effect while transfer is 0");
    }
    return PS_OK;
}

static ps_status warn(const checker *c, double *flags)
{
    const ps_case *problem = c->problem;
    const ps_survey *survey = c->survey;
    PS_TRY(warn_of_faces(c, flags));
    if (flags[HAS_SOURCE] == 0)
        PS_TRY(warn_of_zero(c, "equation", "source", problem->source, "is 0 at every unknown"));
    if (flags[HAS_HEAT] == 0 && problem->initial->has_edges)
        PS_TRY(warn_of_zero(c, "equation", "initial", problem->initial, "is 0 at every unknown"));
    if (!survey->reacts && problem->unknown_count == 1)
        PS_TRY(warn_of_zero(c, "equation", "reaction", problem->material[PS_REACTION],
                            "is 0 in every cell"));
    if (!survey->masked && problem->number == 0 && problem->material[PS_MASK]->has_edges)
        PS_TRY(warn_of_zero(c, "domain", "mask", problem->material[PS_MASK], "leaves no cell out"));
    return PS_OK;
}

ps_status ps_job_check_reach(const ps_job *job)
{
    for (const ps_job_part *part = job->parts; part < job->parts + job->part_count; part++) {
        PS_TEMPORARY(temporary, job->scope);
        checker c = {job->scope, job->window.log, job->plan->survey, part->problem};
        double *flags = NULL;
        PS_TRY(
            ps_job_agree(job, scan(&temporary, part,
                                   ps_part_of(job->window.start, part->problem->number), &flags)));
        ps_reduce(job->topology.strip, MPI_MAX, flags,
                  FLAGS + (size_t)part->problem->boundary_count * BOUNDARY_FLAGS);
        PS_TRY(ps_job_agree(job, ps_job_leads(job) ? warn(&c, flags) : PS_OK));
    }
    return PS_OK;
}
