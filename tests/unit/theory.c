#include "support.h"

#include "theory/convergence.h"

enum { FIE, DR, HV };

static const ps_scheme *scheme_in(int row)
{
    return (const ps_scheme *)ps_scheme_row(row);
}

static ps_pairing pairing_with(int scheme, int steps, int terms)
{
    return (ps_pairing){{scheme_in(scheme), .steps = steps, .theta = 1},
                        {scheme_in(FIE), .steps = 1, .theta = 1},
                        .terms = terms};
}

static double largest_of_random(int scheme, int terms, uint64_t seed)
{
    double largest = 0;
    for (int round = 0; round < 20000; round++) {
        ps_pairing pairing = pairing_with(scheme, (int)pow(10, uniform(&seed, 0, 3)), terms);
        ps_complex z[PS_MOST_TERMS];
        for (int j = 0; j < terms; j++)
            z[j] = -pow(10, uniform(&seed, -3, round % 2 ? 1 : 4));
        double k = ps_convergence_factor(&pairing, z);
        assert_true(k >= 0);
        largest = fmax(largest, k);
    }
    return largest;
}

/* K <= 1/3 for FIE-FIE, and K < 1 for FIE-DR; and the samples come near those bounds. */
static void factors_obey_the_papers_bounds(void **state)
{
    (void)state;
    for (int terms = 2; terms <= 5; terms++) {
        double fie = largest_of_random(FIE, terms, 6), dr = largest_of_random(DR, terms, 7);
        assert_true(fie > 0.28 && fie <= 1.0 / 3);
        assert_true(dr > 0.99 && dr < 1);
    }
}

static void implicit_euler_has_its_known_maximum(void **state)
{
    (void)state;
    ps_pairing pairing = pairing_with(FIE, 100000, 1);
    ps_complex z[PS_MOST_TERMS];
    assert_near(ps_largest_convergence_factor(&pairing, z), 0.2984, 1e-4, "K");
}

static double norm_after_one_step(const ps_stepping *stepping)
{
    static const char *const keys[][2] = {{"domain.cells", "13 10"},
                                          {"domain.y", "0 2"},
                                          {"equation.d22", "3"},
                                          {"equation.initial", "sin(2*pi*x) * sin(3*pi*y/2)"},
                                          {"time.end", "0.05"},
                                          {"time.slices", "1"},
                                          {"fine.steps", "1"},
                                          {"fine.splitting", "dimensional"},
                                          {"solver.splitting_check", "off"}};
    parasplit *solver = parasplit_create(MPI_COMM_SELF);
    for (int k = 0; k < PS_COUNT(keys); k++)
        assert_int_equal(parasplit_set(solver, keys[k][0], keys[k][1]), PS_OK);
    assert_int_equal(parasplit_set(solver, "fine.scheme", stepping->scheme->variant.word), PS_OK);
    assert_int_equal(parasplit_solve(solver, NULL, PARASPLIT_QUIET), PS_OK);
    double norm = parasplit_summary_number(solver, "final_norm");
    parasplit_destroy(solver);
    return norm;
}

/* |U_1| = |R(z_1, z_2)| |U_0|, with the paper's R for fie and dr. The mode's norm is 1/2. */
static void a_step_multiplies_an_eigenmode_by_the_stability_function(void **state)
{
    (void)state;
    double z1 = -0.05 * pow(2 * 13 * sin(M_PI / 13), 2),
           z2 = -0.05 * 3 * pow(10 * sin(3 * M_PI / 20), 2);
    double papers[] = {
        [FIE] = 1 / ((1 - z1) * (1 - z2)), [DR] = (1 + z1 * z2) / ((1 - z1) * (1 - z2))};
    for (int scheme = FIE; scheme <= HV; scheme++) {
        ps_stepping stepping = {scheme_in(scheme), .steps = 1,
                                .theta = scheme_in(scheme)->default_theta};
        double r = (double)creall(ps_amplification(&stepping, 2, (ps_complex[]){z1, z2}));
        if (scheme < HV)
            assert_near(r, papers[scheme], 1e-15, "R");
        assert_near(norm_after_one_step(&stepping), fabs(r) / 2, 1e-14, "norm");
    }
}

int test_theory(void)
{
    const struct CMUnitTest tests[] = {
        SCOPED(factors_obey_the_papers_bounds), SCOPED(implicit_euler_has_its_known_maximum),
        SCOPED(a_step_multiplies_an_eigenmode_by_the_stability_function)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
