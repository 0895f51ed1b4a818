/* The geometry of a splitting: its terms, their strips, and which strip rank works where. */
#ifndef PS_SPACE_SPLIT_H
#define PS_SPACE_SPLIT_H

#include "space/space.h"

enum { PS_MOST_TERMS = 8, PS_ALL_AXES = -1 };

/* What a term holds of the operator. */
typedef struct {
    int axis;                   /* PS_ALL_AXES, unless the splitting is dimensional */
    const double *rho[PS_AXES]; /* factors of its weight at every half cell; NULL means 1 */
    bool is_open;               /* without the links across the seam of its periodic axis */
    bool is_symmetric;          /* with only the symmetric part of its links */
} ps_term;

static inline ps_term ps_whole_term(void)
{
    return (ps_term){.axis = PS_ALL_AXES};
}

/* A term's independent systems are the products of one strip from each axis. */
typedef struct {
    ps_term term;
    int strip_count[PS_AXES];
    const ps_range *strips[PS_AXES];
    const ps_range *owned; /* the columns of each strip rank while this term is solved */
    int sharing_ranks;     /* ranks that one system spans; 1 if each has its own */
} ps_stage;

typedef struct {
    int count, working_ranks;
    ps_stage stages[PS_MOST_TERMS];
} ps_split;

/* `ranks` is the length of the strip axis, and up to `usable` of them get columns. `section` is
 * for messages. */
ps_status ps_split_create(ps_scope *scope, const ps_case *problem, const char *section,
                          const ps_stepping *stepping, int ranks, int usable, ps_split *split);

/* All the columns that a rank works on. */
ps_range ps_split_hull(const ps_split *split, int rank);

/* The number of a stage's systems in these columns, and system number `index` of them. */
int ps_stage_block_count(const ps_stage *stage, ps_range columns);
ps_box ps_stage_block(const ps_stage *stage, ps_range columns, int index);

#endif
