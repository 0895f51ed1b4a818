/* What the seams promise: a scheme is only its record, and parareal does not assume linearity. */
#include "support.h"

#include "job/job.h"
#include "propagator/stages.h"

static ps_complex twice_stability(ps_complex sum, ps_complex product)
{
    (void)sum;
    return 1 / (product * product);
}

static ps_status twice_step(const ps_stepper *s)
{
    PS_TRY(ps_run_sweep(s, (ps_sweep){.stage_share = 1}));
    return ps_run_sweep(s, (ps_sweep){.stage_share = 1});
}

/* The results of a model's case, with these choices. */
static const ps_results *run(ps_scope *scope, model *m, ps_choices choices)
{
    ps_plan *plan = must_allocate(scope, 1, sizeof *plan);
    ps_results *results = must_allocate(scope, 1, sizeof *results);
    ps_log log = ps_log_open(false, true);
    ps_clock clock = ps_clock_start();
    choices.reference = choices.fine;
    *plan = (ps_plan){&m->problem, &m->survey, NULL, m->space.kernels, 1, 1, 1, .choices = choices};
    must(scope, ps_plan_complete(scope, plan));
    must(scope,
         ps_job_run(scope, plan, &(ps_job_options){MPI_COMM_SELF, &log, .clock = &clock}, results));
    return results;
}

static void a_scheme_in_no_table_runs_from_its_record(void **state)
{
    ps_scheme twice = ps_fractional_euler;
    twice.variant.word = "twice";
    twice.sweeps = 2;
    twice.stability = twice_stability;
    twice.step = twice_step;
    model *m = model_create(*state, "[domain]\ncells = 16\n[equation]\ninitial = sin(pi*x)",
                            PS_SIMD_AUTO, 1);
    ps_stepping stepping = {&twice, PS_UNSPLIT, .steps = 3, .theta = 1};
    const ps_results *results =
        run(*state, m, (ps_choices){&ps_serial, stepping, .coarse = stepping});
    double z = -pow(32 * sin(M_PI / 32), 2);
    assert_near(ps_results_largest(results, PS_NORM_SQUARED, 1), pow(1 - z / 3, -6) * M_SQRT1_2,
                1e-15, "norm");
}

static void parareal_takes_the_same_iterates_without_linearity(void **state)
{
    ps_choices choices = {ps_variant_named(&ps_all_variants, PS_METHODS, "parareal"),
                          {&ps_hundsdorfer_verwer, PS_DIMENSIONAL, .steps = 5},
                          .coarse = {&ps_fractional_euler, PS_DIMENSIONAL, .steps = 1}};
    const ps_results *results[2];
    for (int linear = 0; linear < 2; linear++) {
        model *m = model_create(
            *state, "[domain]\ncells = 9 7\n[equation]\ndiffusion = 0.1\nexact = cos(x*y + 5*t)",
            PS_SIMD_AUTO, 1);
        m->problem.slices = m->problem.solver.window = 8;
        m->problem.solver.iterations = 3;
        m->problem.is_linear = linear;
        if (!linear) /* the source is then a stage */
            m->problem.source_parts = (ps_separated){0};
        results[linear] = run(*state, m, choices);
    }
    for (int k = 1; k <= 3; k++) {
        assert_true(results[1]->history.rows[k].increment > 1e-6);
        assert_near(results[0]->history.rows[k].increment, results[1]->history.rows[k].increment,
                    1e-13, "change");
    }
}

int test_records(void)
{
    const struct CMUnitTest tests[] = {SCOPED(a_scheme_in_no_table_runs_from_its_record),
                                       SCOPED(parareal_takes_the_same_iterates_without_linearity)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
