/* Finding the signals in a case's formulas and functions. */
#include <string.h>

#include "timeline/signal.h"

enum { TABLE_POINTS = 64 };
enum { POINTS = 5 }; /* at which data that does not separate is followed */

typedef struct {
    ps_scope *scope;
    const ps_case *problem;
    const char *section, *key;
    int face;                         /* or -1 */
    ps_interval ranges[PS_VARIABLES]; /* of the box or the face, and of the run */
    ps_signal *signals;
} finder;

static ps_status add_signal(finder *f, ps_signal signal, ps_signal **added)
{
    PS_NEW(f->scope, *added, 1);
    signal.unknown = f->problem;
    signal.section = f->section;
    signal.key = f->key;
    signal.run = f->ranges[PS_T];
    PS_TRY(ps_signal_measure(f->scope, &signal));
    signal.next = f->signals;
    **added = signal;
    if (signal.width > 0)
        f->signals = *added;
    return PS_OK;
}

static ps_status add_formula(finder *f, ps_formula *formula, bool is_point_sample)
{
    ps_formulas *store = f->problem->formulas;
    for (const ps_signal *known = f->signals; known; known = known->next)
        if (known->formula == formula)
            return PS_OK;
    ps_formula *curvature = ps_derivative(store, ps_derivative(store, formula, PS_T), PS_T);
    ps_signal signal = {.formula = formula, .is_point_sample = is_point_sample}, *added;
    PS_TRY(store->status);
    PS_TRY(ps_enclosure_create(f->scope, formula, &signal.value));
    PS_TRY(ps_enclosure_create(f->scope, curvature, &signal.curvature));
    return add_signal(f, signal, &added);
}

static void share_sizes(ps_signal *newest, const ps_signal *before)
{
    double width = 0, spread = 0;
    for (const ps_signal *s = newest; s != before; s = s->next) {
        width = fmax(width, s->width);
        spread = fmax(spread, s->spread);
    }
    for (ps_signal *s = newest; s != before; s = s->next) {
        s->mature_at = s->width >= width / 2 ? s->mature_at : INFINITY;
        s->width = width;
        s->spread = spread;
    }
}

/* The formula at one point. A field stands for the middle of its values. */
static ps_status substitute(finder *f, ps_formula *formula, const double *point, ps_formula **out)
{
    PS_TEMPORARY(temporary, f->scope);
    ps_formulas *store = f->problem->formulas;
    ps_formula **replaced;
    ps_listing listing;
    PS_NEW(&temporary, replaced, formula->id + 1);
    PS_TRY(ps_list_nodes(&temporary, formula, &listing));
    for (int n = 0; n < listing.count; n++) {
        ps_formula *node = listing.nodes[n], *operands[3] = {NULL};
        for (int i = 0; i < 3 && node->operands[i]; i++)
            operands[i] = replaced[node->operands[i]->id];
        if (!(node->depends & PS_ON_SPACE))
            *out = node;
        else if (node->op == PS_OP_VARIABLE)
            *out = ps_number(store, point[(int)node->number]);
        else if (node->op == PS_OP_EXTERNAL)
            *out = ps_number(store, (node->external->bounds.low + node->external->bounds.high) / 2);
        else
            *out = ps_rebuild(store, node, operands);
        replaced[node->id] = *out;
    }
    return store->status;
}

/* Closes in on where the formula can be largest, so that a narrow spot has a point inside it. */
static ps_status find_peak(const finder *f, const ps_formula *formula, double *point)
{
    enum { HALVINGS = 30, RANGES = PS_T + 1 };
    PS_TEMPORARY(temporary, f->scope);
    ps_interval box[PS_VARIABLES];
    ps_enclosure *enclosure;
    PS_TRY(ps_enclosure_create(&temporary, formula, &enclosure));
    memcpy(box, f->ranges, sizeof box);
    for (int n = 0; n < HALVINGS * RANGES; n++) {
        ps_interval *range = &box[n % RANGES], whole = *range;
        double middle = (whole.low + whole.high) / 2;
        *range = (ps_interval){middle, whole.high};
        double upper = ps_magnitude(ps_enclose(enclosure, box));
        *range = (ps_interval){whole.low, middle};
        double lower = ps_magnitude(ps_enclose(enclosure, box));
        if (upper > lower || (upper == lower && n < RANGES))
            *range = (ps_interval){middle, whole.high};
    }
    for (int axis = 0; axis < PS_AXES; axis++)
        point[axis] = box[axis].low;
    return PS_OK;
}

