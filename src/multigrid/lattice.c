#include "multigrid/lattice.h"

#include <string.h>

#include "base/threads.h"

enum { HALO_TAG = 8 };

/* Keeps the nodes outside the body from dividing 0 by 0. */
static const float LEAST_EXCESS = 1e-30F;

static bool has_middle_node(const ps_grid *grid, int axis)
{
    return ps_is_periodic(grid, axis) && grid->cells[axis] % 2;
}

/* One array fills more huge pages than several. An odd number of cache lines parts them. */
ps_status ps_lattice_vectors(ps_scope *scope, const ps_lattice *l, float **const *vectors,
                             int count)
{
    size_t each = ps_half_at(l, l->columns.end + 1, 0) + PS_BLOCK;
    float *all;
    PS_NEW(scope, all, (size_t)count * each);
    for (int v = 0; v < count; v++)
        *vectors[v] = all + (size_t)v * each;
    return PS_OK;
}

static ps_status fill_masses(void *context, int thread, int i, double *const *columns)
{
    (void)thread;
    const ps_region *region = context;
    const ps_space *space = region->space;
    for (int k = 0; k < space->nz; k++)
        ps_node_integrals(&region->cells, ps_whole_term(), PS_CAPACITY, ps_box_line(space, i, k),
                          columns[0] + (size_t)k * space->stride);
    return PS_OK;
}

static ps_team team_of(const ps_space *space, const ps_stage *stage, ps_range columns)
{
    ps_topology *topology = space->topology;
    int rank = topology->strip_rank, ranks = stage->sharing_ranks;
    ps_team team = {topology->strip, {MPI_PROC_NULL, MPI_PROC_NULL}, 0, &topology->strip_bytes};
    if (!ps_length(columns))
        return team;
    team.parts = ps_max(ps_min(ps_threads_for(space, columns), ps_length(columns) / 8), 1);
    for (int side = 0; side < 2; side++) {
        int other = rank - 1 + 2 * side;
        if (ps_is_periodic(space->grid, PS_X) || (other >= 0 && other < ranks))
            team.neighbours[side] = (other + ranks) % ranks;
    }
    return team;
}

/* Marks the blocks that hold a node of the body, or one without mass beside it. */
static void mark_blocks(const ps_lattice *l, int column, bool *marks)
{
    const ps_space *space = l->space;
    int i = ps_min(column, l->unknowns.end - 1);
    for (int k = 0; k < l->nodes / l->length; k++) {
        ps_row masses = ps_table_row(&l->masses, i, ps_min(k, space->nz - 1));
        for (int j = 0; masses.values != ps_zero_row.values && j < l->length; j++)
            marks[(j + k * l->length) / (2 * PS_BLOCK)] |=
                ps_row_at(masses, (size_t)ps_min(j, space->ny - 1)) != 0;
    }
}

static ps_status find_runs(ps_scope *scope, ps_lattice *l)
{
    PS_TEMPORARY(temporary, scope);
    int blocks = (int)(l->half / PS_BLOCK), count = 0;
    bool *marks;
    PS_NEW(&temporary, marks, blocks);
    PS_NEW(scope, l->runs, (size_t)ps_length(l->columns) * (size_t)(blocks / 2 + 1));
    PS_NEW(scope, l->run_starts, ps_length(l->columns) + 1);
    for (int c = 0; c < ps_length(l->columns); c++) {
        memset(marks, 0, (size_t)blocks);
        mark_blocks(l, l->columns.begin + c, marks);
        for (int block = 0; block < blocks; block++) {
            if (marks[block] && (block == 0 || !marks[block - 1]))
                l->runs[count++].begin = block * PS_BLOCK;
            if (marks[block])
                l->runs[count - 1].end = (block + 1) * PS_BLOCK;
        }
        l->run_starts[c + 1] = count;
    }
    return PS_OK;
}

static double work_in(const ps_lattice *l, int column)
{
    ps_runs runs = ps_runs_of(l, column);
    double work = 0.1 * (double)l->half;
    for (int r = 0; r < runs.count; r++)
        work += ps_length(runs.at[r]);
    return work;
}

