/* The inside of a propagator, shared by its construction and its schemes. */
#ifndef PS_TIME_STEPPER_H
#define PS_TIME_STEPPER_H

#include "space/forcing.h"
#include "time/propagator.h"

/* What each state of a batch needs. */
typedef struct {
    ps_vector own;       /* room to work in, if the state itself has too little */
    ps_vector predictor; /* hv: U + (Y_0 - U) / 2 */
    ps_moment *now, *next;
    ps_load *whole_load, *term_loads[PS_MOST_TERMS];
} ps_member;

struct ps_propagator {
    ps_recipe recipe;
    const ps_space *space;
    ps_patch *patch;
    ps_split split;
    double tau, theta;

    ps_linear *solvers[PS_MOST_TERMS];
    ps_forcing *forcings[PS_MOST_TERMS], *whole_forcing;

    /* Between steps, u lies as the last stage leaves it. to_stage[j] comes from the stage before;
     * to_stencil gives a rank all the columns that it works on, and a halo. */
    ps_transfer *from_home, *to_home, *to_stage[PS_MOST_TERMS], *to_stencil;

    ps_member members[PS_LARGEST_BATCH];
    ps_vector u[PS_LARGEST_BATCH], increment[PS_LARGEST_BATCH];
    int count;
    bool forced;
};

/* Collective over the strip axis. One step of u, between each member's two moments. */
ps_status ps_scheme_step(const ps_propagator *p);

#endif
