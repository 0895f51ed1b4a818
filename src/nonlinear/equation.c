#include "nonlinear/equation.h"

#include <string.h>

#include "base/threads.h"
#include "space/links.h"

void ps_line_read(const ps_equation *e, ps_vector from, ps_site at, double *line)
{
    const ps_space *space = e->space;
    const ps_range *box = space->box.along;
    at.k -= box[PS_Z].begin;
    if (e->terms.axis == PS_Y)
        memcpy(line + box[PS_Y].begin, ps_values(space, from, at),
               (size_t)space->ny * sizeof *line);
    else
        for (int n = 0; n < e->terms.lines.length; n++)
            line[n] = *ps_column(from, at.i + n);
}

void ps_line_write(const ps_equation *e, const double *line, ps_site at, ps_vector to)
{
    const ps_space *space = e->space;
    const ps_range *box = space->box.along;
    at.k -= box[PS_Z].begin;
    if (e->terms.axis == PS_Y)
        memcpy(ps_values(space, to, at), line + box[PS_Y].begin, (size_t)space->ny * sizeof *line);
    else
        for (int n = 0; n < e->terms.lines.length; n++)
            *ps_column(to, at.i + n) = line[n];
}

typedef struct {
    const ps_equation *e;
    ps_vector state;
} loader;

static void load_column(void *context, int index, int thread)
{
    const loader *l = context;
    const ps_range *box = l->e->space->box.along;
    ps_site at = {l->e->columns.begin - 1 + index, box[PS_Z].begin, thread};
    if (!ps_contains(box[PS_X], ps_wrap(l->e->space->grid, PS_X, at.i)))
        return;
    if (l->e->terms.axis == PS_X)
        *ps_node_line(l->e, l->e->u, at) = *ps_column(l->state, at.i);
    else
        for (; at.k < box[PS_Z].end; at.k++)
            ps_line_read(l->e, l->state, at, ps_node_line(l->e, l->e->u, at));
}

void ps_wrap_lines(const ps_equation *e, double *array, ps_range columns)
{
    for (int i = columns.begin; ps_is_periodic(e->space->grid, PS_Y) && i < columns.end; i++) {
        for (int k = 0; k < e->nz; k++) {
            double *row = ps_node_row(e, array, i, k);
            row[-1] = row[e->ny - 1];
            row[e->ny] = row[0];
        }
    }
}

void ps_equation_load(ps_equation *e, ps_vector state, double t)
{
    const ps_surface *surface = &e->frozen.surface;
    ps_range around = ps_widen(e->columns);
    e->t = t;
    if (!ps_length(e->columns))
        return;
    ps_parallel_for(e->threads, ps_length(around), load_column, &(loader){e, state});
    if (t != e->data_time)
        ps_surface_sample(surface, t, isnan(e->data_time), e->data);
    e->data_time = t;
    for (const ps_fixed_node *f = surface->fixed; f < surface->fixed + surface->fixed_count; f++)
        if (ps_contains(around, f->node[PS_X]))
            *ps_node_of(e, e->u, f->node) = e->data[f->entry];
    ps_wrap_lines(e, e->u, around);
}

/* out = weight * values, and 0 where the weight is. A value that is not finite, or is under
 * `least`, is a fault. */
typedef struct {
    const ps_case *unknown;
    const char *key;
    double least;
    ps_line line;
    ps_fault *fault;
} check;

static void weigh(const ps_kernels *kernels, check c, ps_row weight, ps_row values, double *out)
{
    size_t padded = ps_padded(c.line.count);
    ps_interval seen = PS_EMPTY;
    kernels->choose(out, weight, values, ps_zero_row, padded);
    memset(out + c.line.count, 0, (padded - (size_t)c.line.count) * sizeof *out);
    if (c.least > -INFINITY)
        ps_row_extremes(kernels, weight, out, c.line.count, &seen);
    bool is_sound = isfinite(kernels->largest(out, padded)) && seen.low >= c.least;
    for (int j = 0; !is_sound && j < c.line.count; j++) {
        if (ps_row_at(weight, (size_t)j) == 0 || (isfinite(out[j]) && out[j] >= c.least))
            continue;
        if (c.fault && !c.fault->key) {
            *c.fault =
                (ps_fault){c.unknown,
                           "equation",
                           c.key,
                           c.line,
                           c.line.u[(size_t)c.unknown->number * c.line.part_size + (size_t)j],
                           out[j]};
            c.fault->at.at[c.line.axis] += j;
        }
        out[j] = 0;
    }
    kernels->map(PS_MAP_MULTIPLY, out, ps_row_of(out), weight, padded);
}

