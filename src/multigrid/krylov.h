/* Conjugate gradients on the lattice, with one multigrid cycle as the preconditioner. The cycle
 * takes two red-black sweeps each way. */
#ifndef PS_MULTIGRID_KRYLOV_H
#define PS_MULTIGRID_KRYLOV_H

#include "multigrid/lattice.h"
#include "multigrid/levels.h"
#include "multigrid/progress.h"

/* What a part adds to sums over all nodes. */
typedef struct {
    double dots[PS_KEPT_SOLUTIONS], largest;
    char apart[128]; /* from the next thread's */
} ps_partial;

typedef struct {
    enum { PS_STALLED, PS_REACHED, PS_AT_ROUNDING } outcome;
    int iterations;
    double size; /* about the largest |x| */
} ps_convergence;

/* One of the systems that are solved together. It keeps its own solutions for guesses. */
typedef struct {
    float *r, *p, *solutions[PS_KEPT_SOLUTIONS];
    float *z;       /* the cycle on r; and then A p */
    float *scratch; /* a column for each part */
    ps_gram gram;
    ps_decline decline;
    double *column_scales;
    ps_partial *partials;

    /* Of the solve that is running. */
    float *x, alpha, beta;
    double guess[PS_KEPT_SOLUTIONS], scale;
    double product; /* z . r */
    ps_convergence result;
} ps_lane;

typedef struct {
    int count;
    ps_lane *at[PS_FLOAT_LANES];
} ps_lanes;

typedef struct {
    ps_lattice lattice;
    ps_level *levels;
    int *coarse; /* the coarse node of each red one */
    double first_shift;
    bool fits;     /* the range of floats */
    bool v_cycles; /* a W-cycle was not definite */
    int lane_count;
    ps_lane lanes[PS_FLOAT_LANES];
} ps_krylov;

/* Local. */
ps_status ps_krylov_create(ps_scope *scope, const ps_region *region, const ps_stage *stage,
                           int lanes, ps_krylov *krylov);

/* Collective. The scope owns the coarse levels. */
ps_status ps_krylov_assemble(ps_scope *scope, ps_krylov *krylov, const ps_operator *op,
                             double shift);

/* Collective. */
void ps_krylov_shift(ps_krylov *krylov, double shift);

/* Takes a column of the right-hand side, from the part that has it. It is multiplied by W, in
 * place. */
void ps_krylov_load(const ps_krylov *krylov, ps_lane *lane, int part, int i, double *column);

/* Drops what was loaded. */
void ps_krylov_unload(const ps_krylov *krylov, const ps_lane *lane);

/* Collective. Solves for the columns that were loaded, and sets each lane's result. A correction to
 * a solution starts from 0, and is no guess for later solves. */
void ps_krylov_solve(ps_krylov *krylov, ps_lanes lanes, double shift, ps_goal goal,
                     bool is_correction);

/* A row of the solution. */
void ps_krylov_read(const ps_krylov *krylov, const ps_lane *lane, ps_site at, double *row);

#endif
