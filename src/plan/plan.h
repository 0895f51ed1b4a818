/* A run with nothing left to choose: the case, the choices of `auto` and a layout, completed into a
 * recipe for each propagator. Making a plan allocates nothing, so many can be made and compared. */
#ifndef PS_PLAN_PLAN_H
#define PS_PLAN_PLAN_H

#include "time/method.h"

/* What `auto` decides. It does not depend on the layout, and a checkpoint keeps it. */
typedef struct {
    const ps_method *method;
    ps_stepping fine, coarse;
    ps_stepping reference; /* the more accurate propagator behind the error estimate */
    int window;            /* 0 for that of the case */
    bool verify, estimate;
    double accuracy; /* that the steps adapt to; 0 if they are fixed */
    double
        variations[PS_MOST_UNKNOWNS]; /* the range of each, if an earlier attempt found it; or 0 */
} ps_choices;

/* What a case asks for that sets no scheme, steps or accuracy. */
#define PS_DEFAULT_ACCURACY 1e-3

typedef struct {
    const ps_case *problem;
    const ps_survey *survey;
    const ps_timeline *timeline; /* NULL in a trial */
    const ps_kernels *kernels;
    int groups, strips, threads;
    ps_choices choices;
    double memory; /* that each rank may take */
    bool would_scan;
    bool
        steps_on; /* a group takes its slices one after the other, though they could share passes */

    /* What follows from the above. */
    ps_solver_keys keys;
    const ps_method *method;
    ps_sizes sizes;
    ps_recipe fine, coarse, reference;
    ps_recipe inspector; /* for ps_splitting_error, if the fine propagator cannot do that */
    ps_sweeps sweeps;
    bool has_reference;
    bool watches_splitting;
    bool may_drop_splitting, may_drop_explicit; /* `auto` chose it, and leaves it if it fails */
    double accuracy;                            /* that the results must have, or 0 */
    double departure_factor;                    /* see ps_window_size */
    int coarse_levels;                          /* 0 when stepping sequentially */
    int group_slices;                           /* the most that a group owns */
    bool transformed;
} ps_plan;

/* The error that a fitted coarse propagator may make in a slice, over the size of u. */
double ps_fitted_error(const ps_plan *request, double accuracy);

/* Fills in what follows, and refuses choices that cannot work. */
ps_status ps_plan_complete(ps_scope *scope, ps_plan *plan);

ps_recipe ps_plan_coarse_level(const ps_plan *plan, int level);

/* That diffusion asks of the longest explicit step. */
double ps_plan_stages(const ps_plan *plan, const ps_stepping *stepping);

/* What a recipe asks of its solver; with a stage and a rank, of one rank's part. */
ps_solver_task ps_plan_task(const ps_plan *plan, const ps_recipe *recipe, const ps_stage *stage,
                            int rank);

/* Collective. Follows a broadcast of choices as bytes: each rank has the records at its own
 * address.
 */
void ps_share_records(MPI_Comm comm, ps_choices *choices);

/* The peak memory of the rank that needs most. */
ps_status ps_plan_memory(ps_scope *scope, const ps_plan *plan, double *bytes);

/* Lets propagators whose steps differ keep the factors of several step sizes, within these spare
 * bytes. */
ps_status ps_plan_keep_factors(ps_scope *scope, double spare, ps_plan *plan);

/* Prints the plan, and warns of idle ranks and of settings that converge badly. */
ps_status ps_plan_print(ps_scope *scope, const ps_plan *plan, ps_log *log);

/* "hv/dimensional" */
ps_place ps_stepping_text(const ps_stepping *stepping);

#endif
