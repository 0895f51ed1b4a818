/* The public API, on any number of ranks. */
#include "support.h"

static void set(parasplit *solver, const char *key, const char *value)
{
    assert_int_equal(parasplit_set(solver, key, value), PARASPLIT_OK);
}

static void destroy(void *solver)
{
    parasplit_destroy(solver);
}

static parasplit *small_problem(ps_scope *scope, MPI_Comm comm)
{
    static const char *const keys[][2] = {{"domain.cells", "33 12"},
                                          {"equation.diffusion", "1 + x*y"},
                                          {"equation.source", "t*x + y"},
                                          {"equation.initial", "x - y"},
                                          {"boundary.value", "x - y + t"},
                                          {"time.slices", "8"},
                                          {"fine.steps", "4"},
                                          {"fine.scheme", "hv"},
                                          {"fine.splitting", "dimensional"},
                                          {"coarse.splitting", "none"},
                                          {"solver.method", "parareal"},
                                          {"solver.tolerance", "1e-10"}};
    parasplit *solver = parasplit_create(comm);
    assert_non_null(solver);
    must(scope, ps_defer(scope, destroy, solver));
    for (int k = 0; k < PS_COUNT(keys); k++)
        set(solver, keys[k][0], keys[k][1]);
    parasplit_set_ranks(solver, ps_size(comm) / (2 - ps_size(comm) % 2), 2 - ps_size(comm) % 2);
    return solver;
}

static double solved(parasplit *solver, const char *key)
{
    if (parasplit_solve(solver, NULL, PARASPLIT_QUIET) != PARASPLIT_OK)
        fail_with("%s", parasplit_message(solver));
    return parasplit_summary_number(solver, key);
}

/* c0 + c1 x + c2 y + c3 x y + c4 t + c5 t x */
static int polynomial(void *user, size_t count, const double *x, const double *y, const double *z,
                      double t, double *values)
{
    const double *c = user;
    for (size_t n = 0; n < count; n++)
        values[n] =
            c[0] + c[1] * x[n] + c[2] * y[n] + c[3] * x[n] * y[n] + (c[4] + c[5] * x[n]) * t + z[n];
    return 0;
}

static void functions_act_as_formulas(void **state)
{
    static const char *const keys[] = {"equation.diffusion", "equation.source", "equation.initial",
                                       "boundary.value"};
    double coefficients[][6] = {{1, 0, 0, 1}, {0, 0, 1, 0, 0, 1}, {0, 1, -1}, {0, 1, -1, 0, 1}};
    parasplit *solver = small_problem(*state, MPI_COMM_WORLD);
    double expected = solved(solver, "final_norm");
    for (int k = 0; k < PS_COUNT(keys); k++) {
        set(solver, keys[k], "7");
        assert_int_equal(parasplit_set_function(solver, keys[k], polynomial, coefficients[k]),
                         PARASPLIT_OK);
        assert_near(solved(solver, "final_norm"), expected, 1e-12, keys[k]);
    }
}

/* c0 + c1 u + c2 u^3 */
static int cubic(void *user, size_t count, const double *const *arguments, double *values)
{
    const double *c = user, *u = arguments[0];
    for (size_t n = 0; n < count; n++)
        values[n] = c[0] + c[1] * u[n] + c[2] * u[n] * u[n] * u[n];
    return 0;
}

/* The same plus x t. */
static int driven(void *user, size_t count, const double *const *arguments, double *values)
{
    (void)cubic(user, count, arguments, values);
    for (size_t n = 0; n < count; n++)
        values[n] += arguments[1][n] * arguments[2][n];
    return 0;
}

static void functions_of_u_act_as_formulas(void **state)
{
    static const char *const keys[][2] = {{"equation.diffusion", "3 + u"},
                                          {"equation.source", "x*t - u^3"},
                                          {"equation.enthalpy", "u + u^3"},
                                          {"boundary.xmax.flux", "1 - u^3"}};
    double coefficients[][3] = {{3, 1}, {0, 0, -1}, {0, 1, 1}, {1, 0, -1}};
    parasplit *solver = small_problem(*state, MPI_COMM_WORLD);
    set(solver, "fine.splitting", "none");
    set(solver, "time.slices", "2");
    set(solver, "boundary.xmax.type", "neumann");
    for (int k = 0; k < PS_COUNT(keys); k++)
        set(solver, keys[k][0], keys[k][1]);
    double expected = solved(solver, "final_norm");
    for (int k = 0; k < PS_COUNT(keys); k++)
        assert_int_equal(parasplit_set_function_of(solver, keys[k][0], k == 1 ? "u, x, t" : "u",
                                                   k == 1 ? driven : cubic, coefficients[k]),
                         PARASPLIT_OK);
    assert_near(solved(solver, "final_norm"), expected, 1e-9, "the norm");
}

