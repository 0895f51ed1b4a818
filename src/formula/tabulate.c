#include "formula/tabulate.h"

#include "formula/enclose.h"

enum { MOST_ROWS = 200000 };

typedef struct {
    ps_enclosure *enclosure;
    ps_curve *curve;
    int u; /* the variable */
} tabulator;

typedef struct {
    double u, value;
} row;

static ps_interval enclose(const tabulator *t, double low, double high)
{
    ps_interval ranges[PS_VARIABLES];
    ranges[t->u] = (ps_interval){low, high};
    return ps_enclose(t->enclosure, ranges);
}

static row row_at(const tabulator *t, double u)
{
    ps_interval value = enclose(t, u, u);
    return (row){u, value.low == value.high && isfinite(value.low) ? value.low : (double)NAN};
}

static void add_row(ps_curve *curve, row added)
{
    if (curve->count == MOST_ROWS)
        return;
    curve->arguments[curve->count] = added.u;
    curve->values[curve->count++] = added.value;
}

static bool is_straight(const tabulator *t, row first, row middle, row last)
{
    static const double TOLERANCE = 1e-6, HIDDEN = 0.02;
    ps_interval seen = ps_join(ps_point(first.value), ps_point(last.value));
    double size = ps_magnitude(seen) + 1e-100;
    if (isnan(first.value) && isnan(middle.value) && isnan(last.value))
        return true;
    return fabs(middle.value - (first.value + last.value) / 2) <= TOLERANCE * size &&
           ps_width(enclose(t, first.u, last.u)) <= ps_width(seen) + HIDDEN * size;
}

/* Adds the rows after the first, up to the last. */
static void fill(const tabulator *t, row first, row last)
{
    row middle = row_at(t, (first.u + last.u) / 2);
    if (t->curve->count == MOST_ROWS || last.u - first.u <= 1e-12 * fmax(fabs(middle.u), 1e-3) ||
        is_straight(t, first, middle, last)) {
        add_row(t->curve, last);
        return;
    }
    fill(t, first, middle);
    fill(t, middle, last);
}

ps_status ps_tabulate(ps_scope *scope, const ps_formula *formula, const ps_curve **curve)
{
    PS_TEMPORARY(temporary, scope);
    tabulator t = {.u = __builtin_ctz(formula->depends)};
    PS_TRY(ps_enclosure_create(&temporary, formula, &t.enclosure));
    PS_NEW(scope, t.curve, 1);
    PS_NEW(scope, t.curve->arguments, MOST_ROWS);
    PS_NEW(scope, t.curve->values, MOST_ROWS);
    for (int doublings = 40; doublings >= 0; doublings -= 4) {
        double reach = ldexp(1, doublings);
        t.curve->count = 0;
        add_row(t.curve, (row){-reach, NAN});
        add_row(t.curve, row_at(&t, -reach));
        fill(&t, row_at(&t, -reach), row_at(&t, 0));
        fill(&t, row_at(&t, 0), row_at(&t, reach));
        add_row(t.curve, (row){reach, NAN});
        *curve = t.curve;
        if (t.curve->count < MOST_ROWS)
            return ps_curve_finish(scope, t.curve);
    }
    return ps_refuse(scope, "this varies too fast with u to be integrated over it");
}
