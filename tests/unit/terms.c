/* The terms of each splitting, as dense matrices K = W L. */
#include "support.h"

#define PLATE                                                                                      \
    "[domain]\ncells = 18 9\nx = -1 2\n[boundary.xmax]\ntype = robin\ntransfer = 2 + y\n"          \
    "[boundary.ymin]\ntype = neumann\n[equation]\nd11 = 1 + x^2\nd22 = if(y < 0.4, 30, 2)\n"       \
    "capacity = 2 + x*y\nreaction = 1 + x\n"
#define BLOCK                                                                                      \
    "[domain]\ncells = 7 6 5\n[boundary]\ntype = robin\ntransfer = 1\n[boundary.zmin]\n"           \
    "[equation]\ndiffusion = 2 + x + y*z\nreaction = z\n"

#define GRADED                                                                                     \
    "[domain]\ngeometry = cylindrical\nx = 0 0.3 2\ny = 0 1\nspacing = 0.1 0.3\ngrowth = 1.5\n"    \
    "mask = x + y > 0.45\n[boundary]\ntype = robin\ntransfer = 2\n[boundary.mask]\n"               \
    "[equation]\ndiffusion = 1 + x*y\n"

static const char *const cases[] = {
    PLATE "[fine]\nsplitting = dimensional",
    PLATE "[fine]\nsplitting = dd\noverlap = 0.13",
    PLATE "d12 = 0.9*sin(3*x)\n[fine]\nsplitting = dd\noverlap = 0.037",
    PLATE "d12 = 0.9\n[fine]\nsplitting = dd\nstrips = 2 1\noverlap = 0.12",
    PLATE "[domain]\nmask = hypot(x, y - 0.5) > 0.3\n[fine]\nsplitting = dd\noverlap = 0.13",
    BLOCK "[fine]\nsplitting = dimensional",
    GRADED "[fine]\nsplitting = dimensional",
    GRADED "d12 = 0.9*sin(3*x)\n[fine]\nsplitting = dd\nstrips = 1\noverlap = 0.2",
    BLOCK "[domain]\nperiodic = y z\n[fine]\nsplitting = dimensional",
    BLOCK "d12 = 0.5\nd13 = -x\nd23 = 0.4\n[fine]\nsplitting = dd\nstrips = 1 1 1\noverlap = 0.4",
    "[domain]\ncells = 40\n[equation]\ndiffusion = 1 + x\n[fine]\nsplitting = dd\nstrips = 3",
};

static double *matrix_of(ps_scope *scope, const model *m, ps_term term)
{
    size_t size = (size_t)unknown_count(m);
    double *matrix = must_allocate(scope, size * size, sizeof *matrix);
    ps_vector unit = model_vector(scope, m), image = model_vector(scope, m),
              masses = model_vector(scope, m);
    ps_operator op;
    must(scope, ps_operator_create(scope, m->region, term, m->region->columns, &op));
    for (ps_site at = {m->region->columns.begin, 0, 0}; at.i < m->region->columns.end; at.i++)
        for (at.k = 0; at.k < m->space.nz; at.k++)
            ps_node_integrals(&m->region->cells, ps_whole_term(), PS_CAPACITY,
                              ps_box_line(&m->space, at.i, at.k), ps_values(&m->space, masses, at));
    for (int column = 0; column < (int)size; column++) {
        *unknown(m, unit, column) = 1;
        apply_operator(m, &op, unit, image);
        *unknown(m, unit, column) = 0;
        for (int row = 0; row < (int)size; row++)
            matrix[(size_t)row * size + (size_t)column] =
                *unknown(m, masses, row) * *unknown(m, image, row);
    }
    return matrix;
}

/* K_1 + ... + K_M = K */
static void terms_sum_to_the_whole(void **state)
{
    for (int c = 0; c < PS_COUNT(cases); c++) {
        const model *m = model_create(*state, cases[c], PS_SIMD_AUTO, 1);
        size_t size = (size_t)unknown_count(m);
        double *rest = matrix_of(*state, m, ps_whole_term());
        assert_true(m->split.count > 1 && rest[size * size - 1] > 0.1);
        for (int j = 0; j < m->split.count; j++) {
            const double *term = matrix_of(*state, m, m->split.stages[j].term);
            for (size_t n = 0; n < size * size; n++)
                rest[n] -= term[n];
        }
        for (size_t n = 0; n < size * size; n++)
            assert_near(rest[n], 0, 1e-12, cases[c]);
    }
}

/* Elimination meets only positive pivots in K + epsilon I exactly if K is semidefinite. */
static bool is_semidefinite(double *k, size_t size)
{
    for (size_t p = 0; p < size; p++) {
        double pivot = k[p * size + p] + 1e-10;
        if (!(pivot > 0))
            return false;
        for (size_t row = p + 1; row < size; row++)
            for (size_t column = p + 1; k[row * size + p] != 0 && column < size; column++)
                k[row * size + column] -= k[row * size + p] * k[p * size + column] / pivot;
    }
    return true;
}

/* K_j = K_j', and v' K_j v >= 0 */
static void terms_are_symmetric_and_semidefinite(void **state)
{
    assert_false(is_semidefinite((double[]){1, 2, 2, 1}, 2));
    for (int c = 0; c < PS_COUNT(cases); c++) {
        const model *m = model_create(*state, cases[c], PS_SIMD_AUTO, 1);
        size_t size = (size_t)unknown_count(m);
        for (int j = 0; j < m->split.count; j++) {
            double *k = matrix_of(*state, m, m->split.stages[j].term);
            for (size_t n = 0; n < size * size; n++)
                assert_near(k[n], k[n % size * size + n / size], 1e-12, cases[c]);
            assert_true(is_semidefinite(k, size));
        }
    }
}

int test_terms(void)
{
    const struct CMUnitTest tests[] = {SCOPED(terms_sum_to_the_whole),
                                       SCOPED(terms_are_symmetric_and_semidefinite)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
