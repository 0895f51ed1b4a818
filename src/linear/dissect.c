#include "linear/dissect.h"

static int longest_axis(const ps_box *box)
{
    int longest = PS_X;
    for (int axis = PS_Y; axis < PS_AXES; axis++)
        if (ps_length(box->along[axis]) > ps_length(box->along[longest]))
            longest = axis;
    return longest;
}

/* The block moved to the origin, and its lengths. */
static ps_box at_origin(ps_box block, int *count)
{
    for (int axis = 0; axis < PS_AXES; axis++) {
        count[axis] = ps_length(block.along[axis]);
        block.along[axis] = (ps_range){0, count[axis]};
    }
    return block;
}

static void halve(const ps_box *box, ps_box *low, ps_box *plane, ps_box *high)
{
    int axis = longest_axis(box), middle = (box->along[axis].begin + box->along[axis].end) / 2;
    *low = *plane = *high = *box;
    low->along[axis].end = middle;
    plane->along[axis] = (ps_range){middle, middle + 1};
    high->along[axis].begin = middle + 1;
}

static int number_nodes(const int *count, const ps_box *box, int next, int *position)
{
    for (int i = box->along[PS_X].begin; i < box->along[PS_X].end; i++)
        for (int k = box->along[PS_Z].begin; k < box->along[PS_Z].end; k++)
            for (int j = box->along[PS_Y].begin; j < box->along[PS_Y].end; j++)
                position[(i * count[PS_Z] + k) * count[PS_Y] + j] = next++;
    return next;
}

static int dissect(const int *count, const ps_box *box, int next, int *position)
{
    if (ps_box_size(*box) <= PS_PANEL_WIDTH)
        return number_nodes(count, box, next, position);
    ps_box low, plane, high;
    halve(box, &low, &plane, &high);
    next = dissect(count, &high, dissect(count, &low, next, position), position);
    return number_nodes(count, &plane, next, position);
}

/* A ring is first cut open at its seam. */
static int open_rings(const int *count, ps_box box, unsigned rings, int *position)
{
    if (!rings)
        return dissect(count, &box, 0, position);
    int axis = __builtin_ctz(rings);
    ps_box seam = box;
    seam.along[axis].end = box.along[axis].begin = 1;
    return number_nodes(count, &seam, open_rings(count, box, rings & (rings - 1), position),
                        position);
}

void ps_dissect(ps_box block, unsigned rings, int *position)
{
    int count[PS_AXES];
    block = at_origin(block, count);
    (void)open_rings(count, block, rings, position);
}

/* The nodes around a box, which are eliminated after it. */
static double surroundings(const int *count, const ps_box *box)
{
    ps_box grown = *box;
    for (int axis = 0; axis < PS_AXES; axis++)
        grown.along[axis] = ps_intersect(ps_widen(box->along[axis]), (ps_range){0, count[axis]});
    return ps_box_size(grown) - ps_box_size(*box);
}

/* Below the first levels the halves are nearly alike, so only one of them is followed. */
static double entries(const int *count, const ps_box *box, int level)
{
    ps_box low, plane = *box, high;
    double below = 0;
    if (ps_box_size(*box) > PS_PANEL_WIDTH) {
        halve(box, &low, &plane, &high);
        below = level < 6
                    ? entries(count, &low, level + 1) + entries(count, &high, level + 1)
                    : entries(count, &low, level + 1) * (1 + ps_box_size(high) / ps_box_size(low));
    }
    double size = ps_box_size(plane);
    return below + size * ((size + 1) / 2 + surroundings(count, box));
}

double ps_factor_entries(ps_box block, unsigned rings)
{
    int count[PS_AXES];
    block = at_origin(block, count);
    double sum = entries(count, &block, 0);
    for (int axis = 0; axis < PS_AXES; axis++) /* the seam, and its part in the cuts beside it */
        if (rings >> axis & 1)
            sum += ps_box_size(block) / count[axis] *
                   fmin(4 * ps_box_size(block) / count[axis], ps_box_size(block));
    return sum;
}
