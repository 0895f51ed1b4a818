/* The linear system for a window's slice ends,  U[n] - F(U[n-1]) = 0,  as MGRIT and GMRES see it.
 * Unlike parareal they synchronise once in each iteration. */
#ifndef PS_TIME_SYSTEM_H
#define PS_TIME_SYSTEM_H

#include "time/method.h"

/* The coarse system  e[n] - G0(e[n-1]) = r[n]  on all of the window's coarse levels. */
typedef struct ps_hierarchy ps_hierarchy;

ps_status ps_hierarchy_create(ps_scope *scope, ps_window *window, ps_hierarchy **hierarchy);

/* Replaces r by e: exactly with one level, and by one V-cycle with more. May swap r's vectors. */
ps_status ps_hierarchy_solve(ps_hierarchy *hierarchy, ps_vector *r);

/* If the problem is not linear, G0(e) is G(start + e) - G(start), with the start of the last fine
 * sweep. This is where it keeps that for an own slice; or NULL. Before any sweep, G0 is G. */
const ps_vector *ps_hierarchy_start(const ps_hierarchy *hierarchy, int own_index);
ps_status ps_hierarchy_guess(ps_hierarchy *hierarchy, ps_vector *r);

/* The cost model's time for a solve. */
double ps_hierarchy_seconds(const ps_window_costs *costs);

/* Its time for a window, if an iteration takes `fine` seconds in fine sweeps, so many passes over
 * each state, and so many reductions. */
double ps_system_seconds(const ps_window_costs *costs, int iterations, double fine, double passes,
                         double reductions);

/* Iteration 0: the coarse solution, into `out`. */
ps_status ps_system_guess(ps_window *window, ps_hierarchy *hierarchy, ps_vector *out);

/* out[n] = F(x[n-1]). Without `forced`, F0, and the window starts from zero. The schedules get
 * the gains of this sweep. */
ps_status ps_system_fine(ps_window *window, const ps_hierarchy *hierarchy, const ps_vector *x,
                         bool forced, const ps_vector *out);

/* out = the coarse system's solution for the residual F(x[n-1]) - x[n]. */
ps_status ps_system_correction(ps_window *window, ps_hierarchy *hierarchy, const ps_vector *x,
                               bool forced, ps_vector *out);

typedef struct {
    double peak, change;
    bool small; /* every slice's change is within the tolerance */
} ps_outcome;

enum { PS_SYSTEM_SQUARES = 5 };

/* Gathers, swaps `next` with the window's ends, and notes and reports iteration k. `work` has room
 * for PS_SYSTEM_SQUARES numbers per slice. */
ps_status ps_system_accept(ps_window *window, ps_vector *next, int k, double *work,
                           ps_outcome *outcome);

/* Whether `sweeps` of the fine propagator in each of k iterations have made every slice exact, to
 * this goal. */
bool ps_system_is_exact(const ps_window *window, int sweeps, int k, double goal);

/* Notes that the window ends with iteration k. */
void ps_system_finish(ps_window *window, int k, bool converged);

#endif
