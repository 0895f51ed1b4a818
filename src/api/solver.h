/* The inside of the public handle, and the stages that `run` and `check` share. */
#ifndef PS_API_SOLVER_H
#define PS_API_SOLVER_H

#include <jansson.h>

#include "advice/advice.h"
#include "job/job.h"
#include "output/preview.h"
#include "parallel/node.h"

struct parasplit {
    ps_error error;
    ps_scope lifetime, last_solve;
    MPI_Comm comm;
    ps_settings settings;
    ps_external_stepper stepper; /* all zeros for an equation */
    int groups, strips;          /* 0 to have them chosen */
    ps_observers observers;
    parasplit_log_observer on_log;
    void *log_user;
    atomic_bool stop;
    ps_kept *kept;
    char *summary;
    json_t *summary_tree;
};

/* One call's work on a solver. It must not move. */
typedef struct {
    parasplit *solver;
    ps_scope *scope;
    bool only_checks; /* so the layout may be of other ranks than those that run */
    ps_log log;
    ps_node node;
    double kept_bytes; /* of each rank's memory */
    ps_case problem;
    ps_survey survey;
    ps_timeline timeline;
    ps_plan request; /* what is known before any choice */
    ps_advice advice;
    ps_plan plan;
} ps_session;

/* All are collective, and fail on all ranks. */

/* For a stepper of the caller's: these take the place of resolving and surveying the case, of the
 * advice, and of the memory estimate. In api/stepper.c. */
ps_status ps_session_read_stepper(ps_session *session, unsigned flags);
ps_status ps_session_plan_stepper(ps_session *session, const ps_resume *resume);
double ps_stepper_bytes(const ps_plan *plan);

/* Resolves the case and finds the threads and kernels. The solver and scope must be set. */
ps_status ps_session_read(ps_session *session, unsigned flags);

ps_status ps_session_survey(ps_session *session);

/* Plans for this many ranks; with a checkpoint's choices if `resume` is not NULL. */
ps_status ps_session_plan(ps_session *session, int ranks, const ps_resume *resume);

/* Prints the plan, with the reasons for it and the warnings. */
ps_status ps_session_print(ps_session *session);

/* Refuses a run that needs this many bytes on each rank, if they are not free. */
ps_status ps_session_fits(const ps_session *session, double bytes);

/* Makes room for the results in the solver. */
ps_status ps_session_keep(ps_session *session);

/* For --restart in a folder of finished results: takes their summary and their status, and refuses
 * them if they are of another problem. */
ps_status ps_session_adopt_results(ps_session *session, const ps_folder *folder);

/* Makes this text the solver's summary. Local. */
ps_status ps_keep_summary(parasplit *solver, char *text);

/* Refuses a plan that does not fit, and lets it use some of the memory that is left. */
ps_status ps_session_claim_memory(ps_session *session);

/* What `parasplit check` does, for the solver's layout, or else the best on `cores` ranks, or with
 * 0 on the communicator's. */
ps_status ps_check(parasplit *solver, int cores, const ps_preview *preview, unsigned flags);

#endif
