/* The sources of all unknowns, and their Jacobian, on lines of nodes. What the formulas share is
 * computed once, and derivatives that are 0 as written cost nothing. Results are for each volume,
 * and valid until the thread's next call. */
#ifndef PS_NONLINEAR_KINETICS_H
#define PS_NONLINEAR_KINETICS_H

#include "nonlinear/terms.h"

typedef struct {
    const ps_node_terms *terms;
    int count, entry_count;
    unsigned used[PS_MOST_UNKNOWNS]; /* as in ps_node_systems */
    bool uses_time;
    ps_evaluator **sources, **slopes; /* for each thread */
    ps_row *entries;                  /* likewise */
} ps_kinetics;

/* On the lines of the first unknown's terms. */
ps_status ps_kinetics_create(ps_scope *scope, const ps_node_terms *terms, ps_kinetics *kinetics);

void ps_kinetics_sources(const ps_kinetics *kinetics, ps_site at, double t, ps_rows u,
                         ps_row *sources);

/* The entries that are used, row by row. */
const ps_row *ps_kinetics_slopes(const ps_kinetics *kinetics, ps_site at, double t, ps_rows u);

/* The place of an entry among those, or -1. */
int ps_kinetics_entry(const ps_kinetics *kinetics, int row, int column);

#endif