/* a b - b, for the unknowns a and b */
static int growth(void *user, size_t count, const double *const *arguments, double *values)
{
    (void)user;
    const double *b = arguments[0], *a = arguments[1];
    for (size_t n = 0; n < count; n++)
        values[n] = a[n] * b[n] - b[n];
    return 0;
}

static void count_names(void *user, const parasplit_snapshot *snapshot)
{
    int *counts = user;
    counts[0] += !strcmp(snapshot->name, "a");
    counts[1] += !strcmp(snapshot->name, "b");
}

static void several_unknowns_keep_their_order_and_names(void **state)
{
    static const char *const keys[][2] = {{"domain.cells", "12 5"},
                                          {"time.slices", "3"},
                                          {"fine.steps", "8"},
                                          {"equation.a.initial", "1 + x"},
                                          {"equation.a.source", "-b"},
                                          {"equation.b.initial", "2 - y"},
                                          {"equation.b.source", "a*b - b"},
                                          {"boundary.type", "neumann"},
                                          {"solver.tolerance", "1e-11"}};
    int counts[2] = {0};
    parasplit *solver = parasplit_create(MPI_COMM_SELF);
    assert_non_null(solver);
    must(*state, ps_defer(*state, destroy, solver));
    for (int k = 0; k < PS_COUNT(keys); k++)
        set(solver, keys[k][0], keys[k][1]);
    set(solver, "fine.splitting", "none");
    double expected = solved(solver, "final_norm");
    assert_int_equal(parasplit_set_function_of(solver, "equation.b.source", "b a", growth, NULL),
                     PARASPLIT_OK);
    parasplit_on_snapshot(solver, count_names, counts);
    assert_near(solved(solver, "final_norm"), expected, 1e-9, "the norm");
    assert_int_equal(counts[0], 4);
    assert_int_equal(counts[1], 4);
}

static int short_pulse(void *user, size_t count, const double *x, const double *y, const double *z,
                       double t, double *values)
{
    (void)user, (void)y, (void)z;
    for (size_t n = 0; n < count; n++)
        values[n] = t > 0.3141 && t < 0.3151 ? 2000 * x[n] : 0;
    return 0;
}

static void steps_end_on_the_jumps_of_a_function(void **state)
{
    static const char *const keys[][2] = {
        {"equation.diffusion", "100"}, {"equation.initial", "0"}, {"boundary.type", "neumann"},
        {"boundary.value", ""},        {"fine.steps", ""},        {"fine.scheme", ""},
        {"fine.splitting", ""}};
    parasplit *solver = small_problem(*state, MPI_COMM_WORLD);
    for (int k = 0; k < PS_COUNT(keys); k++)
        set(solver, keys[k][0], keys[k][1]);
    assert_int_equal(parasplit_set_function(solver, "equation.source", short_pulse, NULL),
                     PARASPLIT_OK);
    assert_near(solved(solver, "final_norm"), 1, 1e-8, "the amount");
}

static int fails_late_on_the_right(void *user, size_t count, const double *x, const double *y,
                                   const double *z, double t, double *values)
{
    (void)user, (void)y, (void)z;
    memset(values, 0, count * sizeof *values);
    return t > 0.3 && x[0] > 0.9 ? 42 : 0;
}

static void a_failing_function_fails_all_ranks(void **state)
{
    parasplit *solver = small_problem(*state, MPI_COMM_WORLD);
    set(solver, "solver.splitting_check", "off");
    assert_int_equal(
        parasplit_set_function(solver, "equation.source", fails_late_on_the_right, NULL),
        PARASPLIT_OK);
    assert_int_equal(parasplit_solve(solver, NULL, PARASPLIT_QUIET), PARASPLIT_FAILED);
    assert_non_null(strstr(parasplit_message(solver), "returned 42"));
    assert_null(parasplit_summary(solver));
}

