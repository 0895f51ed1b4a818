/* hypre's algebraic multigrid, on the nodes of the body alone. */
#include <_hypre_parcsr_mv.h>

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>

#include "peer.h"

enum { STRENGTH, AGGRESSIVE_LEVELS, INTERPOLATION_ENTRIES };

static int box_nodes(const peer_matrix *m)
{
    return ps_length(m->system->columns) * m->system->space->ny * m->system->space->nz;
}

static void lay_out(peer_matrix *m)
{
    for (int n = 0; n < box_nodes(m); n++)
        m->places[n] = m->masses[n] > 0 ? (int)m->size++ : -1;
}

static peer_vector vector(const peer_matrix *m)
{
    HYPRE_IJVector v;
    void *object;
    HYPRE_IJVectorCreate(MPI_COMM_SELF, 0, (int)m->size - 1, &v);
    HYPRE_IJVectorSetObjectType(v, HYPRE_PARCSR);
    HYPRE_IJVectorInitialize(v);
    HYPRE_IJVectorAssemble(v);
    HYPRE_IJVectorGetObject(v, &object);
    return (peer_vector){object,
                         hypre_VectorData(hypre_ParVectorLocalVector((hypre_ParVector *)object))};
}

static void set_row(const peer_matrix *m, const ps_operator *op, int node, double *row)
{
    const ps_space *space = op->space;
    HYPRE_Int columns[1 + PS_MOST_LINKS] = {m->places[node]}, count = 1;
    for (int l = 0; l < op->link_count; l++) {
        const int *by = op->offsets[l].by;
        if (row[1 + l] == 0)
            continue;
        columns[count] = m->places[node + (by[PS_X] * space->nz + by[PS_Z]) * space->ny + by[PS_Y]];
        row[count++] = row[1 + l];
    }
    HYPRE_IJMatrixSetValues(m->grid, 1, &count, columns, columns, row);
}

static void fill_matrix(peer_matrix *m, const ps_operator *op, double shift, double *row)
{
    const ps_space *space = op->space;
    HYPRE_IJMatrix matrix;
    HYPRE_IJMatrixCreate(MPI_COMM_SELF, 0, (int)m->size - 1, 0, (int)m->size - 1, &matrix);
    HYPRE_IJMatrixSetObjectType(matrix, HYPRE_PARCSR);
    HYPRE_IJMatrixInitialize(matrix);
    m->grid = matrix;
    for (int n = 0; n < box_nodes(m); n++) {
        int line = n / space->ny;
        if (m->places[n] < 0)
            continue;
        ps_symmetric_row(op, shift, m->masses[n], m->system->columns.begin + line / space->nz,
                         n % space->ny, line % space->nz, row);
        set_row(m, op, n, row);
    }
    HYPRE_IJMatrixAssemble(matrix);
    HYPRE_IJMatrixGetObject(matrix, &m->matrix);
}

/* HMIS coarsening, with a Gauss-Seidel sweep forward on the way down and one back on the way up. */
static void assemble(peer_matrix *m, const ps_operator *op, double shift, double *row,
                     const peer_vector *two)
{
    enum { FORWARD = 3, BACKWARD = 4, DOWN = 1, UP = 2 };
    HYPRE_Solver cycle;
    if (m->cycle) {
        HYPRE_BoomerAMGDestroy(m->cycle);
        HYPRE_IJMatrixDestroy(m->grid);
    }
    fill_matrix(m, op, shift, row);
    HYPRE_BoomerAMGCreate(&cycle);
    HYPRE_BoomerAMGSetMaxIter(cycle, 1);
    HYPRE_BoomerAMGSetTol(cycle, 0);
    HYPRE_BoomerAMGSetStrongThreshold(cycle, m->settings[STRENGTH] / 100.0);
    HYPRE_BoomerAMGSetAggNumLevels(cycle, m->settings[AGGRESSIVE_LEVELS]);
    HYPRE_BoomerAMGSetPMaxElmts(cycle, m->settings[INTERPOLATION_ENTRIES]);
    HYPRE_BoomerAMGSetCycleRelaxType(cycle, FORWARD, DOWN);
    HYPRE_BoomerAMGSetCycleRelaxType(cycle, BACKWARD, UP);
    HYPRE_BoomerAMGSetKeepTranspose(cycle, 1);
    HYPRE_BoomerAMGSetup(cycle, m->matrix, two[0].handle, two[1].handle);
    m->cycle = cycle;
}

static void apply(const peer_matrix *m, peer_vector x, peer_vector image)
{
    HYPRE_ParCSRMatrixMatvec(1, m->matrix, x.handle, 0, image.handle);
}

static void cycle(const peer_matrix *m, peer_vector r, peer_vector z)
{
    HYPRE_ParVectorSetConstantValues(z.handle, 0);
    HYPRE_BoomerAMGSolve(m->cycle, m->matrix, r.handle, z.handle);
}

const peer_interface peer_boomeramg = {"boomeramg", lay_out, vector, assemble, apply, cycle};
