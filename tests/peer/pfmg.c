/* hypre's structured multigrid. Its axes are ours from the fastest to the slowest: y, z, x. */
#include <_hypre_struct_mv.h>

#include <HYPRE_struct_ls.h>

#include "peer.h"

enum { RELAXATION, COARSE_OPERATOR, SWEEPS, SKIP };

static int axis_of(int dims, int d)
{
    return d + 1 == dims ? PS_X : PS_Y + d;
}

/* A vector has a layer of ghosts around the box. */
static void lay_out(peer_matrix *m)
{
    const ps_space *space = m->system->space;
    int dims = space->grid->dims, nx = ps_length(m->system->columns), ghost = dims == 3, n = 0;
    HYPRE_Int low[PS_AXES] = {0}, high[PS_AXES] = {space->ny - 1, space->nz - 1};
    HYPRE_StructGrid grid;
    high[dims - 1] = nx - 1;
    HYPRE_StructGridCreate(MPI_COMM_SELF, dims, &grid);
    HYPRE_StructGridSetExtents(grid, low, high);
    HYPRE_StructGridAssemble(grid);
    m->grid = grid;
    int length = space->ny + 2, depth = space->nz + 2 * ghost;
    m->size = (size_t)length * (size_t)depth * (size_t)(nx + 2);
    for (int i = 0; i < nx; i++)
        for (int k = 0; k < space->nz; k++)
            for (int j = 0; j < space->ny; j++)
                m->places[n++] = ((i + 1) * depth + k + ghost) * length + j + 1;
}

static peer_vector vector(const peer_matrix *m)
{
    HYPRE_StructVector v;
    HYPRE_StructVectorCreate(MPI_COMM_SELF, m->grid, &v);
    HYPRE_StructVectorInitialize(v);
    HYPRE_StructVectorAssemble(v);
    return (peer_vector){v, hypre_StructVectorData(v)};
}

/* The matrix is stored as symmetric: the diagonal, and the links that lead back. */
static HYPRE_StructMatrix create_matrix(const peer_matrix *m, const ps_operator *op)
{
    int dims = op->space->grid->dims, back = op->link_count / 2;
    HYPRE_StructStencil stencil;
    HYPRE_StructMatrix matrix;
    HYPRE_StructStencilCreate(dims, 1 + back, &stencil);
    for (int e = 0; e <= back; e++) {
        HYPRE_Int offset[PS_AXES] = {0};
        for (int d = 0; e > 0 && d < dims; d++)
            offset[d] = op->offsets[2 * e - 2].by[axis_of(dims, d)];
        HYPRE_StructStencilSetElement(stencil, e, offset);
    }
    HYPRE_StructMatrixCreate(MPI_COMM_SELF, m->grid, stencil, &matrix);
    HYPRE_StructMatrixSetSymmetric(matrix, 1);
    HYPRE_StructMatrixInitialize(matrix);
    HYPRE_StructStencilDestroy(stencil);
    return matrix;
}

/* Rows outside the body get a diagonal too small to disturb the coarse levels. */
static void fill_matrix(const peer_matrix *m, const ps_operator *op, double shift, double *row)
{
    const ps_space *space = op->space;
    int dims = space->grid->dims, first = m->system->columns.begin, back = op->link_count / 2;
    const double *mass = m->masses;
    for (int line = 0; line < ps_length(m->system->columns) * space->nz; line++) {
        HYPRE_Int entries[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9}, low[PS_AXES] = {0},
                  high[PS_AXES] = {space->ny - 1};
        int i = line / space->nz, k = line % space->nz;
        for (int j = 0; j < space->ny; j++, mass++) {
            double all[1 + PS_MOST_LINKS], *kept = row + (size_t)j * (size_t)(1 + back);
            ps_symmetric_row(op, shift, *mass, first + i, j, k, all);
            kept[0] = *mass > 0 ? all[0] : 1e-30;
            for (int l = 0; l < back; l++)
                kept[1 + l] = all[1 + 2 * l];
        }
        low[1] = high[1] = k;
        low[dims - 1] = high[dims - 1] = i;
        HYPRE_StructMatrixSetBoxValues(m->matrix, low, high, 1 + back, entries, row);
    }
    HYPRE_StructMatrixAssemble(m->matrix);
}

static void assemble(peer_matrix *m, const ps_operator *op, double shift, double *row,
                     const peer_vector *two)
{
    HYPRE_StructSolver cycle;
    if (m->cycle) {
        HYPRE_StructPFMGDestroy(m->cycle);
        HYPRE_StructMatrixDestroy(m->matrix);
    }
    m->matrix = create_matrix(m, op);
    fill_matrix(m, op, shift, row);
    HYPRE_StructPFMGCreate(MPI_COMM_SELF, &cycle);
    HYPRE_StructPFMGSetMaxIter(cycle, 1);
    HYPRE_StructPFMGSetTol(cycle, 0);
    HYPRE_StructPFMGSetZeroGuess(cycle);
    HYPRE_StructPFMGSetRelaxType(cycle, m->settings[RELAXATION]);
    HYPRE_StructPFMGSetRAPType(cycle, m->settings[COARSE_OPERATOR]);
    HYPRE_StructPFMGSetNumPreRelax(cycle, m->settings[SWEEPS]);
    HYPRE_StructPFMGSetNumPostRelax(cycle, m->settings[SWEEPS]);
    HYPRE_StructPFMGSetSkipRelax(cycle, m->settings[SKIP]);
    HYPRE_StructPFMGSetup(cycle, m->matrix, two[0].handle, two[1].handle);
    m->cycle = cycle;
}

static void apply(const peer_matrix *m, peer_vector x, peer_vector image)
{
    HYPRE_StructMatrixMatvec(1, m->matrix, x.handle, 0, image.handle);
}

static void cycle(const peer_matrix *m, peer_vector r, peer_vector z)
{
    HYPRE_StructPFMGSolve(m->cycle, m->matrix, r.handle, z.handle);
}

const peer_interface peer_pfmg = {"pfmg", lay_out, vector, assemble, apply, cycle};
