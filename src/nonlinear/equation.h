/* The equation of a problem that is not linear, node by node:   d heat / dt = inflow.
 *
 * The heat is V times the enthalpy, so what is conserved is exact however sharply the capacity
 * peaks. D is taken in each cell at the mean of its corners, and the links follow from it as in a
 * linear problem. It works on lines of all distinct nodes, fixed ones too, so those need no path of
 * their own. In 1D all of a rank's nodes form one line. */
#ifndef PS_NONLINEAR_EQUATION_H
#define PS_NONLINEAR_EQUATION_H

#include "nonlinear/terms.h"
#include "space/forcing.h"
#include "space/operator.h"

/* What is wrong with the last evaluation. */
typedef struct {
    const ps_case *unknown;
    const char *section, *key; /* NULL if nothing is */
    ps_line at;
    double u, value;
} ps_fault;

typedef struct {
    const ps_space *space;
    ps_region frozen; /* with D of the last evaluation */
    ps_range columns;
    ps_node_terms terms;
    bool with_fixed; /* the source counts at fixed nodes too */
    int ny, nz, threads;
    ptrdiff_t stride, origin; /* in an array: from row to row, and of the first node */
    size_t padded, room;      /* of a line; and of scratch memory for one */

    /* Arrays over the nodes, with a column more on either side. The capacity is the derivative of
     * the heat, and the slope that of the source and of fluxes that are not linear. */
    double *u, *heat, *inflow, *capacity, *slope;
    ps_rows unknowns;                           /* the arrays u of all */
    double *data, *entry_values, *entry_slopes; /* of the surface */
    double t, data_time;
    double supplied; /* by sources to this rank's nodes, per time */

    int link_count;
    ps_offset offsets[PS_MOST_LINKS];
    ps_table links[PS_MOST_LINKS]; /* without rows if D or v varies */
    ps_evaluator **materials[PS_MATERIALS], **group_slopes;
    const char *material_keys[PS_MATERIALS];
    double *mask; /* of the cells of a line along x */
    double *scratch, *column_supplies;
    ps_fault *faults; /* one for each thread */
    unsigned parts;
    bool has_capacity; /* it was evaluated once */
} ps_equation;

/* Local. For these node columns of a region. `first` is the first unknown's, and may be this one.
 */
ps_status ps_equation_create(ps_scope *scope, const ps_region *region, ps_range columns,
                             const ps_equation *first, ps_equation *equation);

ps_status ps_node_array(ps_scope *scope, const ps_equation *equation, double **array);

/* The row of column i at node k along z. Entries -1 and ny exist. */
static inline double *ps_node_row(const ps_equation *e, double *array, int i, int k)
{
    return array + e->origin + ((ptrdiff_t)(i - e->columns.begin) * e->nz + k) * e->stride;
}

static inline double *ps_node_line(const ps_equation *e, double *array, ps_site at)
{
    return ps_node_row(e, array, at.i, at.k);
}

static inline ps_rows ps_unknowns_on(const ps_equation *e, ps_site at)
{
    return (ps_rows){ps_node_line(e, e->unknowns.values, at), e->unknowns.part_size};
}

/* Rows of `room` values for each thread. */
enum { PS_SCRATCH_ROWS = PS_MOST_LINKS + 2 };

static inline double *ps_scratch_row(const ps_equation *e, int thread, int row)
{
    return e->scratch + (size_t)(thread * PS_SCRATCH_ROWS + row) * e->room;
}

static inline bool ps_links_vary(const ps_equation *e)
{
    const ps_varying *v = &e->space->problem->varying;
    return v->material[PS_D11] || v->material[PS_V1];
}

/* Its capacity uses other unknowns. The heat is then W u, and grows by W / capacity of the inflow.
 */
static inline bool ps_has_coupled_capacity(const ps_equation *e)
{
    return e->space->problem->varying.material[PS_CAPACITY];
}

/* Copy between a line and those of its nodes that are unknowns of a vector. */
void ps_line_read(const ps_equation *e, ps_vector from, ps_site at, double *line);
void ps_line_write(const ps_equation *e, const double *line, ps_site at, ps_vector to);

/* Along a periodic y, fills the entries beyond the ends of each row. */
void ps_wrap_lines(const ps_equation *e, double *array, ps_range columns);

static inline double *ps_node_of(const ps_equation *e, double *array, const int *node)
{
    return ps_node_row(e, array, node[PS_X], node[PS_Z]) + node[PS_Y];
}

static inline ps_range ps_cells_around(const ps_equation *e)
{
    const ps_grid *grid = e->space->grid;
    return ps_clip(grid, PS_X, (ps_range){e->columns.begin - 1, e->columns.end}, grid->cells[PS_X]);
}

/* For one of the links, with the materials as they stand: its weights, and as in space/cells.h. */
void ps_line_links(const ps_equation *e, int link, ps_site at, double *out);
void ps_line_conductances(const ps_equation *e, int link, ps_site at, double *out);
void ps_line_fluxes(const ps_equation *e, int material, int link, ps_site at, double *out);

/* Local. Takes its part of a state, whose halo must be up to date, and the fixed values at time t.
 */
void ps_equation_load(ps_equation *equation, ps_vector state, double t);

/* Local. Evaluates some parts at what all unknowns have loaded. Returns the first fault, or NULL.
 */
enum { PS_HEAT = 1, PS_INFLOW = 2, PS_SLOPES = 4 };
const ps_fault *ps_equation_evaluate(ps_equation *equation, unsigned parts);

/* What the last evaluation gave an entry of the surface that does not fix u. */
static inline double ps_entry_inflow(const ps_equation *e, int number)
{
    const ps_entry *entry = &e->frozen.surface.entries[number];
    return entry->area * (e->data[number] - entry->transfer * *ps_node_of(e, e->u, entry->node));
}

#endif
