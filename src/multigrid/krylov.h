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
    ps_lattice lattice;
    ps_level *levels;
    int *coarse; /* the coarse node of each red one */
    double first_shift;

    float *r, *p, *solutions[PS_KEPT_SOLUTIONS];
    float *z;       /* the cycle on r; and then A p */
    float *scratch; /* a column for each part */
    ps_gram gram;
    ps_decline decline;
    bool fits;     /* the range of floats */
    bool v_cycles; /* a W-cycle was not definite */
    double *column_scales;
    ps_partial *partials;

    /* Of the pass that is running. */
    float *x, alpha, beta;
    bool begins; /* x is still to be guessed, and r to be scaled */
    double guess[PS_KEPT_SOLUTIONS], scale;
} ps_krylov;

/* Local. */
ps_status ps_krylov_create(ps_scope *scope, const ps_region *region, const ps_stage *stage,
                           ps_krylov *krylov);

/* Collective. The scope owns the coarse levels. */
ps_status ps_krylov_assemble(ps_scope *scope, ps_krylov *krylov, const ps_operator *op,
                             double shift);

/* Collective. */
void ps_krylov_shift(ps_krylov *krylov, double shift);

/* Takes column i of the right-hand side, with `part` the one that has it. It is multiplied by W, in
 * place. */
void ps_krylov_load(ps_krylov *krylov, int part, int i, double *column);

typedef struct {
    enum { PS_REACHED, PS_AT_ROUNDING, PS_STALLED } outcome;
    int iterations;
    double size; /* about the largest |x| */
} ps_convergence;

/* Collective. Solves for the columns that were loaded. A correction to a solution starts from 0,
 * and is no guess for later solves. */
ps_convergence ps_krylov_solve(ps_krylov *krylov, double shift, ps_goal goal, bool is_correction);

/* Row k of column i of the solution. */
void ps_krylov_read(const ps_krylov *krylov, ps_site at, double *row);

#endif