/* The other points are spread by irrational steps, which no symmetry of the data shares. */
static ps_status add_at_points(finder *f, ps_formula *formula)
{
    static const double steps[PS_AXES] = {0.6180339887, 0.4142135624, 0.7320508076};
    const ps_signal *before = f->signals;
    double point[PS_AXES];
    PS_TRY(find_peak(f, formula, point));
    for (int n = 1; n <= POINTS; n++) {
        ps_formula *at_point = NULL;
        PS_TRY(substitute(f, formula, point, &at_point));
        if (at_point && at_point->depends)
            PS_TRY(add_formula(f, at_point, true));
        for (int axis = 0; axis < PS_AXES; axis++)
            point[axis] =
                f->ranges[axis].low + fmod(n * steps[axis], 1) * ps_width(f->ranges[axis]);
    }
    share_sizes(f->signals, before);
    return PS_OK;
}

/* A function is sampled at the cell centres of a small grid, or at its nodes on a face. */
typedef struct {
    ps_samples samples;
    int points, per_line;
    double *values; /* [time][point] */
} function_table;

static ps_line table_point(const finder *f, const function_table *table, int number)
{
    ps_line point = table->samples.point;
    for (int axis = 0; axis < point.grid->dims; axis++) {
        if (f->face >= 0 && axis == f->face / 2) {
            point.at[axis] = f->face % 2 * (table->per_line - 1);
        } else {
            point.at[axis] = number % table->per_line;
            number /= table->per_line;
        }
    }
    return point;
}

static ps_status sample_function(finder *f, ps_scope *scope, function_table *table)
{
    const ps_external *function = table->samples.function;
    int intervals = table->samples.intervals;
    ps_interval run = f->ranges[PS_T];
    PS_NEW(scope, table->values, ((size_t)intervals + 1) * (size_t)table->points);
    ps_line points[TABLE_POINTS];
    for (int number = 0; number < table->points; number++)
        points[number] = table_point(f, table, number);
    for (int n = 0; n <= intervals; n++) {
        points->t = fmin(run.low + ps_width(run) * n / intervals, run.high);
        function->sample_points(function->context, points, table->points,
                                table->values + (size_t)n * (size_t)table->points);
    }
    return ps_case_functions_status(f->scope, f->problem);
}

static double column_width(const function_table *table, int number)
{
    ps_interval seen = PS_EMPTY;
    for (size_t n = 0; n <= (size_t)table->samples.intervals; n++)
        seen = ps_join(seen, ps_point(table->values[n * (size_t)table->points + (size_t)number]));
    return isfinite(ps_width(seen)) ? ps_width(seen) : 0;
}

/* Takes the point's values out of the table. */
static ps_status add_sampled(finder *f, function_table *table, int number)
{
    ps_signal signal = {.samples = table->samples}, *added;
    ps_samples *samples = &signal.samples;
    double distance = ps_width(f->ranges[PS_T]) / samples->intervals;
    samples->point = table_point(f, table, number);
    PS_NEW(f->scope, samples->values, samples->intervals + 1);
    PS_NEW(f->scope, samples->curvatures, samples->intervals + 1);
    for (int n = 0; n <= samples->intervals; n++) {
        double *value = &table->values[(size_t)n * (size_t)table->points + (size_t)number];
        samples->values[n] = *value;
        *value = 0;
    }
    for (int n = 1; n < samples->intervals; n++) {
        const double *v = samples->values + n;
        samples->curvatures[n] = fabs(v[-1] - 2 * v[0] + v[1]) / (distance * distance);
    }
    return add_signal(f, signal, &added);
}

/* Keeps the points at which the function varies most. */
static ps_status add_function(finder *f, const ps_external *function)
{
    enum { SAMPLES = 4099 };
    PS_TEMPORARY(temporary, f->scope);
    const ps_signal *before = f->signals;
    ps_grid *small;
    PS_NEW(f->scope, small, 1);
    *small = ps_even_grid(&f->problem->grid);
    function_table table = {
        .samples = {function, {small, f->face < 0, PS_X, .count = 1}, .intervals = SAMPLES},
        .points = 1,
        .per_line = (int)round(pow(TABLE_POINTS, 1.0 / small->dims))};
    for (int axis = 0; axis < small->dims; axis++)
        small->cells[axis] = table.per_line - (f->face >= 0);
    for (int axis = f->face >= 0; function->depends & PS_ON_SPACE && axis < small->dims; axis++)
        table.points *= table.per_line;
    PS_TRY(sample_function(f, &temporary, &table));
    for (int kept = 0; kept < POINTS; kept++) {
        int liveliest = 0;
        double most = 0;
        for (int number = 0; number < table.points; number++) {
            double width = column_width(&table, number);
            liveliest = width > most ? number : liveliest;
            most = fmax(most, width);
        }
        if (most > 0)
            PS_TRY(add_sampled(f, &table, liveliest));
    }
    share_sizes(f->signals, before);
    return PS_OK;
}

