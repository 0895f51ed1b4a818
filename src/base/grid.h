/* The uniform grid, and ranges and lines of its points. */
#ifndef PS_BASE_GRID_H
#define PS_BASE_GRID_H

#include <stdbool.h>
#include <stddef.h>

enum { PS_X, PS_Y, PS_Z, PS_AXES };

/* Face 2a is the low end of axis a, and face 2a + 1 the high end. */
enum { PS_FACES = 2 * PS_AXES };

typedef struct {
    int dims;
    int cells[PS_AXES]; /* 1 on an absent axis */
    double extent[PS_AXES][2];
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
    int beside; /* for a field: 1 + the number of the cell to take at each node, or 0 */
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

/* The cell before a node (side 0) or after it (side 1); at a face, the one that exists. */
static inline int ps_cell_beside(const ps_grid *grid, int axis, int node, int side)
{
    return ps_min(ps_max(node - 1 + side, 0), grid->cells[axis] - 1);
}

static inline double ps_spacing(const ps_grid *grid, int axis)
{
    return (grid->extent[axis][1] - grid->extent[axis][0]) / grid->cells[axis];
}

double ps_coordinate(const ps_grid *grid, int axis, int index, bool at_cells);

/* The part of a cell's volume that each of its corners gets. */
double ps_corner_volume(const ps_grid *grid);

typedef struct {
    char text[128];
} ps_place;

/* Point `offset` of a line, for messages: "x = 0.5, y = 0.25". */
ps_place ps_place_on(const ps_line *line, int offset);

#endif
