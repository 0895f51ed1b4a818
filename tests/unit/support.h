/* What the unit tests share. Each file is one group, which main.c runs by its name. */
#ifndef TESTS_UNIT_SUPPORT_H
#define TESTS_UNIT_SUPPORT_H

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "case/resolve.h"
#include "plan/catalogue.h"
#include "plan/plan.h"

int test_api(void);
int test_formulas(void);
int test_node(void);
int test_records(void);
int test_solvers(void);
int test_tables(void);
int test_terms(void);
int test_text(void);
int test_theory(void);

/* Each test gets a scope as its state, which closes after it. */
int open_scope(void **state);
int close_scope(void **state);
#define SCOPED(test) cmocka_unit_test_setup_teardown(test, open_scope, close_scope)

/* cmocka's failures jump out of the test, but are not declared so. */
_Noreturn void fail_with(const char *format, ...) PS_PRINTF(1);

static inline void must(const ps_scope *scope, ps_status status)
{
    if (status != PS_OK)
        fail_with("status %d: %s", status, scope->error->message);
}

void *must_allocate(ps_scope *scope, size_t count, size_t size);
void assert_near(double value, double expected, double tolerance, const char *what);
void assert_refused(const ps_scope *scope, ps_status status, const char *part_of_message);

/* Seeded, so a failure repeats. */
double uniform(uint64_t *seed, double low, double high);
int below(uint64_t *seed, int limit);

/* A case on one rank, set up as far as its fine splitting. It must not move. */
typedef struct {
    ps_settings settings;
    ps_case problem;
    ps_survey survey;
    ps_topology topology;
    ps_space space;
    ps_split split;
    ps_region *region;
} model;

model *model_create(ps_scope *scope, const char *case_text, ps_simd simd, int threads);

/* Unknown number n, counted along y, then z, then x. */
int unknown_count(const model *m);
double *unknown(const model *m, ps_vector v, int n);
ps_vector model_vector(ps_scope *scope, const model *m);

/* out = L u */
void apply_operator(const model *m, const ps_operator *op, ps_vector u, ps_vector out);

#endif
