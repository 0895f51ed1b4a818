#include "job/idle.h"

#include <string.h>

#include "case/idle.h"
#include "formula/enclose.h"

/* Flags, which the strip ranks combine by their maximum. */
enum { TOUCHED, EXCHANGES, SUPPLIES, FACE_FLAGS };
enum { HAS_SOURCE = PS_FACES * FACE_FLAGS, HAS_HEAT, FLAGS };

typedef struct {
    const ps_job *job;
    int face;
    ps_evaluator *formulas[FACE_FLAGS];
    double *areas, *flags;
} face_scanner;

static void scan_line(const face_scanner *s, const ps_line *line)
{
    const ps_cells *cells = &s->job->states.region->cells;
    ps_nodes nodes = {{line->at[PS_X], line->at[PS_Y], line->at[PS_Z]}, line->count};
    ps_row weights[PS_CELLS_AROUND];
    ps_face_areas(cells, ps_whole_term(), s->face, nodes, s->areas);
    ps_cell_weights(cells, PS_MASK, s->face, line, s->areas + ps_padded(line->count), weights);
    for (int flag = 0; flag < FACE_FLAGS; flag++) {
        ps_row values =
            flag == TOUCHED ? ps_unit_row : ps_evaluate_average(s->formulas[flag], line, weights);
        for (size_t n = 0; n < (size_t)line->count; n++)
            if (s->areas[n] > 0 && ps_row_at(values, n) != 0)
                s->flags[flag] = 1;
    }
}

static ps_status scan_face(const ps_job *job, int f, double *flags)
{
    PS_TEMPORARY(temporary, job->scope);
    const ps_grid *grid = &job->problem->grid;
    const ps_boundary *face = &job->problem->boundaries[f];
    ps_box box = {{{0, ps_node_count(grid, PS_X)},
                   {0, ps_node_count(grid, PS_Y)},
                   {0, ps_node_count(grid, PS_Z)}}};
    int index = f % 2 ? grid->cells[f / 2] : 0;
    box.along[f / 2] = (ps_range){index, index + 1};
    box.along[PS_X] = ps_intersect(box.along[PS_X], ps_snapshot_columns(job->snapshot));
    int count = ps_length(box.along[PS_Y]);
    face_scanner s = {.job = job, .face = f, .flags = flags};
    PS_NEW(&temporary, s.areas, (1 + PS_CELLS_AROUND) * ps_padded(count));
    PS_TRY(ps_evaluator_create(&temporary, job->plan->kernels, face->node_transfer[f], PS_Y, count,
                               &s.formulas[EXCHANGES]));
    PS_TRY(ps_evaluator_create(&temporary, job->plan->kernels, face->node_data[f], PS_Y, count,
                               &s.formulas[SUPPLIES]));
    for (int i = box.along[PS_X].begin; i < box.along[PS_X].end; i++)
        for (int k = box.along[PS_Z].begin; k < box.along[PS_Z].end; k++)
            scan_line(&s, &(ps_line){grid,
                                     false,
                                     PS_Y,
                                     {i, box.along[PS_Y].begin, k},
                                     count,
                                     .t = job->problem->start});
    return PS_OK;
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
    return region->source_rest;
}

static ps_status scan(const ps_job *job, double *flags)
{
    for (int f = 0; f < 2 * job->problem->grid.dims; f++)
        if (ps_boundary_acts(&job->problem->boundaries[f]))
            PS_TRY(scan_face(job, f, flags + (size_t)f * FACE_FLAGS));
    flags[HAS_SOURCE] = has_source(job);
    flags[HAS_HEAT] = ps_local_dot(&job->states, job->window.start, job->window.start) != 0;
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

static ps_status warn_of_section(const ps_job *job, const ps_boundary *face, const double *flags)
{
    const ps_case *problem = job->problem;
    bool given = ps_settings_has_section(problem->settings, face->section);
    if (flags[TOUCHED] == 0) {
        if (given)
            ps_warn(job->window.log,
                    "[%s] has no effect: the mask keeps the body away from %s, and the edge of the "
                    "mask is insulated",
                    face->section, strchr(face->section, '.') ? "that face" : "its faces");
        return PS_OK;
    }
    if (face->kind->fixes_value)
        return PS_OK;
    if (flags[EXCHANGES] == 0)
        PS_TRY(warn_of_zero(job, face->section, "transfer", face->transfer,
                            "is 0 wherever the body meets the face"));
    if (flags[SUPPLIES] == 0 && !((face->flux->depends | face->ambient->depends) & PS_ON_TIME))
        PS_TRY(warn_of_zero(job, face->section, "flux", face->flux,
                            "is 0 wherever the body meets the face"));
    return PS_OK;
}

/* Faces without a section of their own are judged together, at the first of them. */
static ps_status warn_of_faces(const ps_job *job, double *flags)
{
    const ps_boundary *faces = job->problem->boundaries;
    for (int f = 2 * job->problem->grid.dims - 1; f >= 0; f--) {
        int first = 0;
        while (faces[first].section != faces[f].section)
            first++;
        for (int flag = 0; first < f && flag < FACE_FLAGS; flag++)
            flags[first * FACE_FLAGS + flag] += flags[f * FACE_FLAGS + flag];
        if (first == f && ps_boundary_acts(&faces[f]))
            PS_TRY(warn_of_section(job, &faces[f], flags + (size_t)f * FACE_FLAGS));
        if (first == f && ps_is_number(faces[f].transfer, 0) &&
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

ps_status ps_job_warn_of_idle_data(const ps_job *job)
{
    double flags[FLAGS] = {0};
    PS_TRY(ps_job_agree(job, scan(job, flags)));
    ps_reduce(job->topology.strip, MPI_MAX, flags, FLAGS);
    return ps_job_agree(job, ps_job_leads(job) ? warn(job, flags) : PS_OK);
}