static void errors_are_returned_and_can_be_mended(void **state)
{
    parasplit *solver = small_problem(*state, MPI_COMM_WORLD);
    assert_int_equal(parasplit_set(solver, "fine.stepz", "3"), PARASPLIT_BAD_INPUT);
    assert_non_null(strstr(parasplit_message(solver), "'steps'"));
    assert_int_equal(parasplit_set(solver, NULL, "3"), PARASPLIT_BAD_INPUT);
    assert_int_equal(parasplit_read_case(solver, "no such file.ini"), PARASPLIT_BAD_INPUT);
    assert_int_equal(parasplit_set_function(solver, "time.end", polynomial, NULL), PARASPLIT_OK);
    assert_int_equal(parasplit_solve(solver, NULL, PARASPLIT_QUIET), PARASPLIT_BAD_INPUT);
    assert_non_null(strstr(parasplit_message(solver), "cannot be a function"));
    set(solver, "time.end", "");
    assert_true(solved(solver, "seconds.total") > 0);
    assert_true(isnan(parasplit_summary_number(solver, "totals.9")));
    assert_string_equal(parasplit_message(solver), "");
    assert_null(parasplit_create(MPI_COMM_NULL));
}

static int accept_second(void *calls, int iteration, double increment)
{
    *(int *)calls += increment > 0;
    return iteration == 2;
}

static void an_observer_can_stop_each_method(void **state)
{
    static const char *const methods[] = {"parareal", "mgrit", "gmres"};
    for (int m = 0; m < PS_COUNT(methods); m++) {
        parasplit *solver = small_problem(*state, MPI_COMM_WORLD);
        int calls = 0;
        set(solver, "solver.method", methods[m]);
        double converged = solved(solver, "final_norm");
        parasplit_on_iteration(solver, accept_second, &calls);
        assert_near(solved(solver, "final_norm"), converged, 1e-2, methods[m]);
        assert_int_equal(calls, ps_rank(MPI_COMM_WORLD) == 0 ? 2 : 0);
        assert_non_null(strstr(parasplit_summary(solver), "\"accepted\""));
    }
}

enum { NODES, DEVIATION, TALLIES };

static void compare_snapshot(void *user, const parasplit_snapshot *part)
{
    double *tallies = user;
    for (size_t j = 0; j < part->y_count; j++)
        for (size_t i = 0; i < part->x_count; i++)
            tallies[DEVIATION] += fabs((double)(part->x_first + i) / 33 - (double)j / 12 + part->t -
                                       part->values[j * part->x_count + i]);
    tallies[NODES] += (double)(part->x_count * part->y_count * part->z_count);
}

/* u = x - y + t is solved exactly, and each node of each stored snapshot is seen once. */
static void snapshots_cover_the_grid(void **state)
{
    parasplit *solver = small_problem(*state, MPI_COMM_WORLD);
    double tallies[TALLIES] = {0};
    set(solver, "equation.diffusion", "1");
    set(solver, "equation.source", "1");
    set(solver, "fine.splitting", "none");
    set(solver, "output.every", "3");
    parasplit_on_snapshot(solver, compare_snapshot, tallies);
    assert_near(solved(solver, "totals.8"), 1, 1e-12, "total");
    ps_reduce(MPI_COMM_WORLD, MPI_SUM, tallies, TALLIES);
    assert_near(tallies[NODES], 4 * 34 * 13, 0, "nodes");
    assert_near(tallies[DEVIATION], 0, 1e-10, "deviation");
}

static void free_communicator(void *comm)
{
    MPI_Comm_free(comm);
}

static void solvers_share_nothing(void **state)
{
    MPI_Comm *half = must_allocate(*state, 1, sizeof(MPI_Comm));
    MPI_Comm_split(MPI_COMM_WORLD, ps_rank(MPI_COMM_WORLD) % 2, 0, half);
    must(*state, ps_defer(*state, free_communicator, half));
    parasplit *first = small_problem(*state, MPI_COMM_WORLD),
              *second = small_problem(*state, *half);
    set(second, "equation.source", "2 * (t*x + y)");
    set(second, "equation.initial", "2 * (x - y)");
    set(second, "boundary.value", "2 * (x - y + t)");
    parasplit_request_stop(first);
    double doubled = solved(second, "final_norm");
    assert_int_equal(parasplit_solve(first, NULL, PARASPLIT_QUIET), PARASPLIT_STOPPED);
    assert_near(2 * solved(first, "final_norm"), doubled, 1e-11, "norm");
    assert_near(parasplit_summary_number(second, "final_norm"), doubled, 0, "kept norm");
}

static void count_lines(void *user, parasplit_log_kind kind, const char *text)
{
    int *counts = user;
    counts[kind] += text[0] != '\0';
}