static void mean_of_corners(const ps_equation *e, double *u, int i, int k, int count, double *out)
{
    const ps_grid *grid = e->space->grid;
    int above = grid->dims == 3 ? ps_wrap(grid, PS_Z, k + 1) : 0, along = grid->dims > 1;
    const double *a = ps_node_row(e, u, i, k), *b = ps_node_row(e, u, i + 1, k);
    const double *c = ps_node_row(e, u, i, above), *d = ps_node_row(e, u, i + 1, above);
#pragma omp simd
    for (int j = 0; j < count; j++)
        out[j] = ((a[j] + b[j] + c[j] + d[j]) +
                  (a[j + along] + b[j + along] + c[j + along] + d[j + along])) /
                 8;
}

static void evaluate_materials(const ps_equation *e, ps_line line, ps_row mask, int thread)
{
    const ps_table *tables = e->frozen.cells.material;
    const ps_case *problem = e->space->problem;
    double *along_x = ps_scratch_row(e, thread, PS_MOST_UNKNOWNS);
    int i = line.at[PS_X], k = line.at[PS_Z];
    unsigned used = 1U << ps_own_variable(problem);
    line.u = ps_scratch_row(e, thread, 0);
    line.part_size = e->room;
    for (int m = PS_D11; m < PS_MATERIALS; m++)
        used |= e->materials[m] ? problem->varying.material[m]->depends : 0;
    for (int n = 0; n < problem->unknown_count; n++)
        if (used >> (PS_U + n) & 1)
            mean_of_corners(e, ps_row_in(e->unknowns, n), i, k, line.count,
                            ps_scratch_row(e, thread, n));
    for (int m = PS_D11; m < PS_MATERIALS; m++) {
        if (!e->materials[m])
            continue;
        weigh(e->space->kernels,
              (check){problem, e->material_keys[m], m < PS_D12 ? 0 : -INFINITY, line,
                      &e->faults[thread]},
              mask, ps_evaluate(e->materials[m][thread], &line),
              line.axis == PS_X ? along_x : ps_variable_row(&tables[m], i, k));
        for (int n = 0; line.axis == PS_X && n < line.count; n++)
            *ps_variable_row(&tables[m], i + n, 0) = along_x[n];
    }
}

static void evaluate_cells(void *context, int index, int thread)
{
    const ps_equation *e = context;
    const ps_grid *grid = e->space->grid;
    int i = e->columns.begin - 1 + index;
    ps_range cells = ps_cells_around(e);
    if (e->terms.axis == PS_X)
        evaluate_materials(e,
                           (ps_line){grid, true, PS_X, {cells.begin}, ps_length(cells), .t = e->t},
                           ps_row_of(e->mask), thread);
    else
        for (int k = 0; ps_contains(cells, i) && k < grid->cells[PS_Z]; k++)
            evaluate_materials(e,
                               (ps_line){grid, true, PS_Y, {i, 0, k}, grid->cells[PS_Y], .t = e->t},
                               ps_table_row(&e->frozen.cells.material[PS_MASK], i, k), thread);
}

void ps_line_conductances(const ps_equation *e, int link, ps_site at, double *out)
{
    if (e->terms.axis == PS_X)
        ps_links_along_x(&e->frozen.cells, PS_D11, e->offsets[link].by[PS_X], e->columns, out);
    else
        ps_link_conductances(&e->frozen.cells, ps_whole_term(), e->offsets[link],
                             (ps_nodes){{at.i, 0, at.k}, e->ny}, out);
}

void ps_line_fluxes(const ps_equation *e, int material, int link, ps_site at, double *out)
{
    if (e->terms.axis == PS_X)
        ps_links_along_x(&e->frozen.cells, material, e->offsets[link].by[PS_X], e->columns, out);
    else
        ps_link_fluxes(&e->frozen.cells, material, e->offsets[link],
                       (ps_nodes){{at.i, 0, at.k}, e->ny}, out);
}

