/* Where an iterative solve starts, and when it ends.
 *
 * Steps in time ask for much the same solution again and again, so a solve starts from the best
 * combination of the last few (Fischer, 1998). It ends when the size of its last update, and how
 * fast the updates fall, put the error within the goal. */
#ifndef PS_MULTIGRID_PROGRESS_H
#define PS_MULTIGRID_PROGRESS_H

#include "base/scope.h"

enum { PS_KEPT_SOLUTIONS = 4 };

/* The products of the kept solutions through A; 0 for an empty slot. */
typedef struct {
    double products[PS_KEPT_SOLUTIONS][PS_KEPT_SOLUTIONS];
    int newest;
} ps_gram;

static inline bool ps_gram_holds(const ps_gram *gram, int slot)
{
    return gram->products[slot][slot] > 0;
}

/* Finds the weights of the guess from each solution's product with the right-hand side. One that
 * differs from newer ones by under `rounding` of its energy is left out. */
void ps_gram_project(const ps_gram *gram, const double *products, double rounding, double *weights);

/* Empties the oldest slot, which becomes the newest, and returns it. */
int ps_gram_take_slot(ps_gram *gram);

/* Takes the newest solution's products with all. With NULL, it is dropped. */
void ps_gram_keep(ps_gram *gram, const double *products);

/* The error that is small enough at every node: the larger of the two. */
typedef struct {
    double absolute, relative; /* the second to the largest |x| */
} ps_goal;

double ps_goal_for(ps_goal goal, double size);

typedef struct {
    double contraction; /* the slowest that updates have fallen lately, over several solves */
    double update;      /* the last; 0 at the start of a solve */
} ps_decline;

#define PS_FIRST_DECLINE ((ps_decline){0.5, 0})

/* Estimates the largest error that is left after an update of this size. */
double ps_error_after(ps_decline *decline, double update);

#endif
