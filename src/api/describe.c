/* The public calls that describe a problem. */
#include <string.h>

#include "api/solver.h"
#include "base/file.h"
#include "base/text.h"
#include "case/keys.h"

static ps_status parse_case(parasplit *solver, const char *path, const char *bytes, size_t size)
{
    PS_TEMPORARY(temporary, &solver->lifetime);
    char *text;
    PS_TRY(ps_text_decode(&temporary, path, bytes, size, &text));
    return ps_settings_parse(&solver->lifetime, &solver->settings, path, text);
}

parasplit_status parasplit_read_case(parasplit *solver, const char *path)
{
    PS_TEMPORARY(temporary, &solver->lifetime);
    char *bytes = NULL;
    size_t size = 0;
    if (!path || solver->settings.file)
        return ps_refuse(&temporary, path ? "this solver has read a case file already"
                                          : "the path of the case file is NULL");
    PS_TRY(ps_agree(&temporary, solver->comm,
                    ps_rank(solver->comm) == 0
                        ? ps_file_read(&temporary, path, PS_LARGEST_CASE_FILE, &bytes, &size)
                        : PS_OK));
    PS_TRY(ps_share_bytes(&temporary, solver->comm, &bytes, &size));
    return ps_agree(&temporary, solver->comm, parse_case(solver, path, bytes, size));
}

parasplit_status parasplit_set(parasplit *solver, const char *key, const char *value)
{
    ps_setting *setting;
    if (!key || !value)
        return ps_refuse(&solver->lifetime, "a key or its value is NULL");
    return ps_settings_override(&solver->lifetime, &solver->settings, key, value, &setting);
}

static ps_status set_function(parasplit *solver, const char *key, const char *text, ps_given given)
{
    ps_setting *setting;
    if (!key || !(given.function || given.function_of))
        return ps_refuse(&solver->lifetime, "a key or its function is NULL");
    PS_TRY(ps_settings_override(&solver->lifetime, &solver->settings, key, text, &setting));
    setting->given = given;
    return PS_OK;
}

parasplit_status parasplit_set_function(parasplit *solver, const char *key,
                                        parasplit_function function, void *user)
{
    return set_function(solver, key, "a function of the caller's",
                        (ps_given){.function = function, .user = user});
}

parasplit_status parasplit_set_function_of(parasplit *solver, const char *key,
                                           const char *arguments, parasplit_function_of function,
                                           void *user)
{
    static const char PREFIX[] = "a function of ";
    if (!arguments)
        return ps_refuse(&solver->lifetime, "the list of a function's arguments is NULL");
    char *text = ps_format(&solver->lifetime, "%s%s", PREFIX, arguments);
    PS_NEED(text);
    ps_text_lower(text);
    return set_function(
        solver, key, text,
        (ps_given){.function_of = function, .arguments = text + strlen(PREFIX), .user = user});
}

static ps_status make_array(ps_scope *scope, int rank, const parasplit_dimension *dimensions,
                            const double *values, ps_array **array)
{
    if (!dimensions || !values || rank < 1 || rank > PS_MOST_RANK)
        return ps_refuse(scope, "an array needs values, and 1 to %d dimensions", PS_MOST_RANK);
    PS_NEW(scope, *array, 1);
    **array = (ps_array){"the array", .format = "an array", .rank = rank};
    for (int d = 0; d < rank; d++)
        (*array)->dimensions[d] = (ps_dimension){
            dimensions[d].count, ps_axis_named(dimensions[d].name ? dimensions[d].name : ""),
            .coordinates = dimensions[d].coordinates};
    ps_array_of_doubles(*array, values);
    return PS_OK;
}

static void print_rows(FILE *file, const void *context)
{
    const ps_array *array = context;
    const double *values = array->source;
    size_t width = array->dimensions[array->rank - 1].count;
    for (size_t n = 0; n < (size_t)ps_array_size(array); n++)
        (void)fprintf(file, "%s %s", n && n % width == 0 ? "," : "", ps_text_real(values[n]).text);
}

static void print_series(FILE *file, const void *context)
{
    const ps_array *array = context;
    const double *values = array->source;
    for (size_t n = 0; n < array->dimensions->count; n++)
        (void)fprintf(file, "%s%s %s", n ? ", " : "",
                      ps_text_real(array->dimensions->coordinates[n]).text,
                      ps_text_real(values[n]).text);
}

static ps_status set_rows(parasplit *solver, const char *key, bool is_table, const ps_array *array)
{
    bool is_series = is_table && array->rank == 1 && array->dimensions->coordinates;
    PS_TEMPORARY(temporary, &solver->lifetime);
    char *text;
    if (array->rank > 2 || 2 * ps_array_size(array) > PS_LONGEST_VALUE)
        return ps_refuse(&temporary, "%s takes a list or rows, of up to %d characters as text", key,
                         PS_LONGEST_VALUE);
    PS_TRY(ps_print_to_memory(&temporary, is_series ? print_series : print_rows, array, &text));
    return parasplit_set(solver, key, text);
}

parasplit_status parasplit_set_array(parasplit *solver, const char *key, int rank,
                                     const parasplit_dimension *dimensions, const double *values)
{
    ps_setting *setting;
    ps_array *array;
    if (!key)
        return ps_refuse(&solver->lifetime, "a key is NULL");
    PS_TRY(make_array(&solver->lifetime, rank, dimensions, values, &array));
    PS_TRY(ps_settings_override(&solver->lifetime, &solver->settings, key,
                                "an array of the caller's", &setting));
    if (!ps_takes_formula(setting->section, setting->key))
        return set_rows(solver, key, !strcmp(setting->section, "tables"), array);
    setting->given.array = array;
    return PS_OK;
}
