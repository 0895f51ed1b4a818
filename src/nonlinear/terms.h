/* The source, the enthalpy and their derivatives, on lines of nodes with given values of u. With
 * several unknowns, the source's derivatives are left to nonlinear/kinetics.h. */
#ifndef PS_NONLINEAR_TERMS_H
#define PS_NONLINEAR_TERMS_H

#include "space/region.h"

enum { PS_SOURCE_TERM, PS_SLOPE_TERM, PS_HEAT_TERM, PS_CAPACITY_TERM, PS_NODE_TERMS };

/* A line of each unknown. */
typedef struct {
    double *values;
    size_t part_size;
} ps_rows;

static inline double *ps_row_in(ps_rows rows, int unknown)
{
    return rows.values + (size_t)unknown * rows.part_size;
}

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
ps_row ps_node_term(const ps_node_terms *terms, int which, ps_site at, double t, ps_rows u);

/* The same for another evaluator of this or a later unknown's terms. */
ps_row ps_evaluate_at_nodes(const ps_node_terms *terms, ps_evaluator *evaluator, ps_site at,
                            double t, ps_rows u);

#endif
