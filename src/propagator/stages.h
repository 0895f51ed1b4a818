/* The parts that a scheme's step is made of. Each works on all the members of a batch and on all
 * unknowns, and is collective over the strip axis.
 *
 * A sweep solves the systems  (I + shift L_j) Y_j = Y_{j-1} + load_j  for j = 1 ... M, in place.
 * All other work is fused into it, and done on each row while that is in cache. */
#ifndef PS_PROPAGATOR_STAGES_H
#define PS_PROPAGATOR_STAGES_H

#include "propagator/stepper.h"

typedef struct {
    bool loaded; /* each stage adds its term's load */
    /* With a scale of 0, the sweep solves for u. Else it solves for the increment, from
     * Y_0 = whole load - scale L u, and adds that to u. `adjust` may change each row of Y_0. */
    double scale;
    void (*adjust)(const ps_stepper *stepper, int m, ps_site at, double *row);
    bool knows_whole; /* `adjust` forms Y_0 without help, from the increment of the last sweep */
    /* The shares of Y_0, before it is adjusted, and of the stages in the result of the whole step.
     * The balance counts them so. */
    double whole_share, stage_share;
} ps_sweep;

ps_status ps_run_sweep(const ps_stepper *stepper, ps_sweep sweep);

/* Only writes Y_0. */
void ps_begin_sweep(const ps_stepper *stepper, ps_sweep sweep);

/* Solves one stage's system for each increment, or with PS_ALL_STAGES one after the other. */
enum { PS_ALL_STAGES = -1 };
ps_status ps_solve_stage(const ps_stepper *stepper, int stage);

/* For the balance: notes what some columns of u lose; and adds all that was noted, and the gain
 * from loads, to a member's account. */
void ps_count_loss(const ps_stepper *stepper, int m, double weight, const ps_functional *losses,
                   ps_vector u, ps_range columns);
void ps_count_gain(const ps_stepper *stepper, int m, ps_gain from_loads);

/* Set the load of each term, or of the whole, to  at_end b(t') + at_start b(t),  for a step from t
 * to t'. */
void ps_set_term_loads(const ps_stepper *stepper, double at_end, double at_start);
void ps_set_whole_load(const ps_stepper *stepper, double at_end, double at_start);

/* The Douglas stages, for the increments D_j = Y_j - U:
 *     D_0 = tau F(t, U),   (I + theta tau L_j) D_j = D_{j-1} + theta tau (b_j(t') - b_j(t)).
 * So F is evaluated once, whole, and never term by term. It sets the loads and the scale. */
ps_status ps_douglas_sweep(const ps_stepper *stepper, ps_sweep sweep);

#endif
