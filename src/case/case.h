/* A case with its values parsed and checked: what the user asked for, before any choice of ours.
 *
 *     capacity u_t = div(D grad u) - reaction u + source,
 *
 * in any consistent units. The enums follow the words in the key table. A record that is NULL
 * stands for `auto`. */
#ifndef PS_CASE_CASE_H
#define PS_CASE_CASE_H

#include <stdatomic.h>

#include "base/span.h"
#include "case/boundary.h"
#include "case/settings.h"
#include "fields/field.h"
#include "formula/formula.h"

enum { PS_AUTO, PS_DD, PS_DIMENSIONAL, PS_UNSPLIT };
enum { PS_RELAX_F, PS_RELAX_FCF };
enum { PS_COLLECTIVE, PS_INDEPENDENT };

/* The formulas that are taken at cell centres. */
enum {
    PS_MASK,
    PS_CAPACITY,
    PS_REACTION,
    PS_D11,
    PS_D22,
    PS_D33,
    PS_D12,
    PS_D13,
    PS_D23,
    PS_MATERIALS
};

enum { PS_MOST_STEPS = 1000000000 };

typedef struct {
    int count, along[PS_AXES];
} ps_counts;

typedef struct {
    int count;
    double (*at)[PS_AXES];
} ps_points;

typedef struct {
    const struct ps_scheme *scheme;
    int splitting, steps;
    double theta; /* 0 for the scheme's own */
    ps_counts strips;
    double overlap;
} ps_stepping;

typedef struct {
    const struct ps_method *method;
    const struct ps_solver *linear;
    int iterations, window, levels, coarsening, relaxation, restart;
    int simd, splitting_check;
    double tolerance, accuracy;
} ps_solver_keys;

typedef struct {
    const ps_settings *settings;
    const ps_catalogue *catalogue;
    ps_formulas *formulas;
    ps_field *fields;
    atomic_int *function_failure; /* what a function of the caller's returned, if not 0 */

    ps_counts cells;
    ps_grid grid;
    ps_formula *material[PS_MATERIALS], *diffusion, *source, *initial, *exact;
    ps_separated source_parts; /* these and node_initial are means over the cells around a node */
    ps_formula *node_initial;
    bool is_linear; /* the difference of two solutions solves the problem without its data */

    ps_boundary boundary, faces[PS_FACES]; /* as the keys give them */
    ps_boundary *boundaries;               /* the owners of facets; a later one wins */
    int boundary_count;
    unsigned fixed_faces; /* bit f: every node on that face is fixed */

    double start, end;
    int slices;
    ps_stepping fine, coarse;
    ps_solver_keys solver;

    int every, io, trace;
    ps_points probes;
    double interval, walltime;
} ps_case;

static inline bool ps_case_sets(const ps_case *problem, const char *section, const char *key)
{
    return ps_settings_find(problem->settings, section, key);
}

/* Puts the place of a key before the present message, and returns PS_BAD_INPUT. */
ps_status ps_case_blame(ps_scope *scope, const ps_case *problem, const char *section,
                        const char *key);

#define ps_refuse_key(scope, problem, section, key, ...)                                           \
    (ps_describe(scope, __VA_ARGS__), (void)ps_case_blame(scope, problem, section, key),           \
     PS_BAD_INPUT)

/* The box and the interval of the run, as the ranges of a formula's variables. */
void ps_case_ranges(const ps_case *problem, ps_interval variables[PS_VARIABLES]);

/* ps_field_load for all fields. */
ps_status ps_case_load_fields(ps_scope *scope, const ps_case *problem, ps_range columns);

/* Fails if a function of the caller's has, on this rank. */
ps_status ps_case_functions_status(ps_scope *scope, const ps_case *problem);

/* The times of `count` slices, from this one on. */
static inline ps_span ps_case_span(const ps_case *problem, int slice, int count)
{
    return (ps_span){{problem->start, problem->end}, problem->slices, slice, count};
}

/* The time at which a slice starts; with `slices`, the end of the run. */
static inline double ps_case_time(const ps_case *problem, int boundary)
{
    return ps_span_start(ps_case_span(problem, boundary, 0));
}

#endif
