/* The finest level of the multigrid, in single precision: the symmetric system
 *     (W / shift + W L) x = W r / shift,
 * in units that make its largest link 1.
 *
 * Within a column, node (j, k) has the number j + k * length, and the length is odd. So all
 * neighbours of an even node are odd, at fixed distances. A column stores its even nodes and then
 * its odd ones, and a red-black sweep is one loop without idle lanes. It skips the blocks that the
 * mask leaves out.
 *
 * Two colours need an even period. An odd one gets a node without mass in the middle of the link
 * across its seam, which changes no solution. */
#ifndef PS_MULTIGRID_LATTICE_H
#define PS_MULTIGRID_LATTICE_H

#include "multigrid/graph.h"
#include "space/operator.h"

enum { PS_RED, PS_BLACK };

/* One direction of a link across the seam of a periodic y or z. */
typedef struct {
    int node, other;
    float weight;
    float diagonal; /* of the node, without this link and the later ones */
} ps_seam_link;

typedef struct {
    const ps_space *space;
    const ps_float_kernels *kernels;
    ps_team team;
    ps_range unknowns, columns; /* the second may have one without mass */
    ps_range *parts;
    int length, nodes; /* of a row, and of a column */
    size_t half;       /* floats for the nodes of one parity */
    double unit;
    /* From a node of either parity to its neighbours, before and after it along each axis. */
    ptrdiff_t neighbours[2][PS_FACES];

    ps_table masses;
    const ps_table *decay;
    float *excess, *links[PS_AXES]; /* toward the next node along each axis */
    ps_range *runs;
    int *run_starts;
    ps_seam_link *seams;
    int seams_per_column, *seam_counts;
} ps_lattice;

/* Local. The layout, the parts and the masses, for this rank's columns of an unsplit stage. */
ps_status ps_lattice_create(ps_scope *scope, const ps_region *region, const ps_stage *stage,
                            ps_lattice *lattice);

/* Collective. Takes the links of an operator without mixed derivatives, which must outlive it. */
void ps_lattice_assemble(ps_lattice *lattice, const ps_operator *op, double shift);

/* Collective. Sets the excess. Returns false if single precision cannot hold the system. */
bool ps_lattice_shift(const ps_lattice *lattice, double shift);

/* Zeros, with a column more on either side. */
ps_status ps_lattice_vectors(ps_scope *scope, const ps_lattice *lattice, float **const *vectors,
                             int count);

/* Local. Each part as a graph, with node n of its column c as number n + c * nodes. The masses are
 * those of the present shift. */
ps_status ps_lattice_graphs(ps_scope *scope, const ps_lattice *lattice, double shift,
                            ps_graph *graphs);

static inline int ps_parity(int column, int colour)
{
    return (column + colour) & 1;
}

static inline size_t ps_half_at(const ps_lattice *l, int column, int parity)
{
    return (2 * (size_t)(column - l->columns.begin + 1) + (size_t)parity) * l->half;
}

static inline size_t ps_node_at(const ps_lattice *l, int column, int node)
{
    return ps_half_at(l, column, node & 1) + (size_t)(node >> 1);
}

static inline ps_runs ps_runs_of(const ps_lattice *l, int column)
{
    const int *starts = &l->run_starts[column - l->columns.begin];
    return (ps_runs){l->runs + starts[0], starts[1] - starts[0]};
}

static inline ps_seam_link *ps_seams_of(const ps_lattice *l, int column, int *count)
{
    *count = l->seam_counts[column - l->columns.begin];
    return l->seams + (size_t)(column - l->columns.begin) * (size_t)l->seams_per_column;
}

/* The stencil of the nodes of one parity in a column. */
static inline ps_star ps_star_of(const ps_lattice *l, int column, int parity)
{
    size_t own = ps_half_at(l, column, parity);
    ps_star star = {l->excess + own, .neighbours = l->neighbours[parity],
                    .arms = 2 * l->space->grid->dims};
    for (int a = 0; a < star.arms; a += 2) {
        star.links[a + 1] = l->links[a / 2] + own;
        star.links[a] = star.links[a + 1] + star.neighbours[a];
    }
    return star;
}

/* Collective over the neighbours. Fills in the outer columns of a vector. */
enum { PS_BOTH_COLOURS = 2 };
void ps_lattice_exchange(const ps_lattice *lattice, float *vector, int colour);

/* Row k of a column of unknowns, to and from a vector. */
void ps_deal_row(const ps_lattice *lattice, ps_site at, double scale, const double *row,
                 float *vector);
void ps_join_row(const ps_lattice *lattice, ps_site at, double scale, const float *vector,
                 double *row);

#endif