void ps_line_links(const ps_equation *e, int link, ps_site at, double *out)
{
    double *flows = ps_scratch_row(e, at.thread, PS_MOST_LINKS + 1);
    ps_line_conductances(e, link, at, out);
    if (!ps_link_has_flow(&e->frozen.cells, e->offsets[link]))
        return;
    ps_line_fluxes(e, PS_V1 + ps_link_axis(e->offsets[link]), link, at, flows);
    for (int j = 0; j < e->terms.lines.length; j++)
        out[j] = ps_link_weight(out[j], flows[j]);
}

static void conduct(const ps_equation *e, ps_site at, const double *u, double *out)
{
    const ps_grid *grid = e->space->grid;
    ps_arm arms[PS_MOST_LINKS];
    int count = 0;
    for (int l = 0; l < e->link_count; l++) {
        const int *by = e->offsets[l].by;
        int k = ps_wrap(grid, PS_Z, at.k + by[PS_Z]);
        double *room = ps_scratch_row(e, at.thread, l);
        if (k < 0 || k >= e->nz)
            continue;
        if (!e->links[l].rows)
            ps_line_links(e, l, at, room);
        arms[count++] =
            (ps_arm){ps_node_row(e, e->u, at.i + by[PS_X], k) + by[PS_Y] - u,
                     e->links[l].rows ? ps_table_row(&e->links[l], at.i, at.k) : ps_row_of(room)};
    }
    e->space->kernels->apply(out, u, 1, ps_table_row(&e->terms.reactions, at.i, at.k), arms, count,
                             e->padded);
}

/* out = V times a term, where it counts. */
static void take_term(const ps_equation *e, int which, ps_site at, double *out)
{
    const char *heat = e->space->problem->enthalpy ? "enthalpy" : "capacity", *source = "source";
    ps_line line = ps_line_of(&e->terms, at);
    ps_rows u = ps_unknowns_on(e, at);
    line.t = e->t;
    line.u = u.values;
    line.part_size = u.part_size;
    check c = {e->space->problem, which < PS_HEAT_TERM ? source : heat,
               which == PS_CAPACITY_TERM ? 1e-300 : -INFINITY, line,
               which == PS_SLOPE_TERM ? NULL : &e->faults[at.thread]};
    weigh(e->space->kernels, c,
          ps_table_row(e->with_fixed ? &e->terms.volumes : &e->terms.free, at.i, at.k),
          ps_node_term(&e->terms, which, at, e->t, u), out);
    if (!e->with_fixed)
        e->space->kernels->map(PS_MAP_MULTIPLY, out, ps_row_of(out),
                               ps_table_row(&e->terms.volumes, at.i, at.k), e->padded);
}

static void evaluate_heat(const ps_equation *e, ps_site at, const double *u)
{
    ps_row masses = ps_table_row(&e->terms.masses, at.i, at.k);
    double *heat = ps_node_row(e, e->heat, at.i, at.k),
           *capacity = ps_node_row(e, e->capacity, at.i, at.k);
    bool varies = e->terms.evaluators[PS_HEAT_TERM];
    if (varies)
        take_term(e, PS_HEAT_TERM, at, heat);
    else
        e->space->kernels->map(PS_MAP_MULTIPLY, heat, masses, ps_row_of(u), e->padded);
    if ((e->parts & PS_SLOPES && varies) || ps_has_coupled_capacity(e))
        take_term(e, PS_CAPACITY_TERM, at, capacity);
    else if (e->parts & PS_SLOPES && !e->has_capacity)
        ps_row_copy(capacity, masses, e->terms.lines.length);
}