/* Parts get equal work, and begin on even columns, so that they merge as one part would. */
static void deal_columns(const ps_lattice *l)
{
    double all = 0, done = 0;
    for (int i = l->columns.begin; i < l->columns.end; i++)
        all += work_in(l, i);
    for (int p = 0, i = l->columns.begin; p < l->team.parts; p++) {
        int begin = i, later = l->team.parts - 1 - p;
        while (i < l->columns.end - 4 * later &&
               (!later || i < begin + 2 || (i - begin) % 2 || done < all * (p + 1) / l->team.parts))
            done += work_in(l, i++);
        l->parts[p] = (ps_range){begin, i};
    }
}

static void find_neighbours(ps_lattice *l)
{
    ptrdiff_t half = (ptrdiff_t)l->half, row = l->length / 2;
    for (int parity = 0; parity < 2; parity++) {
        ptrdiff_t next = parity ? 1 - half : half;
        const ptrdiff_t found[] = {-2 * half, 2 * half, next - 1, next, next - 1 - row, next + row};
        memcpy(l->neighbours[parity], found, sizeof found);
    }
}

ps_status ps_lattice_create(ps_scope *scope, const ps_region *region, const ps_stage *stage,
                            ps_lattice *l)
{
    const ps_space *space = region->space;
    const ps_grid *grid = space->grid;
    ps_range columns = stage->owned[space->topology->strip_rank];
    int rows = space->nz + has_middle_node(grid, PS_Z);
    *l = (ps_lattice){space,
                      space->kernels->floats,
                      team_of(space, stage, columns),
                      columns,
                      columns,
                      .length = (space->ny + has_middle_node(grid, PS_Y)) | 1};
    l->columns.end +=
        has_middle_node(grid, PS_X) && ps_length(columns) && columns.end == grid->cells[PS_X];
    if ((double)l->length * rows * (ps_length(l->columns) + 2) > PS_MOST_GRAPH_NODES)
        return ps_refuse(scope, "a strip is too large for the multigrid; use more strip ranks");
    l->nodes = l->length * rows;
    /* A link that leads back from the first row reads the zeros at the end of the half before. */
    l->half = (size_t)(l->nodes / 2 + 2 + PS_BLOCK - 1) / PS_BLOCK * PS_BLOCK;
    find_neighbours(l);
    l->seams_per_column =
        2 * (ps_is_periodic(grid, PS_Y) * space->nz + ps_is_periodic(grid, PS_Z) * space->ny);
    PS_NEW(scope, l->seams, (size_t)ps_length(l->columns) * (size_t)l->seams_per_column);
    PS_NEW(scope, l->seam_counts, ps_length(l->columns));
    PS_NEW(scope, l->parts, l->team.parts);
    float **stencil[] = {&l->excess, &l->links[PS_X], &l->links[PS_Y], &l->links[PS_Z]};
    PS_TRY(ps_lattice_vectors(scope, l, stencil, 1 + grid->dims));
    PS_TRY(ps_tables_build(scope, ps_threads_for(space, columns),
                           (ps_shape){columns, space->nz, space->ny}, &l->masses, 1, fill_masses,
                           (void *)region));
    PS_TRY(find_runs(scope, l));
    deal_columns(l);
    return PS_OK;
}

void ps_deal_row(const ps_lattice *l, ps_site at, double scale, const double *row, float *vector)
{
    int first = at.k * l->length;
    l->kernels->deal(vector + ps_node_at(l, at.i, first), vector + ps_node_at(l, at.i, first + 1),
                     scale, row, (size_t)l->space->ny);
}

void ps_join_row(const ps_lattice *l, ps_site at, double scale, const float *vector, double *row)
{
    int first = at.k * l->length;
    l->kernels->join(row, scale, vector + ps_node_at(l, at.i, first),
                     vector + ps_node_at(l, at.i, first + 1), (size_t)l->space->ny);
}

