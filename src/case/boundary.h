/* Boundaries: the sections of a case that own facets, and the kinds of condition on them.
 *
 * A kind either fixes u, or sets the inflow per area as  data - transfer * u. The rest of the
 * program knows only those two forms. */
#ifndef PS_CASE_BOUNDARY_H
#define PS_CASE_BOUNDARY_H

#include "case/variant.h"
#include "formula/formula.h"

/* Where a facet can lie: on a face of the box, or on the edge of the mask. */
enum { PS_MASK_EDGE = PS_FACES, PS_PLACES };

typedef struct ps_boundary ps_boundary;

typedef struct {
    ps_variant variant;
    bool fixes_value;
    const char *own_keys;     /* those that suggest this kind, with spaces */
    const char *required_key; /* or NULL */
    /* The value of u, or else the inflow without its linear part. */
    ps_formula *(*data)(ps_formulas *store, const ps_boundary *boundary);
} ps_boundary_kind;

struct ps_boundary {
    const ps_boundary_kind *kind;
    ps_formula *value, *flux, *transfer, *ambient;
    const char *section, *name;
    bool is_patch;
    unsigned places;   /* a bit for each that it may own facets in */
    ps_formula *where; /* NULL if it owns all of them */

    /* The kind's data, and transfer, as means over the cells around a node. They depend on the side
     * of its cell that a facet is, and are NULL for a side on which it owns none. */
    ps_formula *node_data[PS_FACES], *node_transfer[PS_FACES];
    ps_formula *node_slope[PS_FACES]; /* of the data by u, if it uses that */
};

const ps_variant *ps_boundary_kind_row(int number);

/* The face of the box that holds all its facets, or -1. */
int ps_only_face(const ps_boundary *boundary);

/* Whether it asks for anything but insulation, which every facet has anyway. */
bool ps_boundary_acts(const ps_boundary *boundary);

#endif