static void evaluate_column(void *context, int index, int thread)
{
    const ps_equation *e = context;
    const ps_kernels *kernels = e->space->kernels;
    double *source = ps_scratch_row(e, thread, PS_MOST_LINKS);
    e->column_supplies[index] = 0;
    for (ps_site at = {e->columns.begin + index, 0, thread}; at.k < e->nz; at.k++) {
        double *u = ps_node_row(e, e->u, at.i, at.k),
               *inflow = ps_node_row(e, e->inflow, at.i, at.k);
        if (e->parts & PS_HEAT)
            evaluate_heat(e, at, u);
        if (e->parts & PS_SLOPES && e->terms.evaluators[PS_SLOPE_TERM])
            take_term(e, PS_SLOPE_TERM, at, ps_node_row(e, e->slope, at.i, at.k));
        else if (e->parts & PS_SLOPES)
            memset(ps_node_row(e, e->slope, at.i, at.k), 0, e->padded * sizeof *u);
        if (e->parts & PS_INFLOW)
            conduct(e, at, u, inflow);
        if (!(e->parts & PS_INFLOW) || !e->terms.evaluators[PS_SOURCE_TERM])
            continue;
        take_term(e, PS_SOURCE_TERM, at, source);
        kernels->accumulate(inflow, source, e->padded);
        e->column_supplies[index] += kernels->sum(ps_unit_row, source, e->padded);
    }
}

static void sample_with_u(ps_equation *e, int number)
{
    const ps_surface *surface = &e->frozen.surface;
    const ps_group *g = &surface->groups[number];
    for (int unknown = 0; unknown < e->space->problem->unknown_count; unknown++) {
        double *u = ps_row_in(e->unknowns, unknown),
               *values = e->entry_values + (size_t)unknown * ps_entries_size(surface);
        for (int n = g->entries.begin; n < g->entries.end; n++) {
            const int *node = surface->entries[n].node;
            values[n] = ps_contains(ps_widen(e->columns), node[PS_X]) ? *ps_node_of(e, u, node) : 0;
        }
    }
    ps_group_sample(surface, g, g->evaluator, e->t, e->entry_values, e->data);
    if (e->parts & PS_SLOPES)
        ps_group_sample(surface, g, e->group_slopes[number], e->t, e->entry_values,
                        e->entry_slopes);
}

/* No unknown needs a flux at a fixed node, so it need not be finite there. */
static void add_entries(ps_equation *e, const ps_group *g)
{
    const ps_surface *surface = &e->frozen.surface;
    for (int n = g->entries.begin; n < g->entries.end; n++) {
        const ps_entry *entry = &surface->entries[n];
        if (!ps_contains(e->columns, entry->node[PS_X]))
            continue;
        double inflow = ps_entry_inflow(e, n), slope = entry->area * e->entry_slopes[n];
        if (!isfinite(inflow) && entry->fixed == PS_FREE && g->owner != PS_POINT_SOURCE)
            *e->faults = (ps_fault){e->space->problem,
                                    e->space->problem->boundaries[g->owner].section,
                                    "flux",
                                    ps_run_at(surface, g, n, e->t),
                                    *ps_node_of(e, e->u, entry->node),
                                    inflow};
        if (!isfinite(inflow) && entry->fixed != PS_FREE)
            continue;
        *ps_node_of(e, e->inflow, entry->node) += inflow;
        if (e->parts & PS_SLOPES && isfinite(slope))
            *ps_node_of(e, e->slope, entry->node) += slope;
        if (g->owner == PS_POINT_SOURCE && (e->with_fixed || entry->fixed == PS_FREE))
            e->supplied += inflow;
    }
}

const ps_fault *ps_equation_evaluate(ps_equation *e, unsigned parts)
{
    const ps_surface *surface = &e->frozen.surface;
    int count = ps_length(e->terms.lines.columns);
    e->parts = parts;
    e->supplied = 0;
    memset(e->faults, 0, (size_t)e->threads * sizeof *e->faults);
    if (!ps_length(e->columns))
        return NULL;
    if (parts & PS_INFLOW && ps_links_vary(e))
        ps_parallel_for(e->threads, count + (e->terms.axis == PS_Y), evaluate_cells, e);
    ps_parallel_for(e->threads, count, evaluate_column, e);
    e->has_capacity |= parts & PS_HEAT && parts & PS_SLOPES;
    for (int n = 0; n < count; n++)
        e->supplied += e->column_supplies[n];
    for (int g = 0; parts & PS_INFLOW && g < surface->group_count; g++) {
        if (e->group_slopes[g])
            sample_with_u(e, g);
        if (!surface->groups[g].fixes_value)
            add_entries(e, &surface->groups[g]);
    }
    for (int thread = 0; thread < e->threads; thread++)
        if (e->faults[thread].key)
            return &e->faults[thread];
    return NULL;
}