/* Sums, products and choices vary no faster than their operands. */
static bool only_combines(ps_op op)
{
    return op == PS_OP_ADD || op == PS_OP_SUBTRACT || op == PS_OP_MULTIPLY || op == PS_OP_IF ||
           op == PS_OP_AND || op == PS_OP_OR;
}

/* Of a formula that uses u, only the parts without it can be foreseen. */
static ps_status visit(finder *f, ps_formula *node, bool *seen, bool inside_sampled)
{
    if (!node || !(node->depends & PS_ON_TIME) || seen[node->id])
        return PS_OK;
    seen[node->id] = true;
    bool uses_u = node->depends & PS_ON_U;
    if (node->op == PS_OP_EXTERNAL && !uses_u)
        return add_function(f, node->external);
    if (node->depends == PS_ON_TIME && !node->calls_function)
        return add_formula(f, node, false);
    bool divides_by_steady = node->op == PS_OP_DIVIDE && !(node->operands[1]->depends & PS_ON_TIME);
    if (!inside_sampled && !uses_u && !node->calls_function && !only_combines(node->op) &&
        !divides_by_steady) {
        PS_TRY(add_at_points(f, node));
        inside_sampled = true;
    }
    for (int i = 0; i < 3; i++)
        PS_TRY(visit(f, node->operands[i], seen, inside_sampled));
    return PS_OK;
}

static ps_status search_key(finder *f, const char *section, const char *key, ps_formula *formula)
{
    PS_TEMPORARY(temporary, f->scope);
    if (!formula)
        return PS_OK;
    bool *seen, from_exact = !ps_case_sets(f->problem, section, key) && f->problem->exact;
    f->section = from_exact ? "equation" : section;
    f->key = from_exact ? "exact" : key;
    PS_NEW(&temporary, seen, formula->id + 1);
    return visit(f, formula, seen, false);
}

static ps_status search_equation(finder *f)
{
    const ps_case *problem = f->problem;
    f->face = -1;
    ps_case_ranges(problem, f->ranges);
    PS_TRY(search_key(f, "equation", "source", problem->source));
    PS_TRY(search_key(f, "equation", problem->enthalpy ? "enthalpy" : "capacity",
                      problem->varying.given_heat));
    PS_TRY(search_key(f, "equation", "capacity", problem->varying.material[PS_CAPACITY]));
    for (int m = PS_D11; m < PS_MATERIALS; m++)
        PS_TRY(
            search_key(f, "equation", ps_material_key(problem, m), problem->varying.material[m]));
    for (int n = 0; n < problem->source_count; n++)
        PS_TRY(search_key(f, problem->sources[n].section, "rate", problem->sources[n].rate));
    return PS_OK;
}

static ps_status search_boundary(finder *f, const ps_boundary *b)
{
    ps_case_ranges(f->problem, f->ranges);
    f->face = ps_only_face(b);
    if (f->face >= 0)
        f->ranges[f->face / 2] = ps_point(f->problem->grid.extent[f->face / 2][f->face % 2]);
    if (b->kind->fixes_value)
        PS_TRY(search_key(f, b->section, "value", b->value));
    PS_TRY(search_key(f, b->section, "flux", b->flux));
    return search_key(f, b->section, "ambient", b->ambient);
}

ps_status ps_signals_find(ps_scope *scope, const ps_case *problem, ps_signal **signals)
{
    finder f = {.scope = scope};
    for (f.problem = problem; f.problem; f.problem = f.problem->next) {
        PS_TRY(search_equation(&f));
        for (int b = 0; b < f.problem->boundary_count; b++)
            PS_TRY(search_boundary(&f, &f.problem->boundaries[b]));
    }
    *signals = f.signals;
    return PS_OK;
}
