/* The nodes at which a rank's boundary data and point sources act.
 *
 * An entry is a node's portion of some facets, or its share of a point source. All data at one time
 * is a vector with a value for each entry. Entries that share a formula form a group, which is
 * evaluated along runs of neighbouring nodes. Facets that are only insulated have no entries. */
#ifndef PS_SPACE_SURFACE_H
#define PS_SPACE_SURFACE_H

#include "formula/evaluate.h"
#include "space/integrals.h"

enum { PS_FREE = -1, PS_SHARED = -1, PS_POINT_SOURCE = -1 };

typedef struct {
    int node[PS_AXES];
    int fixed;       /* the node's number among the fixed ones, or PS_FREE */
    int run;         /* the length of the run that begins here, or 0 */
    double area;     /* of a point source, its weight */
    double transfer; /* where the value is not fixed, the inflow is area * (data - transfer * u) */
} ps_entry;

typedef struct {
    int owner, face; /* or PS_POINT_SOURCE, and PS_IN_VOLUME */
    bool fixes_value;
    ps_range entries;
    const ps_formula *data;
    ps_evaluator *evaluator; /* NULL if the data is zero */
    int axis;                /* of its runs */
    double *weights;         /* [cell around the node][entry]; NULL if the data has no edges */
} ps_group;

typedef struct {
    int node[PS_AXES];
    int entry;   /* that gives its value: the last owner's */
    int owner;   /* or PS_SHARED */
    double area; /* of the facets that fix it */
} ps_fixed_node;

typedef struct {
    const ps_grid *grid;
    ps_range columns;
    int group_count, entry_count, fixed_count;
    ps_group *groups;
    ps_entry *entries;
    ps_fixed_node *fixed; /* by x, then z, then y */
    int *line_starts;     /* in `fixed` */
    bool fixes_unknowns;  /* some fixed nodes lie in the box of the unknowns */
    bool *has_facets;     /* for each owner */
} ps_surface;

/* On these node columns, which `cells` must cover. Refuses a point source outside the body. */
ps_status ps_surface_create(ps_scope *scope, const ps_cells *cells, ps_range columns,
                            ps_surface *surface);

/* The fixed nodes of a line along y; none if it is beyond the grid or the columns. */
ps_range ps_fixed_in_line(const ps_surface *surface, int i, int k);

/* The number of a fixed node, or PS_FREE. */
int ps_fixed_at(const ps_surface *surface, const int *node);

/* Writes 0 to the fixed nodes among these. */
void ps_clear_fixed(const ps_surface *surface, ps_nodes nodes, double *values);

/* The run of a group's nodes that begins with this entry. */
ps_line ps_run_at(const ps_surface *surface, const ps_group *group, int entry, double t);

/* For a formula of a boundary, on the runs of a group. */
ps_status ps_group_evaluator(ps_scope *scope, const ps_kernels *kernels, const ps_surface *surface,
                             const ps_group *group, const ps_formula *formula,
                             ps_evaluator **evaluator);

static inline size_t ps_entries_size(const ps_surface *surface)
{
    return (size_t)surface->entry_count + PS_LANES;
}

/* Writes to `values` at the group's entries. `u` is at all entries too, with a part of that size
 * for each unknown; or NULL. */
void ps_group_sample(const ps_surface *surface, const ps_group *group, ps_evaluator *evaluator,
                     double t, const double *u, double *values);

/* Samples all data that does not use u. Unless `values` is new, it keeps what does not depend on t.
 */
void ps_surface_sample(const ps_surface *surface, double t, bool is_new, double *values);

#endif