void ps_lattice_exchange(const ps_lattice *l, float *vector, int colour)
{
    const int *ranks = l->team.neighbours;
    bool both = colour == PS_BOTH_COLOURS;
    int count = (int)l->half * (1 + both);
    for (int side = 0; side < 2 && (ranks[0] != MPI_PROC_NULL || ranks[1] != MPI_PROC_NULL);
         side++) {
        int from = side ? l->columns.end - 1 : l->columns.begin,
            to = side ? l->columns.begin - 1 : l->columns.end;
        MPI_Sendrecv(vector + ps_half_at(l, from, !both && ps_parity(from, colour)), count,
                     MPI_FLOAT, ranks[side], HALO_TAG,
                     vector + ps_half_at(l, to, !both && ps_parity(to, colour)), count, MPI_FLOAT,
                     ranks[!side], HALO_TAG, l->team.comm, MPI_STATUS_IGNORE);
        *l->team.bytes_sent += (ranks[side] != MPI_PROC_NULL) * (double)count * sizeof(float);
    }
}

/* Moves the link that leaves a periodic line at its last node to the list of seams. */
static void close_seam(const ps_lattice *l, int column, int axis, int first, int stride)
{
    int last = first + (l->space->grid->cells[axis] - 1) * stride, count;
    float *link = &l->links[axis][ps_node_at(l, column, last)], weight = *link;
    ps_seam_link *seams = ps_seams_of(l, column, &count);
    *link = 0;
    if (has_middle_node(l->space->grid, axis)) {
        *link = weight *= 2;
        last += stride;
    }
    if (weight == 0)
        return;
    seams[count] = (ps_seam_link){first, last, weight, 0};
    seams[count + 1] = (ps_seam_link){last, first, weight, 0};
    l->seam_counts[column - l->columns.begin] += 2;
}

static void close_seams(const ps_lattice *l, int i)
{
    const ps_space *space = l->space;
    l->seam_counts[i - l->columns.begin] = 0;
    for (int k = 0; ps_is_periodic(space->grid, PS_Y) && k < space->nz; k++)
        close_seam(l, i, PS_Y, k * l->length, 1);
    for (int j = 0; ps_is_periodic(space->grid, PS_Z) && j < space->ny; j++)
        close_seam(l, i, PS_Z, j, l->length);
    if (i + 1 == l->unknowns.end && i + 1 < l->columns.end) {
        float *links = l->links[PS_X] + ps_half_at(l, i, 0);
        for (size_t n = 0; n < 2 * l->half; n++)
            links[n + 2 * l->half] = links[n] *= 2;
    }
}

typedef struct {
    const ps_lattice *lattice;
    const ps_operator *op;
    double shift;
} filler;

/* Stores scale * W * (values + plus) for a row. */
static void store_row(const ps_lattice *l, ps_site at, ps_row values, double plus, double scale,
                      float *vector)
{
    enum { CHUNK = 256 };
    double row[CHUNK];
    ps_row masses = ps_table_row(&l->masses, at.i, at.k);
    for (int done = 0; masses.values != ps_zero_row.values && done < l->space->ny; done += CHUNK) {
        int first = at.k * l->length + done, count = ps_min(CHUNK, l->space->ny - done);
        for (int j = 0; j < count; j++)
            row[j] = ps_row_at(masses, (size_t)done + (size_t)j) *
                     (ps_row_at(values, (size_t)done + (size_t)j) + plus);
        l->kernels->deal(vector + ps_node_at(l, at.i, first),
                         vector + ps_node_at(l, at.i, first + 1), scale, row, (size_t)count);
    }
}

/* The operator lists its links back and forth, axis by axis. */
static void fill_links(void *context, int index, int thread)
{
    const filler *f = context;
    const ps_lattice *l = f->lattice;
    ps_site at = {l->unknowns.begin + index, 0, thread};
    for (; at.k < l->space->nz; at.k++)
        for (int axis = 0; axis < l->space->grid->dims; axis++)
            store_row(l, at, ps_table_row(&f->op->links[2 * axis + 1], at.i, at.k), 0, 1 / l->unit,
                      l->links[axis]);
    close_seams(l, at.i);
}

