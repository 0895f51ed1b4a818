/* hypre, used as well as we know how, in the place of our multigrid.
 *
 * build/parasplit-peer is the program with this solver under the name `aggregation`. So the peer
 * has our assembly, steps, tolerance, test for the end and projected guesses, and keeps its set-up.
 * Only the matrix and the preconditioner are hypre's. It runs on one rank, without periodic axes.
 *
 * PEER="pfmg RELAXATION COARSE_OPERATOR SWEEPS SKIP" or "boomeramg STRENGTH% AGGRESSIVE_LEVELS
 * INTERPOLATION_ENTRIES" selects them, with hypre's own numbers. */
#ifndef PEER_H
#define PEER_H

#include "linear/linear.h"

enum { PEER_SETTINGS = 4 };

/* One of hypre's vectors, and its values. */
typedef struct {
    void *handle;
    double *values;
} peer_vector;

typedef struct peer_matrix {
    const ps_system *system;
    int settings[PEER_SETTINGS];
    double *masses; /* of the box's nodes; 0 outside the body */
    int *places;    /* of each of those in a vector */
    size_t size;    /* of a vector */
    void *grid, *matrix, *cycle;
} peer_matrix;

typedef struct {
    const char *name;
    void (*lay_out)(peer_matrix *m); /* sets the places, the size and the grid */
    peer_vector (*vector)(const peer_matrix *m);
    /* Replaces the matrix and its cycle. `row` has room for a line of it. */
    void (*assemble)(peer_matrix *m, const ps_operator *op, double shift, double *row,
                     const peer_vector *two);
    void (*apply)(const peer_matrix *m, peer_vector x, peer_vector image);
    void (*cycle)(const peer_matrix *m, peer_vector r, peer_vector z);
} peer_interface;

extern const peer_interface peer_pfmg, peer_boomeramg;

#endif
