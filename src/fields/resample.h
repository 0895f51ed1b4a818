/* Which points of a file make each point of the grid, along one axis. Points count upward. */
#ifndef PS_FIELDS_RESAMPLE_H
#define PS_FIELDS_RESAMPLE_H

#include "fields/array.h"

typedef struct {
    ps_range points; /* empty where the file does not reach */
    ps_range own;    /* those that lie in it; a missing one of the others is passed over */
    const double *weights;
} ps_blend;

typedef struct {
    const ps_dimension *along; /* NULL on an absent axis */
    bool descends;
    int first;        /* the point for the grid's first, if they match one to one */
    ps_blend *blends; /* else for each cell */
    bool averages;    /* over several points, in some cell */
} ps_axis_map;

static inline bool ps_has_coordinates(const ps_dimension *d)
{
    return d->coordinates || d->step != 0;
}

/* Refuses coordinates that are not finite, or out of order. */
ps_status ps_axis_map_begin(ps_scope *scope, const char *name, int axis, const ps_dimension *along,
                            ps_axis_map *map);

double ps_axis_coordinate(const ps_axis_map *map, int point);

/* Whether successive points of the file are the grid's cells, or nodes. Sets `first`. */
bool ps_axis_matches(ps_axis_map *map, const ps_grid *grid, int axis, bool at_cells);

/* Onto cells: linearly, or by the mean over each cell where the file is finer. */
ps_status ps_axis_resample(ps_scope *scope, ps_axis_map *map, const ps_grid *grid, int axis);

ps_blend ps_axis_blend(const ps_axis_map *map, int index);

#endif
