/* One unknown's part in an iteration of Newton's method, for the stage
 *     heat(u) - shift * inflow(t, u) = target.
 *
 * Its matrix is the part of the Jacobian that the linear solvers take: the links as they stand, and
 * all derivatives on the diagonal. Where an update would carry a node across a peak of its
 * capacity, the node takes the heat that was meant for it, and not the temperature. Calls use the
 * last evaluation of the equation, and are collective over the strip axis. */
#ifndef PS_NONLINEAR_CORRECTION_H
#define PS_NONLINEAR_CORRECTION_H

#include "nonlinear/equation.h"
#include "nonlinear/matrix.h"

typedef struct {
    ps_equation *equation;
    ps_matrix matrix;

    /* Arrays over the nodes. The scales are 1 over the matrix's diagonal, and 0 where u is given.
     */
    double *target, *scales, *mark;
    ps_vector update;
    double *lines;       /* some for each thread */
    double *column_sums; /* some for each column */
} ps_correction;

/* Local. It must not move afterward. `update` is its part of that vector. */
ps_status ps_correction_create(ps_scope *scope, ps_system system, const ps_solver *kind,
                               ps_equation *equation, ps_vector update, ps_correction *c);

static inline bool ps_has_latent_heat(const ps_correction *c)
{
    return c->equation->terms.evaluators[PS_HEAT_TERM];
}

/* target = keep * target + of_heat * heat + of_inflow * inflow */
void ps_correction_target(ps_correction *c, double keep, double of_heat, double of_inflow);

/* Puts the right-hand side into `update`. It makes a new matrix if that is stale, or if the shift
 * or the diagonal has moved far. One that is singular belongs to a step that is too long. */
ps_status ps_correction_prepare(ps_correction *c, double shift, bool is_stale, bool *is_new);

/* Local. Makes a change of u on a row of the box into a right-hand side. */
void ps_correction_weigh(const ps_correction *c, ps_site at, double *row);

/* The largest entries of an update and of its result. With latent heat, sums of absolute values: of
 * the heat in the update, of what the stage moves, and of all. */
typedef struct {
    double size, largest;
    double heat_update, heat_moved, heat;
} ps_update;

ps_update ps_correction_apply(ps_correction *c, ps_vector u);

/* Takes back half of the update. */
void ps_correction_halve(ps_correction *c, ps_vector u);

/* The first notes the heat that a stage has moved. The second writes how much more a later stage
 * has, as a right-hand side. */
void ps_correction_mark(ps_correction *c);
void ps_correction_compare(ps_correction *c, ps_vector out);

/* This rank's part of the inflow. */
ps_gain ps_correction_rates(const ps_correction *c);

#endif
