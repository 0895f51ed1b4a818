/* A case with its values parsed and checked: what the user asked for, before any choice of ours.
 *
 *     capacity u_t + v . grad u = div(D grad u) - reaction u + source,
 *
 * in any consistent units. The enums follow the words in the key table. A record that is NULL
 * stands for `auto`.
 *
 * Each of several unknowns has a case of its own, with its equation, boundaries and sources, and a
 * copy of all else. They form a list, whose first stands for the whole problem. */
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
    PS_V1,
    PS_V2,
    PS_V3,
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
    int count;
    double *values;
} ps_list;

/* The keys that the grid is made from. */
typedef struct {
    ps_counts cells;
    ps_list lines[PS_AXES], spacing, axis_spacing[PS_AXES];
    double growth;
    int refine, geometry;
    unsigned periodic;
} ps_domain;

typedef struct {
    const char *section;
    ps_points at; /* one */
    ps_formula *rate;
} ps_point_source;

typedef struct ps_named_table {
    const char *name;
    ps_curve curve;
    struct ps_named_table *next;
} ps_named_table;

typedef struct {
    const struct ps_scheme *scheme;
    int splitting, steps;
    double theta; /* 0 for the scheme's own */
    ps_counts strips;
    double overlap;
} ps_stepping;

enum { PS_PIPELINE = 1, PS_SCAN };

typedef struct {
    const struct ps_method *method;
    const struct ps_solver *linear;
    int iterations, window, levels, coarsening, relaxation, restart;
    int simd, splitting_check, sweep;
    double tolerance, accuracy;
} ps_solver_keys;

/* The terms of a problem that is not linear, or whose coefficients depend on t. Its materials then
 * only stand in for these, and its source has no parts. */
typedef struct {
    /* All entries of D, if any of them varies, and likewise of v. The capacity, if it uses other
     * unknowns: no integral of it is then conserved. */
    ps_formula *material[PS_MATERIALS];
    ps_formula *given_heat; /* the enthalpy; NULL if the capacity has no part in it */
    ps_formula *heat, *capacity, *source_slopes[PS_MOST_UNKNOWNS]; /* as means around a node */
    bool only_source;                                              /* of all unknowns */
    bool limits_flow; /* the grid may be too coarse for central differences; see nonlinear/limiter.h
                       */
} ps_varying;

/* A stepper of the caller's, in place of an equation. Its state is a list of values, which results
 * show as the nodes of a 1D grid. */
typedef struct {
    parasplit_stepper fine, coarse;
    void *user;
    bool is_linear;
    int length;
    const double *initial;

    /* These follow from the layout. */
    int first, total;
    uint64_t checksum; /* of all initial values */
} ps_external_stepper;

typedef struct ps_case {
    const char *name, *const *names; /* of this unknown, and of all */
    bool is_named;                   /* by the user */
    int number, unknown_count;
    struct ps_case *next;

    const ps_settings *settings;
    const ps_catalogue *catalogue;
    ps_formulas *formulas;
    ps_field *fields;
    ps_named_table *tables;
    atomic_int *function_failure; /* what a function of the caller's returned, if not 0 */

    const ps_external_stepper *stepper; /* NULL for an equation */
    bool borrows_fields;                /* from a case on another grid, which has checked them */

    ps_domain domain;
    ps_grid grid, unrefined;
    ps_formula *material[PS_MATERIALS], *diffusion, *enthalpy, *source, *initial, *exact;
    ps_separated source_parts; /* these, and the next two, are means over the cells around a node */
    ps_formula *node_source, *node_initial;
    bool is_linear; /* the difference of two solutions solves the problem without its data */
    ps_varying varying;

    ps_point_source *sources;
    int source_count;

    ps_boundary boundary, places[PS_PLACES], *patches; /* as the keys give them */
    int patch_count;
    ps_boundary *boundaries; /* the owners of facets; a later one wins */
    int boundary_count;
    unsigned fixed_faces; /* bit f: every node on that face is fixed, for all unknowns */

    double start, end;
    int slices;     /* 0 for a steady state */
    ps_list points; /* the ends of the slices; empty if they are equal */
    int steady;
    ps_stepping fine, coarse;
    ps_solver_keys solver;

    int every, io, trace;
    ps_points probes;
    double interval, walltime;
} ps_case;

/* The setting that holds for this unknown, or NULL. `section` is without an unknown's name. */
const ps_setting *ps_case_setting(const ps_case *problem, const char *section, const char *key);
const ps_setting *ps_case_own_setting(const ps_case *problem, const char *section,
                                      const char *key); /* for it alone */

static inline bool ps_case_sets(const ps_case *problem, const char *section, const char *key)
{
    return ps_case_setting(problem, section, key);
}

/* Whether the section has a heading, or a key for any unknown. */
bool ps_case_has_section(const ps_case *problem, const char *section);

static inline int ps_own_variable(const ps_case *problem)
{
    return PS_U + problem->number;
}

static inline bool ps_uses_other_unknowns(const ps_case *problem, const ps_formula *formula)
{
    return formula->depends & PS_ON_U & ~(1U << ps_own_variable(problem));
}

/* The key that gives a material. */
const char *ps_material_key(const ps_case *problem, int material);

/* Whether v is not 0 as it is written; and whether neither v nor D is. */
bool ps_has_flow(const ps_case *problem);
bool ps_is_mobile(const ps_case *problem);

/* Where the values of a section's keys lie, which ps_key's offsets count from. */
void *ps_case_section(const ps_case *problem, const char *section);

/* Puts the place of a key before the present message, and returns PS_BAD_INPUT. */
ps_status ps_case_blame(ps_scope *scope, const ps_case *problem, const char *section,
                        const char *key);

#define ps_refuse_key(scope, problem, section, key, ...)                                           \
    (ps_describe(scope, __VA_ARGS__), (void)ps_case_blame(scope, problem, section, key),           \
     PS_BAD_INPUT)

/* The first material with the same formula as this one, so that it is evaluated once. The mask
 * stands alone. */
int ps_first_with_formula(const ps_case *problem, int material);

/* The box and the interval of the run, as the ranges of a formula's variables. */
void ps_case_ranges(const ps_case *problem, ps_interval variables[PS_VARIABLES]);

/* To follow the report of a value that is not finite: names a field with missing values, if any. */
ps_place ps_gap_hint(const ps_case *problem);

/* ps_field_load for all fields. */
ps_status ps_case_load_fields(ps_scope *scope, const ps_case *problem, ps_range columns);

/* Fails if a function of the caller's has, on this rank. */
ps_status ps_case_functions_status(ps_scope *scope, const ps_case *problem);

/* The times of `count` slices, from this one on. */
ps_span ps_case_span(const ps_case *problem, int slice, int count);

/* The lengths of the shortest and the longest such span. */
ps_interval ps_case_span_lengths(const ps_case *problem, int count);

/* The time at which a slice starts; with `slices`, the end of the run. */
static inline double ps_case_time(const ps_case *problem, int boundary)
{
    return ps_span_start(ps_case_span(problem, boundary, 0));
}

#endif
