/* Data with sharp edges, as a mean over the cells around each node.
 *
 * A source, flux or initial state belongs to nodes, but its edges belong to cells, as those of the
 * coefficients do. So each cell around a node gives its own value: that of the formula at the node,
 * as seen from inside the cell. Edges on grid lines then have exact totals, and a smooth formula
 * stays as it is. Where an edge passes between the node and a cell's centre, the cell gives the
 * value at its centre instead, which is what decides its material too. */
#ifndef PS_FORMULA_AVERAGE_H
#define PS_FORMULA_AVERAGE_H

#include "formula/formula.h"

enum { PS_IN_VOLUME = -1 };

typedef struct {
    int dims;
    int face;         /* that the nodes lie on, or PS_IN_VOLUME */
    bool fields_only; /* tests stay at the node, as a fixed value needs */
    ps_formula *const *coefficients;
    int coefficient_count;
} ps_averaging;

/* Replaces *formula, if it has edges, by one for ps_evaluate_average. */
ps_status ps_average_over_cells(ps_formulas *store, const ps_averaging *how, ps_formula **formula);

#endif
