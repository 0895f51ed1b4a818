/* The source, the enthalpy and their derivatives, on lines of nodes with given values of u. */
#ifndef PS_NONLINEAR_TERMS_H
#define PS_NONLINEAR_TERMS_H

#include "space/region.h"

enum { PS_SOURCE_TERM, PS_SLOPE_TERM, PS_HEAT_TERM, PS_CAPACITY_TERM, PS_NODE_TERMS };

/* A line is named by the site at which it begins, with k from the box's corner. */
typedef struct {
    const ps_space *space;
    ps_box box;
    int axis;       /* of the lines */
    ps_shape lines; /* and of the tables */

    ps_evaluator **evaluators[PS_NODE_TERMS]; /* for each thread; NULL if the term is 0 */
    ps_table volumes, masses, reactions;      /* V, and W and C of the materials */
    ps_table free;                            /* 1 at the nodes of the body that are not fixed */
    ps_table cell_weights[PS_CELLS_AROUND];   /* without rows unless a term has edges */
} ps_node_terms;

/* For the nodes of a box. Its lines lie along y; or in 1D, there may be one along x. */
ps_status ps_node_terms_create(ps_scope *scope, const ps_region *region, ps_box box, int axis,
                               ps_node_terms *terms);

/* One for each thread, on those lines or on the cells around them. */
ps_status ps_line_evaluators(ps_scope *scope, const ps_node_terms *terms, const ps_formula *formula,
                             ps_evaluator ***evaluators);

ps_line ps_line_of(const ps_node_terms *terms, ps_site at);

/* For each volume. The result is valid until the thread's next call for that term. */
ps_row ps_node_term(const ps_node_terms *terms, int which, ps_site at, double t, const double *u);

#endif
