#include "linear/factor.h"

#include <cholmod.h>
#include <limits.h>
#include <string.h>

#include "linear/dissect.h"

/* lend_storage goes behind CHOLMOD's API, so it is kept to the major version that it was written
 * for. Later ones allocate their factors themselves. */
enum { LENDS_STORAGE = CHOLMOD_MAIN_VERSION == 3 };

typedef struct {
    cholmod_common common;
    cholmod_sparse *matrix;
    cholmod_factor *factor;
} cholmod_work;

static void finish_cholmod(void *object)
{
    cholmod_work *work = object;
    if (work->factor && LENDS_STORAGE)
        work->factor->x = NULL;
    (void)cholmod_l_free_sparse(&work->matrix, &work->common);
    (void)cholmod_l_free_factor(&work->factor, &work->common);
    (void)cholmod_l_finish(&work->common);
}

static ps_status cholmod_failed(ps_scope *scope, const cholmod_work *work, int size)
{
    int code = work->common.status;
    if (code == CHOLMOD_NOT_POSDEF)
        return ps_refuse(scope, "a step's matrix is singular to rounding: the step is too long for "
                                "these coefficients; use more steps or slices");
    return ps_fail(scope, PS_FAILED,
                   "%s factoring %d unknowns (CHOLMOD status %d); more strips need less memory",
                   code == CHOLMOD_OUT_OF_MEMORY ? "out of memory" : "failed", size, code);
}

/* Writes a node's column of the lower triangle, in the order of elimination. CHOLMOD then has
 * nothing to permute. */
static void write_column(cholmod_sparse *matrix, const ps_operator *op, const ps_factor *factor,
                         const int *node, int64_t index, const double *entries)
{
    const ps_range *along = factor->block.along;
    int64_t *starts = matrix->p, *counts = matrix->nz, *rows = matrix->i,
            column = factor->position[index];
    int64_t at = starts[column];
    double *values = matrix->x;
    rows[at] = column;
    values[at++] = entries[0];
    for (int l = 0; l < op->link_count; l++) {
        int next[PS_AXES];
        bool inside = entries[1 + l] != 0;
        for (int axis = 0; axis < PS_AXES; axis++) {
            next[axis] = node[axis] + op->offsets[l].by[axis];
            if (factor->rings >> axis & 1)
                next[axis] = ps_wrap(op->space->grid, axis, next[axis]);
            inside &= ps_contains(along[axis], next[axis]);
            next[axis] -= along[axis].begin;
        }
        int64_t other =
            ((int64_t)next[PS_X] * ps_length(along[PS_Z]) + next[PS_Z]) * ps_length(along[PS_Y]) +
            next[PS_Y];
        if (inside && factor->position[other] > column) {
            rows[at] = factor->position[other];
            values[at++] = entries[1 + l];
        }
    }
    counts[column] = at - starts[column];
}

static void fill_matrix(cholmod_sparse *matrix, const ps_linear *solver, const ps_operator *op,
                        ps_factor *factor, double *masses)
{
    const ps_system *system = &solver->system;
    const ps_range *along = factor->block.along, *box = system->space->box.along;
    int64_t column = 0, *starts = matrix->p;
    for (int64_t n = 0; n <= factor->size; n++)
        starts[n] = n * (1 + op->link_count);
    for (int i = along[PS_X].begin; i < along[PS_X].end; i++) {
        for (int k = along[PS_Z].begin; k < along[PS_Z].end; k++) {
            ps_line_masses(system, i, k - box[PS_Z].begin, masses);
            for (int j = along[PS_Y].begin; j < along[PS_Y].end; j++, column++) {
                double entries[1 + PS_MOST_LINKS];
                factor->masses[column] = masses[j - box[PS_Y].begin];
                ps_symmetric_row(op, solver->shift, factor->masses[column], i, j - box[PS_Y].begin,
                                 k - box[PS_Z].begin, entries);
                write_column(matrix, op, factor, (int[]){i, j, k}, column, entries);
            }
        }
    }
}

/* Packs in two passes: the first, without storage, only counts. */
typedef struct {
    ps_panel *panels;
    double *values;
    int *rows, *kept; /* kept: the rows of the panel at hand, within its supernode */
    size_t panel_count, value_count, row_count;
} packer;

typedef struct {
    const double *values; /* by columns */
    const int64_t *rows;
    int height, width;
} supernode;

static double entry(const supernode *s, int row, int column)
{
    return s->values[(size_t)column * (size_t)s->height + (size_t)row];
}

/* CHOLMOD merges columns for speed and pads them with zeros. Rows of nothing else are dropped. */
static int keep_rows(const supernode *s, int first, int width, int *kept)
{
    int count = 0;
    for (int row = first + width; row < s->height; row++) {
        int c = 0;
        while (c < width && entry(s, row, first + c) == 0)
            c++;
        if (c < width)
            kept[count++] = row;
    }
    return count;
}

static void write_panel(const supernode *s, int first, const int *kept, const ps_panel *panel,
                        double *out)
{
    for (int row = 0; row < panel->width; row++)
        for (int c = 0; c <= row; c++)
            *out++ =
                c < row ? entry(s, first + row, first + c) : 1 / entry(s, first + row, first + c);
    for (int r = 0; r < panel->height; r++)
        for (int c = 0; c < panel->width; c++)
            *out++ = entry(s, kept[r], first + c);
}

