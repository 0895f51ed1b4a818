/* u + shift L u = r, for each solver, on each instruction set, at awkward sizes. */
#include "linear/solvers.h"
#include "support.h"

static const double SHIFT = 0.003;

static void solve(ps_scope *scope, const model *m, ps_linear *solver, const ps_vector *u, int count)
{
    if (solver->solve) {
        must(scope, solver->solve(solver, u, count, (ps_hooks){0}));
        return;
    }
    for (int member = 0; member < count; member++)
        for (int bundle = 0; bundle < ps_bundle_count(&solver->system); bundle++)
            solver->solve_bundle(solver, u[member], ps_bundle(&solver->system, bundle),
                                 bundle % m->space.threads);
}

static void check_stage(ps_scope *scope, const model *m, const ps_solver *kind,
                        const ps_stage *stage, int count)
{
    ps_operator op;
    ps_system system = {m->region, &m->space,         stage, m->region->columns, count,
                        &op,       .tolerance = 1e-14};
    ps_vector u[PS_LARGEST_BATCH], image = model_vector(scope, m);
    ps_linear *solver;
    uint64_t seed = 5, again = seed;
    must(scope, ps_operator_create(scope, m->region, stage->term, system.columns, &op));
    must(scope, ps_linear_set_up(scope, kind, &system, &solver));
    must(scope, ps_linear_update(solver, 7 * SHIFT)); /* nothing of this may stay */
    must(scope, ps_linear_update(solver, 3 * SHIFT));
    must(scope, ps_linear_change_shift(solver, SHIFT));
    for (int member = 0; member < count; member++) {
        u[member] = model_vector(scope, m);
        for (int n = 0; n < unknown_count(m); n++)
            *unknown(m, u[member], n) = uniform(&seed, -1, 1);
    }
    solve(scope, m, solver, u, count);
    assert_false(m->space.solves->fell_back);
    for (int member = 0; member < count; member++) {
        apply_operator(m, &op, u[member], image);
        for (int n = 0; n < unknown_count(m); n++)
            assert_near(*unknown(m, u[member], n) + SHIFT * *unknown(m, image, n),
                        uniform(&again, -1, 1), kind == &ps_hypre_solver ? 1e-9 : 1e-11,
                        kind->name);
    }
}

static void check(ps_scope *outer, const char *cells, const char *keys, const ps_solver *kind,
                  int count)
{
    for (ps_simd simd = PS_SIMD_PORTABLE; simd <= PS_SIMD_AVX512 && ps_kernels_for(simd); simd++) {
        PS_TEMPORARY(scope, outer);
        char text[512];
        ps_print(text, sizeof text,
                 "[domain]\ncells = %s\n[boundary.xmax]\ntype = neumann\n[equation]\n%s", cells,
                 keys);
        const model *m = model_create(&scope, text, simd, simd == PS_SIMD_PORTABLE ? 1 : 3);
        for (int j = 0; j < m->split.count; j++)
            check_stage(&scope, m, kind, &m->split.stages[j], count);
    }
}

#define VARYING "diffusion = 2 + sin(7*x + 3*y)\ncapacity = 1 + x*y\nreaction = y\n"
#define BY_AXIS "[fine]\nsplitting = dimensional"

/* The largest sizes are cut among threads. */
static void tridiagonal_solves_are_exact(void **state)
{
    static const char *const sizes[] = {"2 2",   "3 8",     "13 9",    "7 10",    "31 17",
                                        "5 3 2", "11 7 13", "149 101", "37 19 23"};
    for (int s = 0; s < PS_COUNT(sizes); s++) {
        check(*state, sizes[s], VARYING BY_AXIS, &ps_tridiagonal_solver, 2);
        check(*state, sizes[s], "diffusion = 3\n" BY_AXIS, &ps_tridiagonal_solver, 1);
        check(*state, sizes[s], "diffusion = if(x < 0.4, 1, 9 + y)\n" BY_AXIS,
              &ps_tridiagonal_solver, 1);
    }
    check(*state, "2003", "diffusion = (1 + x) / 50\n[fine]\nsplitting = dd\nstrips = 5",
          &ps_tridiagonal_solver, 1);
}

static void cholesky_solves_are_exact_for_any_batch(void **state)
{
    for (int count = 1; count <= PS_LARGEST_BATCH; count++)
        check(*state, "37 13", VARYING "d12 = 0.6*x\n[fine]\nsplitting = dd", &ps_cholesky_solver,
              count);
    check(*state, "2 2", VARYING "[fine]\nsplitting = none", &ps_cholesky_solver, 3);
    check(*state, "149 101", VARYING "[fine]\nsplitting = dd\nstrips = 3 2", &ps_cholesky_solver,
          2);
    check(*state, "11 7 9",
          VARYING "d13 = 0.3\n[domain]\nmask = x + z < 1.5\n[fine]\nsplitting = none",
          &ps_cholesky_solver, 5);
}

static void periodic_axes_are_solved_exactly(void **state)
{
    static const char *const shapes[] = {"3 3\nperiodic = x y", "149 101\nperiodic = x y",
                                         "11 8 13\nperiodic = x y z", "9 5 4\nperiodic = z"};
    for (int s = 0; s < PS_COUNT(shapes); s++) {
        check(*state, shapes[s], VARYING BY_AXIS, &ps_tridiagonal_solver, 2);
        check(*state, shapes[s], VARYING "d12 = 0.5\n[fine]\nsplitting = none", &ps_cholesky_solver,
              2);
    }
}

static void multigrid_solves_reach_their_tolerance(void **state)
{
    if (ps_hypre_solver.missing)
        skip();
    check(*state, "37 13", VARYING "d12 = 0.6*x\n[fine]\nsplitting = none", &ps_hypre_solver, 2);
    check(*state, "11 7 9",
          VARYING "d13 = 0.3\n[domain]\nmask = x + z < 1.5\n[fine]\nsplitting = none",
          &ps_hypre_solver, 1);
}

static void aggregation_reaches_double_precision(void **state)
{
    static const char *const shapes[] = {"2 2",
                                         "3 8",
                                         "37 13",
                                         "149 101",
                                         "5 3 2",
                                         "37 19 23",
                                         "3 3\nperiodic = x y",
                                         "149 101\nperiodic = x y",
                                         "11 8 13\nperiodic = x y z",
                                         "9 5 4\nperiodic = z",
                                         "31 33\nx = 0 0.01 1\ngeometry = cylindrical"};
    for (int s = 0; s < PS_COUNT(shapes); s++)
        check(*state, shapes[s], VARYING "[fine]\nsplitting = none", &ps_aggregation_solver, 2);
}

int test_solvers(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED(tridiagonal_solves_are_exact), SCOPED(cholesky_solves_are_exact_for_any_batch),
        SCOPED(periodic_axes_are_solved_exactly), SCOPED(multigrid_solves_reach_their_tolerance),
        SCOPED(aggregation_reaches_double_precision)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