static void arrays_go_in_and_results_are_kept(void **state)
{
    enum { NX = 34, NY = 13, SNAPSHOTS = 9 };
    double initial[NY][NX];
    int counts[3] = {0};
    size_t size = 0;
    parasplit *solver = small_problem(*state, MPI_COMM_WORLD);
    double expected = solved(solver, "final_norm");
    assert_null(parasplit_result(solver, "u", &size));
    for (int j = 0; j < NY; j++)
        for (int i = 0; i < NX; i++)
            initial[j][i] = i / (NX - 1.0) - j / (NY - 1.0);
    assert_int_equal(parasplit_set_array(solver, "equation.initial", 2,
                                         (parasplit_dimension[]){{.count = NY}, {.count = NX}},
                                         initial[0]),
                     PARASPLIT_OK);
    assert_int_equal(parasplit_set_array(solver, "output.probes", 2,
                                         (parasplit_dimension[]){{.count = 2}, {.count = 2}},
                                         (double[]){0, 0, 1, 0.5}),
                     PARASPLIT_OK);
    set(solver, "constants.idle", "1");
    parasplit_on_log(solver, count_lines, counts);
    assert_int_equal(parasplit_solve(solver, "folder", PARASPLIT_KEEP | PARASPLIT_QUIET),
                     PARASPLIT_BAD_INPUT);
    assert_int_equal(parasplit_solve(solver, NULL, PARASPLIT_KEEP), PARASPLIT_OK);
    assert_near(parasplit_summary_number(solver, "final_norm"), expected, 1e-12, "the norm");
    assert_int_equal(counts[PARASPLIT_LINE] > 5 && counts[PARASPLIT_WARNING] > 0,
                     ps_rank(MPI_COMM_WORLD) == 0);
    const double *u = parasplit_result(solver, "u", &size);
    assert_int_equal(size, SNAPSHOTS * sizeof initial);
    assert_near(u[5 * NX + 20], initial[5][20], 1e-15, "an initial value");
    assert_near(u[SNAPSHOTS * NY * NX - 1], 1, 1e-15, "the last corner");
    assert_non_null(strstr(parasplit_result(solver, "probes.csv", NULL), "t,u(0 0),u(1 0.5)\n"));
    assert_null(parasplit_result(solver, "z", NULL));
}

/* Implicit Euler for u' = 1e9 - u. It fails after the time that `user` points to. */
static int relax(void *user, const parasplit_step *step)
{
    double length = step->t1 - step->t0;
    for (size_t n = 0; n < step->length; n++)
        step->state[n] = (step->state[n] + 1e9 * length) / (1 + length);
    return step->t1 > *(const double *)user && ps_rank(step->strip) == 0 ? 7 : 0;
}

static void a_stepper_works_with_each_method(void **state)
{
    static const char *const methods[] = {"serial", "parareal", "mgrit", "gmres"};
    int ranks = ps_size(MPI_COMM_WORLD), strips = 2 - ranks % 2;
    parasplit *solver = parasplit_create(MPI_COMM_WORLD);
    assert_non_null(solver);
    must(*state, ps_defer(*state, destroy, solver));
    parasplit_set_ranks(solver, ranks / strips, strips);
    set(solver, "time.slices", "16");
    set(solver, "solver.tolerance", "1e-12");
    for (int trial = 0; trial < 2 * PS_COUNT(methods); trial++) {
        double last = INFINITY;
        set(solver, "solver.method", methods[trial / 2]);
        assert_int_equal(
            parasplit_set_stepper(solver, 3, (double[]){0, 0, 0}, relax, NULL, trial % 2, &last),
            PARASPLIT_OK);
        assert_near(solved(solver, "final_norm") / 1e9, 1 - pow(1 + 1.0 / 320, -320), 1e-11,
                    methods[trial / 2]);
        last = 0.7;
        assert_int_equal(parasplit_solve(solver, NULL, PARASPLIT_QUIET), PARASPLIT_FAILED);
        assert_non_null(strstr(parasplit_message(solver), "stepper returned 7"));
    }
}

int test_api(void)
{
    const struct CMUnitTest tests[] = {SCOPED(functions_act_as_formulas),
                                       SCOPED(functions_of_u_act_as_formulas),
                                       SCOPED(several_unknowns_keep_their_order_and_names),
                                       SCOPED(steps_end_on_the_jumps_of_a_function),
                                       SCOPED(a_failing_function_fails_all_ranks),
                                       SCOPED(errors_are_returned_and_can_be_mended),
                                       SCOPED(an_observer_can_stop_each_method),
                                       SCOPED(snapshots_cover_the_grid),
                                       SCOPED(solvers_share_nothing),
                                       SCOPED(arrays_go_in_and_results_are_kept),
                                       SCOPED(a_stepper_works_with_each_method)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
