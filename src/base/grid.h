/* The grid, and ranges and lines of its points.
 *
 * A grid is the product of its axes. An axis is a list of cell widths, and a weight: a round body
 * is one whose x axis is weighed by the circumference, or by the sphere, at each radius. On a
 * periodic axis, indices go on past both ends, and node `cells` is node 0. */
#ifndef PS_BASE_GRID_H
#define PS_BASE_GRID_H

#include <stdbool.h>
#include <stddef.h>

enum { PS_X, PS_Y, PS_Z, PS_AXES };

/* Face 2a is the low end of axis a, and face 2a + 1 the high end. */
enum { PS_FACES = 2 * PS_AXES };

enum { PS_MOST_UNKNOWNS = 16 };

enum { PS_CARTESIAN, PS_CYLINDRICAL, PS_SPHERICAL };

typedef struct {
    int dims;
    int cells[PS_AXES]; /* 1 on an absent axis */
    double extent[PS_AXES][2];
    const double *lines[PS_AXES]; /* of the nodes; NULL where the cells are equal */
    int geometry;
    unsigned periodic; /* a bit for each axis */
} ps_grid;

/* Indices from `begin` up to, but without, `end`. */
typedef struct {
    int begin, end;
} ps_range;

/* The cells around a node are numbered by a bit for each axis: 0 before the node, and 1 after. */
enum { PS_CELLS_AROUND = 1 << PS_AXES };

/* `count` nodes, or cell centres, from index `at` along `axis`, at time t. */
typedef struct {
    const ps_grid *grid;
    bool at_cells;
    int axis, at[PS_AXES], count;
    double t;
    int beside;       /* for a field: 1 + the number of the cell to take at each node, or 0 */
    const double *u;  /* at each, with padding, for a formula that uses it; NULL stands for 0 */
    size_t part_size; /* from there to the values of the next unknown */
} ps_line;

static inline int ps_min(int a, int b)
{
    return a < b ? a : b;
}

static inline int ps_max(int a, int b)
{
    return a > b ? a : b;
}

static inline int ps_length(ps_range range)
{
    return ps_max(range.end - range.begin, 0);
}

static inline bool ps_contains(ps_range range, int index)
{
    return index >= range.begin && index < range.end;
}

static inline bool ps_covers(ps_range outer, ps_range inner)
{
    return !ps_length(inner) || (outer.begin <= inner.begin && inner.end <= outer.end);
}

static inline ps_range ps_intersect(ps_range a, ps_range b)
{
    return (ps_range){ps_max(a.begin, b.begin), ps_min(a.end, b.end)};
}

static inline ps_range ps_hull(ps_range a, ps_range b)
{
    if (!ps_length(a) || !ps_length(b))
        return ps_length(a) ? a : b;
    return (ps_range){ps_min(a.begin, b.begin), ps_max(a.end, b.end)};
}

/* One more index at each end; an empty range stays empty. */
static inline ps_range ps_widen(ps_range range)
{
    return ps_length(range) ? (ps_range){range.begin - 1, range.end + 1} : range;
}

/* Part `part` of `count` items dealt into `parts` runs. The earlier runs take the remainder. */
static inline ps_range ps_share(int count, int parts, int part)
{
    int size = count / parts, extra = count % parts;
    int begin = part * size + ps_min(part, extra);
    return (ps_range){begin, begin + size + (part < extra)};
}

/* The part of ps_share that holds `item`. */
static inline int ps_sharer(int count, int parts, int item)
{
    int size = count / parts, extra = count % parts, in_longer_runs = extra * (size + 1);
    return item < in_longer_runs ? item / (size + 1) : extra + (item - in_longer_runs) / size;
}

static inline int ps_node_count(const ps_grid *grid, int axis)
{
    return axis < grid->dims ? grid->cells[axis] + 1 : 1;
}

static inline bool ps_is_periodic(const ps_grid *grid, int axis)
{
    return grid->periodic >> axis & 1;
}

static inline bool ps_is_radial(const ps_grid *grid, int axis)
{
    return axis == PS_X && grid->geometry != PS_CARTESIAN;
}

/* Whether all cells along the axis have the same width and weight. */
static inline bool ps_is_even(const ps_grid *grid, int axis)
{
    return !grid->lines[axis] && !ps_is_radial(grid, axis);
}

static inline bool ps_is_graded(const ps_grid *grid)
{
    return grid->lines[PS_X] || grid->lines[PS_Y] || grid->lines[PS_Z];
}

/* The index of a node or a cell within the first period. */
static inline int ps_wrap(const ps_grid *grid, int axis, int index)
{
    int period = grid->cells[axis];
    if (!ps_is_periodic(grid, axis) || (index >= 0 && index < period))
        return index;
    return (index % period + period) % period;
}

static inline bool ps_has_cell(const ps_grid *grid, int axis, int cell)
{
    return (cell >= 0 && cell < grid->cells[axis]) || ps_is_periodic(grid, axis);
}

/* The part of a range that lies within `count` points; all of it on a periodic axis. */
static inline ps_range ps_clip(const ps_grid *grid, int axis, ps_range range, int count)
{
    return ps_is_periodic(grid, axis) ? range : ps_intersect(range, (ps_range){0, count});
}

/* The nodes of an axis, each once. */
static inline int ps_distinct_nodes(const ps_grid *grid, int axis)
{
    return ps_node_count(grid, axis) - ps_is_periodic(grid, axis);
}

/* The cell before a node (side 0) or after it (side 1); at a face, the one that exists. */
static inline int ps_cell_beside(const ps_grid *grid, int axis, int node, int side)
{
    int cell = node - 1 + side;
    return ps_has_cell(grid, axis, cell) ? cell : ps_min(ps_max(cell, 0), grid->cells[axis] - 1);
}

/* The same box with equal cells and without seams, for samples; its counts may be changed. */
ps_grid ps_even_grid(const ps_grid *grid);

/* Where a node from 0 to `cells` is drawn. */
double ps_grid_line(const ps_grid *grid, int axis, int node);

/* Where formulas are taken. The cell beyond a face is the mirror image of the one within. */
double ps_coordinate(const ps_grid *grid, int axis, int index, bool at_cells);

/* The index of a coordinate, with a fraction. Within rounding of a node, it is that node's. */
double ps_locate(const ps_grid *grid, int axis, double coordinate);

double ps_cell_width(const ps_grid *grid, int axis, int cell);
double ps_mean_width(const ps_grid *grid, int axis);
double ps_finest_width(const ps_grid *grid, int axis);

/* The weight of an axis at a coordinate: 1, 2 pi r or 4 pi r^2; and its integral. */
double ps_axis_weight(const ps_grid *grid, int axis, double at);
double ps_axis_measure(const ps_grid *grid, int axis, double from, double width);

typedef struct {
    char text[128];
} ps_place;

/* Point `offset` of a line, for messages: "x = 0.5, y = 0.25". */
ps_place ps_place_on(const ps_line *line, int offset);

#endif
