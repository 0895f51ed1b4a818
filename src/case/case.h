/* A case with its values parsed and checked. The enums follow the words in the key table. */
#ifndef PS_CASE_CASE_H
#define PS_CASE_CASE_H

#include <stdatomic.h>

#include "case/settings.h"
#include "fields/field.h"
#include "formula/formula.h"

enum { PS_DIRICHLET, PS_NEUMANN, PS_ROBIN };
enum { PS_AUTO };
enum { PS_FIE = 1, PS_DR, PS_HV };
enum { PS_DD = 1, PS_DIMENSIONAL, PS_UNSPLIT };
enum { PS_PARAREAL = 1, PS_SERIAL, PS_MGRIT, PS_GMRES };
enum { PS_PREFER_DIRECT = 1, PS_PREFER_MULTIGRID };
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
    int type;
    ps_formula *value, *flux, *transfer, *ambient;
    const char *section;
    /* As means over the cells around a node: the value or else flux + transfer * ambient, and
     * transfer. */
    ps_formula *node_data, *node_transfer;
} ps_face;

typedef struct {
    int scheme, splitting, steps;
    double theta; /* 0 for the scheme's own */
    ps_counts strips;
    double overlap;
} ps_stepping;

typedef struct {
    int method, iterations, window, levels, coarsening, relaxation, restart;
    int linear, simd, splitting_check;
    double tolerance, accuracy;
} ps_solver_keys;

typedef struct {
    const ps_settings *settings;
    ps_formulas *formulas;
    ps_field *fields;
    atomic_int *function_failure; /* what a function of the caller's returned, if not 0 */

    ps_counts cells;
    ps_grid grid;
    ps_formula *material[PS_MATERIALS], *diffusion, *source, *initial, *exact;
    ps_separated source_parts; /* these and node_initial are means over the cells around a node */
    ps_formula *node_initial;
    ps_face boundary, faces[PS_FACES];

    double start, end;
    int slices;
    ps_stepping fine, coarse;
    ps_solver_keys solver;

    int every, io, trace;
    ps_points probes;
    double interval, walltime;
} ps_case;

/* The case refers to `settings`, and must not move. */
ps_status ps_case_resolve(ps_scope *scope, const ps_settings *settings, ps_case *problem);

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

/* The time after `step` of `steps` steps in a slice. */
static inline double ps_case_time(const ps_case *problem, int slice, int step, int steps)
{
    double fraction = ((double)slice * steps + step) / ((double)problem->slices * steps);
    return fraction == 1 ? problem->end
                         : problem->start + (problem->end - problem->start) * fraction;
}

#endif
