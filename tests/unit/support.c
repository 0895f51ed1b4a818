#include "support.h"

#include <stdio.h>

typedef struct {
    ps_scope scope;
    ps_error error;
} fixture;

int open_scope(void **state)
{
    fixture *f = *state = calloc(1, sizeof *f);
    if (f)
        f->scope.error = &f->error;
    return !f;
}

int close_scope(void **state)
{
    ps_scope_close(*state);
    free(*state);
    return 0;
}

void fail_with(const char *format, ...)
{
    char text[4096];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    fail_msg("%s", text);
    abort();
}

void *must_allocate(ps_scope *scope, size_t count, size_t size)
{
    void *memory = ps_allocate(scope, count, size);
    must(scope, memory ? PS_OK : PS_FAILED);
    return memory;
}

void assert_near(double value, double expected, double tolerance, const char *what)
{
    if (!(fabs(value - expected) <= tolerance))
        fail_with("%s: %.17g is not within %g of %.17g", what, value, tolerance, expected);
}

void assert_refused(const ps_scope *scope, ps_status status, const char *part_of_message)
{
    if (status != PS_BAD_INPUT || !strstr(scope->error->message, part_of_message))
        fail_with("wanted '%s', got status %d: %s", part_of_message, status, scope->error->message);
}

double uniform(uint64_t *seed, double low, double high)
{
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return low + (high - low) * ldexp((double)(*seed >> 11), -53);
}

int below(uint64_t *seed, int limit)
{
    return (int)uniform(seed, 0, limit);
}

model *model_create(ps_scope *scope, const char *case_text, ps_simd simd, int threads)
{
    model *m = must_allocate(scope, 1, sizeof *m);
    char *text = ps_format(scope, "%s\n[time]\nslices = 1\n", case_text);
    const ps_kernels *kernels = ps_kernels_for(simd);
    must(scope, text ? ps_settings_parse(scope, &m->settings, "test", text) : PS_FAILED);
    must(scope, ps_case_resolve(scope, &m->settings, &ps_all_variants, &m->problem));
    must(scope, ps_survey_take(scope, MPI_COMM_SELF, &m->problem, kernels, &m->survey));
    must(scope, ps_topology_create(scope, MPI_COMM_SELF, 1, 1, &m->topology));
    m->space = (ps_space){.problem = &m->problem,
                          .survey = &m->survey,
                          .kernels = kernels,
                          .topology = &m->topology,
                          .threads = threads};
    must(scope, ps_space_init(scope, &m->space, false));
    must(scope, ps_split_create(scope, &m->problem, "fine", &m->problem.fine, 1, 1, &m->split));
    must(scope, ps_region_get(scope, &m->space, m->space.box.along[PS_X], &m->region));
    return m;
}

int unknown_count(const model *m)
{
    return ps_length(m->region->columns) * m->space.nz * m->space.ny;
}

double *unknown(const model *m, ps_vector v, int n)
{
    int line = n / m->space.ny;
    ps_site at = {m->region->columns.begin + line / m->space.nz, line % m->space.nz, 0};
    return ps_values(&m->space, v, at) + n % m->space.ny;
}

ps_vector model_vector(ps_scope *scope, const model *m)
{
    ps_vector v;
    must(scope, ps_vector_create(scope, &m->space, ps_widen(m->region->columns), &v));
    return v;
}

void apply_operator(const model *m, const ps_operator *op, ps_vector u, ps_vector out)
{
    ps_range all = m->region->columns;
    if (ps_is_periodic(m->space.grid, PS_X)) {
        memcpy(ps_column(u, -1), ps_column(u, all.end - 1), u.column_size * sizeof(double));
        memcpy(ps_column(u, all.end), ps_column(u, 0), u.column_size * sizeof(double));
    }
    for (ps_site at = {all.begin, 0, 0}; at.i < all.end; at.i++)
        for (at.k = 0; at.k < m->space.nz; at.k++)
            ps_operator_apply(op, -1, u, at, ps_values(&m->space, out, at));
}
