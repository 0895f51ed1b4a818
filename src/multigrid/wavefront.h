/* Several steps over all columns, in one pass through memory.
 *
 * A step on a column may read what the step before it left in the two neighbouring columns. So each
 * follows one column behind the last, while the data is still in cache. Near its ends a part must
 * wait for its neighbours, and finishes the steps one after the other. The result is the same on
 * any layout. */
#ifndef PS_MULTIGRID_WAVEFRONT_H
#define PS_MULTIGRID_WAVEFRONT_H

#include "multigrid/lattice.h"

typedef struct {
    void (*run)(void *context, int part, int column);
    /* What it reads of the neighbouring columns; the first step reads nothing. */
    float *const *vectors; /* PS_FLOAT_LANES of them; the last may be NULL */
    int colour;
} ps_column_step;

/* Collective over the neighbours. */
void ps_run_wavefront(const ps_lattice *lattice, const ps_column_step *steps, int count,
                      void *context);

#endif
