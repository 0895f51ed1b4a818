/* The links of a coarse level, laid out for Gauss-Seidel sweeps.
 *
 * Swept in their own order, nodes would each wait for the one before, and every loop over links
 * would end at a surprise. So a stretch of nodes is sorted by colour and by the number of links,
 * and four of them at a time are relaxed together. Links to ghosts, or within such a group, count
 * as later. */
#ifndef PS_MULTIGRID_ROWS_H
#define PS_MULTIGRID_ROWS_H

#include "multigrid/graph.h"

enum { PS_GROUP = 4 };
enum { PS_EARLIER, PS_LATER };

/* One link of each row of a group. Padding has the weight 0, and leads to node -1. */
typedef struct {
    int to[PS_GROUP];
    float weight[PS_GROUP];
} ps_links;

typedef struct {
    double inverse[PS_GROUP]; /* of the diagonal */
    int node[PS_GROUP];       /* or -1 */
    int counts[2];            /* of its earlier and its later links */
} ps_row_group;

typedef struct {
    int count;
    ps_row_group *groups;
    ps_links *links[2]; /* group after group */
    size_t link_counts[2];
} ps_rows;

ps_status ps_rows_create(ps_scope *scope, const ps_graph *graph, ps_rows *rows);

/* Sets the inverses for an excess of  anchors + factor * masses. */
void ps_rows_shift(const ps_rows *rows, const float *anchors, double factor, const float *masses);

/* Vectors have an entry -1 in all of these. */

/* With `change` NULL, x starts from 0, and so is its own change. */
void ps_sweep_forward(const ps_rows *rows, const double *b, double *x, double *change);
void ps_sweep_back(const ps_rows *rows, const double *b, double *x);

/* Adds each node's residual after a forward sweep to the entry of `totals` that `coarse` names. */
void ps_restrict_residual(const ps_rows *rows, const double *change, const int *coarse,
                          double *totals);

#endif
