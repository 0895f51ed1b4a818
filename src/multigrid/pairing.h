/* Coarsening by pairs, after Notay (2010): a few passes each merge nodes two by two.
 *
 * Two nodes merge only if the smoother can remove an error that differs between them. That is so if
 * their edge is not much weaker than the harmonic sum of their diagonals. So an aggregate never
 * spans a wall, a gap or a jump, and thin cells merge across their short side only. Among good
 * partners a node prefers the one that makes boxes of 2 x 2 x 2, which keep the stencil small.
 *
 * Summed edges would make each level twice too stiff. So an edge is put in series with the part of
 * a pair's inner edge that now lies before the pair's centre, as a grid of twice the spacing would.
 */
#ifndef PS_MULTIGRID_PAIRING_H
#define PS_MULTIGRID_PAIRING_H

#include "multigrid/graph.h"

typedef struct {
    int axis;         /* to prefer */
    double worst;     /* ratio of the harmonic sum to the edge that a pair may have */
    bool is_first;    /* of its level: a node may then take its best edge, however weak all are */
    bool keeps_boxes; /* even if that leaves more nodes single */
} ps_pairing_rule;

/* Collective. maps[p][n] becomes the coarse node of node n of part p, or -1 for one that its level
 * solves alone. The scope owns the coarse parts and the maps. */
ps_status ps_pair_up(ps_scope *scope, const ps_team *team, const ps_graph *fine,
                     ps_pairing_rule rule, ps_graph *coarse, int **maps);

#endif
