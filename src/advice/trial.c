#include "advice/trial.h"

#include <math.h>

#include "job/job.h"

enum { TRIAL_STEPS = 200, LONGEST_SLICE = 50, FEWEST_CELLS = 8 };

ps_grid ps_smaller_grid(const ps_grid *grid, double most)
{
    ps_grid small = ps_even_grid(grid);
    double shrink =
        pow(most / grid->cells[PS_X] / grid->cells[PS_Y] / grid->cells[PS_Z], 1.0 / grid->dims);
    for (int axis = 0; axis < grid->dims; axis++)
        small.cells[axis] =
            (int)fmin(grid->cells[axis], fmax(round(shrink * grid->cells[axis]), FEWEST_CELLS));
    return small;
}

/* Overlaps must stay two cells wide, and so must the gaps between strips. */
static ps_case small_case(const ps_case *problem, const ps_stepping *fine)
{
    ps_case small = *problem;
    small.grid = ps_smaller_grid(&problem->grid, problem->grid.dims == 3 ? 1728 : 4096);
    for (int axis = 0; fine->splitting == PS_DD && axis < fine->strips.count; axis++) {
        double narrowest =
            fmin(fine->overlap, fabs(0.5 / fine->strips.along[axis] - fine->overlap));
        small.grid.cells[axis] =
            (int)fmin(problem->grid.cells[axis], fmax(small.grid.cells[axis], ceil(2 / narrowest)));
    }
    small.grid.periodic = problem->grid.periodic;
    small.borrows_fields = true;
    small.points.count = small.probes.count = small.every = 0;
    small.exact = NULL;
    small.interval = small.walltime = 0;
    small.solver.linear = NULL;
    small.solver.accuracy = 0;
    return small;
}

/* A case for each unknown, with the time of so many slices. */
static ps_status small_cases(ps_scope *scope, const ps_case *problem, const ps_stepping *fine,
                             int slices, double end, ps_case **first)
{
    for (ps_case **small = first; problem; problem = problem->next, small = &(*small)->next) {
        PS_NEW(scope, *small, 1);
        **small = small_case(problem, fine);
        (*small)->slices = slices;
        (*small)->end = end;
    }
    return PS_OK;
}

typedef struct {
    ps_survey survey;
    ps_plan plan;
    ps_results results;
} trial;

static ps_status run(ps_scope *scope, const ps_plan *real, const ps_case *small, ps_choices choices,
                     trial *t)
{
    ps_log silence = ps_log_open(false, true);
    ps_clock clock = ps_clock_start();
    choices.method = &ps_serial;
    choices.coarse = choices.fine;
    choices.verify = false;
    choices.estimate = true;
    t->plan = (ps_plan){small, &t->survey, NULL, real->kernels, 1, 1, 1, choices, .method = NULL};
    PS_TRY(ps_survey_take(scope, MPI_COMM_SELF, small, real->kernels, &t->survey));
    t->survey.outruns_grid = false; /* upwind differences show the splitting as well */
    PS_TRY(ps_plan_complete(scope, &t->plan));
    return ps_job_run(
        scope, &t->plan,
        &(ps_job_options){.comm = MPI_COMM_SELF, .log = &silence, .clock = &clock, .repeats = true},
        &t->results);
}

/* Only a lack of memory, or a function of the caller's, fails a trial for good. */
static ps_status unless_failed(ps_status status)
{
    return status == PS_FAILED ? PS_FAILED : PS_OK;
}

ps_status ps_try_splitting(ps_scope *scope, const ps_plan *plan, ps_stepping fine, double *error)
{
    const ps_case *problem = plan->problem;
    *error = NAN;
    if (ps_is_graded(&problem->grid)) /* its thin cells are what a splitting suffers from */
        return PS_OK;
    double steps = (double)problem->slices * fine.steps;
    fine.steps = ps_min(fine.steps, LONGEST_SLICE);
    int slices = (int)(fmin(steps, TRIAL_STEPS) / fine.steps);
    double end = problem->start + (problem->end - problem->start) * (slices * fine.steps / steps);
    ps_choices choices = {.fine = fine, .reference = fine};
    choices.reference.splitting = PS_UNSPLIT;
    PS_TEMPORARY(temporary, scope);
    trial t;
    ps_case *small = NULL;
    PS_TRY(small_cases(&temporary, problem, &fine, slices, end, &small));
    ps_status status = run(&temporary, plan, small, choices, &t);
    if (status != PS_OK)
        return unless_failed(status);
    /* An offset must not hide the error, and a trial in which nothing happens shows nothing. */
    for (const ps_results *own = &t.results; own; own = own->next) {
        double size = fmin(ps_results_largest(own, PS_NORM_SQUARED, 0),
                           ps_width(ps_results_range(own, PS_WHOLE_RANGE)));
        if (size > 0)
            *error = fmax(*error, own->maxima[PS_REFERENCE_DISTANCE] / size);
    }
    return PS_OK;
}
