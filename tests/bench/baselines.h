/* What people use instead of parasplit, each timed on one core. They print "name seconds" lines. */
#ifndef BASELINES_H
#define BASELINES_H

#include "base/scope.h"

/* The implicit Euler step of the paper's problems: 1/400 on the unit square, u = 0 on its edge. */
#define STEP (1.0 / 400)

typedef struct {
    int cells;
    bool tensor; /* the D of tensor.ini, or else the identity */
} problem;

/* The entry of I + STEP A between the inner node (i, j) and the node (i + di, j + dj). */
double matrix_entry(problem p, int i, int j, int di, int dj);

/* The shape of the source, and of the solution, at a node. */
double mode(problem p, int i, int j);

/* The shortest of several calls: noise only ever adds time. */
double best_seconds(int repeats, void (*work)(void *), void *context);

ps_status time_cholmod(ps_scope *scope, problem p);
ps_status time_pfmg(ps_scope *scope, problem p);

#endif
