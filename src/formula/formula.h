/* Formulas as a graph in which equal subexpressions are one node. */
#ifndef PS_FORMULA_FORMULA_H
#define PS_FORMULA_FORMULA_H

#include "base/grid.h"
#include "base/interval.h"
#include "base/scope.h"
#include "formula/curve.h"
#include "kernels/kernels.h"

enum { PS_MOST_NODES = 200000, PS_MOST_DEPTH = 5000, PS_MOST_NESTING = 200 };

/* Variables are the axes, time and the unknowns, from PS_U on; bit v of `depends` is variable v. */
enum { PS_T = PS_AXES, PS_U, PS_VARIABLES = PS_U + PS_MOST_UNKNOWNS };
enum {
    PS_ON_SPACE = (1 << PS_AXES) - 1,
    PS_ON_TIME = 1 << PS_T,
    PS_ON_U = (1 << PS_VARIABLES) - (1 << PS_U)
};

typedef enum {
    PS_OP_NUMBER,
    PS_OP_VARIABLE,
    PS_OP_EXTERNAL,
    /* Leaves that only ps_average_over_cells makes: coordinates inside a cell beside a node, and
     * that cell's weight. */
    PS_OP_NEAR_NODE,
    PS_OP_NEAR_CENTRE,
    PS_OP_CENTRE,
    PS_OP_WEIGHT,
    PS_OP_FINITE_OR, /* a if it is finite, and else b */
    PS_OP_CURVE,     /* its number is a ps_curve_part */
    PS_OP_ADD,
    PS_OP_SUBTRACT,
    PS_OP_MULTIPLY,
    PS_OP_DIVIDE,
    PS_OP_POWER,
    PS_OP_LESS,
    PS_OP_LESS_EQUAL,
    PS_OP_EQUAL,
    PS_OP_AND,
    PS_OP_OR,
    PS_OP_IF,
    PS_OP_MIN,
    PS_OP_MAX,
    PS_OP_ATAN2,
    PS_OP_HYPOT,
    PS_OP_MOD,
    PS_OP_ABS,
    PS_OP_SIGN,
    PS_OP_FLOOR,
    PS_OP_CEIL,
    PS_OP_SQRT,
    PS_OP_EXP,
    PS_OP_LOG,
    PS_OP_LOG10,
    PS_OP_SIN,
    PS_OP_COS,
    PS_OP_TAN,
    PS_OP_ASIN,
    PS_OP_ACOS,
    PS_OP_ATAN,
    PS_OP_SINH,
    PS_OP_COSH,
    PS_OP_TANH,
    PS_OP_ASINH,
    PS_OP_ACOSH,
    PS_OP_ATANH,
    PS_OP_ERF,
    PS_OP_ERFC,
    PS_OP_COUNT
} ps_op;

typedef struct {
    const char *name; /* as a function; NULL for an operator */
    int arity;
    ps_map map;
    double (*unary)(double);
    double (*binary)(double, double);
    const char *slopes[2]; /* derivatives by the arguments a and b; NULL means 0 */
} ps_operation;

extern const ps_operation ps_operations[PS_OP_COUNT];

double ps_operate(ps_op op, double a, double b, double c);

/* Values that come from outside: a field, or a function of the caller's. */
typedef struct {
    const char *name;
    unsigned depends;
    void (*sample)(void *context, const ps_line *line, double *values);
    void *context;
    enum { PS_FUNCTION, PS_NODE_FIELD, PS_CELL_FIELD } kind;
    ps_interval bounds; /* of its values, as far as they are known */
    /* For a function without u: the same at scattered points, each a line of one, and all at the
     * first one's time. */
    void (*sample_points)(void *context, const ps_line *points, int count, double *values);
} ps_external;