/* Once a panel keeps all its rows, the later ones of the supernode reuse the tail of its list. */
static void pack_supernode(packer *p, const supernode *s)
{
    bool full = false;
    for (int first = 0; first < s->width; first += PS_PANEL_WIDTH) {
        int width = ps_min(PS_PANEL_WIDTH, s->width - first), below = s->height - first - width;
        for (int r = 0; full && r < below; r++)
            p->kept[r] = first + width + r;
        int height = full ? below : keep_rows(s, first, width, p->kept);
        for (int r = 0; !full && p->rows && r < height; r++)
            p->rows[p->row_count + (size_t)r] = (int)s->rows[p->kept[r]];
        p->row_count += full ? 0 : (size_t)height;
        full = height == below;
        if (p->panels) {
            ps_panel *panel = &p->panels[p->panel_count];
            *panel = (ps_panel){p->values + p->value_count, p->rows + p->row_count - height,
                                (int)s->rows[first], height, width};
            write_panel(s, first, p->kept, panel, p->values + p->value_count);
        }
        p->panel_count++;
        p->value_count += (size_t)width * (size_t)(width + 1) / 2 + (size_t)width * (size_t)height;
    }
}

static void pack_supernodes(packer *p, const cholmod_factor *l)
{
    const int64_t *first = l->super, *row_start = l->pi, *value_start = l->px;
    p->panel_count = p->value_count = p->row_count = 0;
    for (size_t s = 0; s < l->nsuper; s++)
        pack_supernode(p, &(supernode){(const double *)l->x + value_start[s],
                                       (const int64_t *)l->s + row_start[s],
                                       (int)(row_start[s + 1] - row_start[s]),
                                       (int)(first[s + 1] - first[s])});
}

static ps_status pack(ps_scope *scope, const cholmod_factor *l, ps_factor *factor)
{
    PS_TEMPORARY(temporary, scope);
    packer p = {0};
    PS_NEW(&temporary, p.kept, factor->size);
    pack_supernodes(&p, l);
    PS_NEW(scope, p.values, p.value_count);
    PS_NEW(scope, p.rows, p.row_count);
    PS_NEW(scope, p.panels, p.panel_count);
    pack_supernodes(&p, l);
    factor->panels = p.panels;
    factor->panel_count = p.panel_count;
    return PS_OK;
}

static ps_status start_cholmod(ps_scope *scope, cholmod_work **made)
{
    cholmod_work *work;
    PS_NEW(scope, work, 1);
    if (!cholmod_l_start(&work->common))
        return cholmod_failed(scope, work, 0);
    work->common.print = 0;
    work->common.supernodal = CHOLMOD_SUPERNODAL;
    work->common.nmethods = 1;
    /* Few, large supernodes are faster to factor. Packing drops most of the zeros in them. */
    work->common.nrelax[0] = work->common.nrelax[1] = work->common.nrelax[2] = 48;
    work->common.method[0].ordering = CHOLMOD_NATURAL;
    work->common.postorder = false;
    *made = work;
    return ps_defer(scope, finish_cholmod, work);
}

/* Fresh pages cost a third of a factorisation, so all factors are computed in the same ones. This
 * is what cholmod_change_factor does to a symbolic factor, but for the allocation. */
static ps_status lend_storage(ps_buffer *storage, cholmod_factor *factor)
{
    PS_NEED(factor->x = ps_buffer_of(storage, factor->xsize * sizeof(double)));
    factor->xtype = CHOLMOD_REAL;
    return PS_OK;
}

ps_status ps_factor_set_up(ps_scope *scope, ps_box block, unsigned rings, ps_factor *factor)
{
    if (ps_box_size(block) > INT_MAX)
        return ps_refuse(scope, "a strip of %.0f unknowns is too large to factor; use more strips",
                         ps_box_size(block));
    *factor = (ps_factor){.block = block, .rings = rings, .size = (int)ps_box_size(block)};
    PS_NEW(scope, factor->position, factor->size);
    PS_NEW(scope, factor->masses, factor->size);
    ps_dissect(block, rings, factor->position);
    return PS_OK;
}

ps_status ps_factor_update(ps_linear *solver, ps_buffer *storage, const ps_operator *op,
                           ps_factor *factor)
{
    ps_scope *scope = &solver->values;
    PS_TEMPORARY(temporary, scope);
    size_t size = (size_t)factor->size;
    cholmod_work *work;
    double *line_masses;
    PS_NEW(&temporary, line_masses, op->space->stride);
    PS_TRY(start_cholmod(&temporary, &work));
    work->matrix = cholmod_l_allocate_sparse(size, size, size * (size_t)(1 + op->link_count), false,
                                             false, -1, CHOLMOD_REAL, &work->common);
    if (!work->matrix)
        return cholmod_failed(scope, work, factor->size);
    ps_prefer_huge_pages(work->matrix->x, work->matrix->nzmax * sizeof(double));
    ps_prefer_huge_pages(work->matrix->i, work->matrix->nzmax * sizeof(int64_t));
    fill_matrix(work->matrix, solver, op, factor, line_masses);
    work->factor = cholmod_l_analyze(work->matrix, &work->common);
    if (!work->factor)
        return cholmod_failed(scope, work, factor->size);
    if (LENDS_STORAGE)
        PS_TRY(lend_storage(storage, work->factor));
    if (!cholmod_l_factorize(work->matrix, work->factor, &work->common) ||
        work->common.status != CHOLMOD_OK)
        return cholmod_failed(scope, work, factor->size);
    return pack(scope, work->factor, factor);
}
