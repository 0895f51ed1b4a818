/* One pass over the coefficients, which checks them and finds the problem's structure. What it
 * finds for any unknown holds for the problem. */
#ifndef PS_SPACE_SURVEY_H
#define PS_SPACE_SURVEY_H

#include "case/case.h"

typedef struct {
    bool mixed;         /* D has an off-diagonal entry that is not zero */
    bool masked;        /* some cell lies outside the domain */
    bool has_contacts;  /* cells of it touch only at a corner or along an edge */
    bool reacts;        /* the reaction is not 0 in all of it */
    bool flows;         /* v is not 0, so the operator is not symmetric */
    bool outruns_grid;  /* a cell's Peclet number is over 2, so central differences would wiggle */
    bool transformable; /* sines and cosines in y and z diagonalise every term of a strip split */
    unsigned varies;    /* bit a: some coefficient, or the grid, varies along axis a */
    double volume;
    double filled;         /* the share of the cells that lie in the body */
    double new_rows;       /* the share of the rows along y that tables must store */
    double jump;           /* the largest ratio of capacity or D between neighbouring cells */
    double capacity_ratio; /* of the largest to the least */
    double diffusivity;    /* the largest diagonal entry of D over the capacity */
    double growth_rate;    /* the largest -reaction / capacity, or 0 */
    double speed;          /* the largest component of v over the capacity */
    double peclet;         /* over the distance that the flow covers in the run */
} ps_survey;

/* Collective. Also sets each field's checksum. */
ps_status ps_survey_take(ps_scope *scope, MPI_Comm comm, const ps_case *problem,
                         const ps_kernels *kernels, ps_survey *survey);

/* Waves then travel far before they fade, and a coarse propagator gets their phase wrong. */
static inline bool ps_flow_dominates(const ps_survey *survey)
{
    return survey->peclet > 30;
}

/* A bound on the rates of diffusion and flow, per time: the largest row sum of a cell's stencil. */
double ps_fastest_rate(const ps_grid *grid, const ps_survey *survey);

/* 1 over the time that diffusion or the flow takes across the box. */
double ps_crossing_rate(const ps_grid *grid, const ps_survey *survey);

#endif