typedef struct ps_formula {
    ps_op op;
    double number; /* or what tells the leaves of one kind apart */
    const ps_external *external;
    const ps_curve *curve;
    struct ps_formula *operands[3];
    unsigned depends;
    bool has_edges; /* it can jump in space */
    bool calls_function;
    bool is_mean;  /* over the cells around a node, so it needs their weights */
    int id, depth; /* operands have smaller ids */
    struct ps_formula *same_hash, *derivatives[PS_VARIABLES];
} ps_formula;

/* Owns the nodes. After a failure, which `status` keeps, constructors return NULL; and they pass
 * NULL on, so that only the final result needs checking. */
typedef struct {
    ps_scope *scope;
    ps_status status;
    int count;
    bool derived; /* the user's formulas are read, so the limits on them no longer apply */
    ps_formula *buckets[4096];
} ps_formulas;

ps_formula *ps_number(ps_formulas *store, double value);
ps_formula *ps_variable(ps_formulas *store, int variable);
ps_formula *ps_external_formula(ps_formulas *store, const ps_external *external);
ps_formula *ps_leaf(ps_formulas *store, ps_formula leaf);
ps_formula *ps_unary(ps_formulas *store, ps_op op, ps_formula *a);
ps_formula *ps_binary(ps_formulas *store, ps_op op, ps_formula *a, ps_formula *b);
ps_formula *ps_look_up(ps_formulas *store, const ps_curve *curve, ps_curve_part part,
                       ps_formula *a);
ps_formula *ps_choice(ps_formulas *store, ps_formula *condition, ps_formula *a, ps_formula *b);

/* Its value, for those of its operands. */
double ps_node_value(const ps_formula *node, double a, double b, double c);

/* The operation of `node` on other operands. */
ps_formula *ps_rebuild(ps_formulas *store, const ps_formula *node, ps_formula *const operands[3]);

/* What jumps where `node` does: the node itself, or the floor within a mod. NULL if it is
 * continuous in its operands. */
ps_formula *ps_jump_of(ps_formulas *store, ps_formula *node);

/* The distinct nodes of a formula, each after its operands, and so the formula itself last. */
typedef struct {
    int count;
    ps_formula **nodes;
} ps_listing;

ps_status ps_list_nodes(ps_scope *scope, const ps_formula *formula, ps_listing *listing);

/* The same for several formulas. *ids is more than the id of any node. */
ps_status ps_list_all_nodes(ps_scope *scope, const ps_formula *const *formulas, int count,
                            ps_listing *listing, size_t *ids);

static inline bool ps_is_number(const ps_formula *formula, double value)
{
    return formula->op == PS_OP_NUMBER && formula->number == value;
}

/* Names beyond the built-in ones. `find` leaves *found NULL for a name that it does not know. */
typedef struct {
    ps_status (*find)(void *context, const char *name, ps_formula **found);
    void *context;
    ps_status (*find_table)(void *context, const char *name,
                            const ps_curve **found); /* may be NULL */
} ps_names;

/* The variable x, y, z or t; or -1. */
int ps_coordinate_named(const char *name);

bool ps_is_builtin_name(const char *name);

/* On a fault in the text, *fault_at is its offset; otherwise it is left alone. */
ps_status ps_parse(ps_formulas *store, const char *text, ps_names names, ps_formula **formula,
                   int *fault_at);

/* The number of a node whose function is to give its derivative by the first unknown, from a
 * difference. Those of the next unknowns count down from it. */
enum { PS_BY_DIFFERENCE = -1 };

ps_formula *ps_derivative(ps_formulas *store, ps_formula *formula, int variable);

/* formula = sum of time[m] * along_x[m] * space[m], plus `rest`, which is NULL if all of it
 * separates. */
enum { PS_MOST_PRODUCTS = 8 };
typedef struct {
    int count;
    ps_formula *time[PS_MOST_PRODUCTS], *along_x[PS_MOST_PRODUCTS], *space[PS_MOST_PRODUCTS], *rest;
} ps_separated;

/* Without `by_column`, every along_x is 1. */
ps_status ps_separate(ps_formulas *store, ps_formula *formula, bool by_column, ps_separated *out);

#endif