static double largest_link(const ps_lattice *l, const ps_operator *op, double shift)
{
    const ps_kernels *kernels = l->space->kernels;
    double largest = 0;
    for (int i = l->unknowns.begin; i < l->unknowns.end; i++) {
        for (int k = 0; k < l->space->nz; k++) {
            ps_row masses = ps_table_row(&l->masses, i, k);
            double mass =
                kernels->largest(masses.values, masses.mask ? l->space->stride : PS_LANES);
            largest = fmax(largest, 1e-6 * mass / shift);
            for (int axis = 0; axis < l->space->grid->dims; axis++) {
                ps_row links = ps_table_row(&op->links[2 * axis + 1], i, k);
                for (size_t j = 0; j < (size_t)(links.mask || masses.mask ? l->space->ny : 1);
                     j++) {
                    double link = ps_row_at(masses, j) * ps_row_at(links, j);
                    largest = link > largest ? link : largest;
                }
            }
        }
    }
    ps_reduce(l->team.comm, MPI_MAX, &largest, 1);
    return largest > 0 ? largest : 1;
}

void ps_lattice_assemble(ps_lattice *l, const ps_operator *op, double shift)
{
    l->unit = largest_link(l, op, shift);
    l->decay = op->decay;
    ps_parallel_for(l->team.parts, ps_length(l->unknowns), fill_links, &(filler){l, op, shift});
    ps_lattice_exchange(l, l->links[PS_X], PS_BOTH_COLOURS);
}

static float diagonal_of(const ps_lattice *l, int column, int node)
{
    ps_star star = ps_star_of(l, column, node & 1);
    float diagonal = star.excess[node >> 1];
    for (int a = 0; a < star.arms; a++)
        diagonal += star.links[a][node >> 1];
    return diagonal;
}

static void find_seam_diagonals(const ps_lattice *l, int column)
{
    int count;
    ps_seam_link *seams = ps_seams_of(l, column, &count);
    int along_y = ps_min(count, 2 * ps_is_periodic(l->space->grid, PS_Y) * l->space->nz);
    for (int s = 0; s < count; s++) {
        int j = seams[s].node % l->length;
        seams[s].diagonal = diagonal_of(l, column, seams[s].node);
        /* Only a node at the end of its row can lie on both seams. */
        for (int before = 0; (j == 0 || j >= l->space->ny - 1) && before < ps_min(s, along_y);
             before++)
            seams[s].diagonal += seams[before].node == seams[s].node ? seams[before].weight : 0;
    }
}

/* Whether each diagonal leaves its residuals room within the range of floats. */
static bool row_fits(const ps_lattice *l, ps_site at)
{
    static const float LEAST = 1e-20F, MOST = 1e20F;
    ps_row masses = ps_table_row(&l->masses, at.i, at.k);
    for (int j = 0, n = at.k * l->length; masses.values != ps_zero_row.values && j < l->space->ny;
         j++, n++) {
        float excess = l->excess[ps_node_at(l, at.i, n)];
        if (!(excess < MOST) || (excess < LEAST && ps_row_at(masses, (size_t)j) != 0 &&
                                 diagonal_of(l, at.i, n) < LEAST))
            return false;
    }
    return true;
}

static ps_status fill_excess(void *context, int index, int thread)
{
    const filler *f = context;
    const ps_lattice *l = f->lattice;
    ps_site at = {l->columns.begin + index, 0, thread};
    ps_runs runs = ps_runs_of(l, at.i);
    for (; at.i < l->unknowns.end && at.k < l->space->nz; at.k++)
        store_row(l, at, ps_table_row(l->decay, at.i, at.k), 1 / f->shift, 1 / l->unit, l->excess);
    for (int parity = 0; parity < 2; parity++) {
        float *excess = l->excess + ps_half_at(l, at.i, parity);
        for (const ps_range *run = runs.at; run < runs.at + runs.count; run++)
            for (int n = run->begin; n < run->end; n++)
                excess[n] = excess[n] != 0 ? excess[n] : LEAST_EXCESS;
    }
    find_seam_diagonals(l, at.i);
    for (at.k = 0; at.i < l->unknowns.end && at.k < l->space->nz; at.k++)
        if (!row_fits(l, at))
            return PS_FAILED;
    return PS_OK;
}

bool ps_lattice_shift(const ps_lattice *l, double shift)
{
    double misfit = ps_parallel_try(l->team.parts, ps_length(l->columns), fill_excess,
                                    &(filler){l, NULL, shift}) != PS_OK;
    ps_reduce(l->team.comm, MPI_MAX, &misfit, 1);
    return misfit == 0;
}
