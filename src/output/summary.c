#include "output/summary.h"

#include <math.h>

#include "case/keys.h"
#include "output/identity.h"
#include "output/json.h"

typedef struct {
    ps_scope *scope;
    json_t *root;
    const ps_plan *plan;
    const ps_results *results;
} writer;

static ps_status set(const writer *w, const char *key, json_t *value)
{
    return ps_json_set(w->scope, w->root, key, value);
}

static json_t *array_of(const ps_results *results, ps_range indices,
                        double (*entry)(const ps_results *, int))
{
    json_t *array = json_array();
    for (int n = indices.begin; array && n < indices.end; n++) {
        if (json_array_append_new(array, ps_json_real(entry(results, n))) != 0) {
            json_decref(array);
            return NULL;
        }
    }
    return array;
}

static double increment(const ps_results *results, int iteration)
{
    return results->history.rows[iteration].increment;
}

static double distance(const ps_results *results, int iteration)
{
    return ps_history_distance(&results->history, iteration);
}

static double total(const ps_results *results, int boundary)
{
    return ps_measured(results, boundary)[PS_TOTAL];
}

static json_t *recipe_json(const ps_recipe *recipe, double steps)
{
    const ps_stepping *stepping = &recipe->stepping;
    return json_pack("{ss ss ss sI sf}", "scheme", stepping->scheme->variant.word, "splitting",
                     ps_word_of("fine", "splitting", stepping->splitting).text, "solver",
                     recipe->linear->name, "steps", (json_int_t)steps, "theta", stepping->theta);
}

static double error_of(const ps_results *results)
{
    return results->problem->exact ? ps_results_largest(results, PS_ERROR_SQUARED, 0) : NAN;
}

static double fine_error_of(const ps_results *results)
{
    return results->problem->exact ? sqrt(fmax(results->maxima[PS_FINE_ERROR_SQUARED],
                                               ps_measured(results, 0)[PS_ERROR_SQUARED]))
                                   : NAN;
}

static double variation_of(const ps_results *results)
{
    return ps_width(ps_results_range(results, PS_WHOLE_RANGE));
}

/* Of all unknowns that have it. */
static double largest_of(const ps_results *results, double (*quantity)(const ps_results *))
{
    return fmax(quantity(results), results->next ? largest_of(results->next, quantity) : NAN);
}

static ps_status add_errors(const writer *w, int iterations)
{
    const ps_plan *plan = w->plan;
    const ps_results *results = w->results;
    double error = largest_of(results, error_of);
    bool has_exact = false;
    PS_EACH (unknown, plan->problem)
        has_exact |= unknown->exact != NULL;
    if (has_exact)
        PS_TRY(set(w, "error", ps_json_real(error)));
    if (plan->choices.verify)
        PS_TRY(set(w, "error_vs_fine", array_of(results, (ps_range){0, iterations + 1}, distance)));
    if (plan->choices.verify && has_exact)
        PS_TRY(set(w, "fine_error",
                   ps_json_real(plan->coarse_levels ? largest_of(results, fine_error_of) : error)));
    PS_TRY(set(w, "variation", ps_json_real(largest_of(results, variation_of))));
    if (!isnan(ps_results_time_error(results, plan)))
        PS_TRY(set(w, "time_error_estimate", ps_json_real(ps_results_time_error(results, plan))));
    return isnan(results->splitting_error)
               ? PS_OK
               : set(w, "splitting_error_trial", ps_json_real(results->splitting_error));
}

/* Those of each unknown follow those of the one before. */
static double last_probe(const ps_results *results, int probe)
{
    int count = results->problem->probes.count;
    if (probe >= count)
        return last_probe(results->next, probe - count);
    return ps_measured(results, results->boundaries - 1)[PS_FIRST_PROBE + probe];
}

/* Under the names of the flows, or else of the boundaries. */
static ps_status add_flows(const writer *w, const ps_results *own, bool with_unknown)
{
    const double *last = ps_flows_at(own, own->boundaries - 1) + PS_FIRST_FLOW;
    for (int b = 0; b < own->problem->boundary_count; b++) {
        ps_flow_name flow = ps_name_flow(own->problem, b);
        const char *name = with_unknown ? flow.text : own->problem->boundaries[b].name;
        if (!own->has_facets[b])
            continue;
        PS_TRY(
            ps_json_set(w->scope, json_object_get(w->root, "flows"), name, ps_json_real(last[b])));
        PS_TRY(ps_json_set(w->scope, json_object_get(w->root, "extremes"), name,
                           json_pack("{so so}", "min", ps_json_real(own->extremes[b].low), "max",
                                     ps_json_real(own->extremes[b].high))));
    }
    return PS_OK;
}

/* For `count` unknowns from the writer's on: all at the top level, and one under its name. */
static ps_status add_measurements(const writer *w, int count, bool at_top)
{
    const ps_results *own = w->results;
    double balance = NAN;
    if (count == 1)
        PS_TRY(set(w, "totals", array_of(own, (ps_range){0, own->boundaries}, total)));
    PS_TRY(set(w, "probes",
               array_of(own, (ps_range){0, count * own->problem->probes.count}, last_probe)));
    PS_TRY(set(w, "flows", json_object()));
    PS_TRY(set(w, "extremes", json_object()));
    for (int n = 0; n < count; n++, own = own->next) {
        double missing = ps_results_balance(own, w->plan);
        balance = isnan(balance) || fabs(missing) > fabs(balance) ? missing : balance;
        PS_TRY(add_flows(w, own, at_top));
    }
    return set(w, "balance", ps_json_real(balance));
}

static ps_status add_unknowns(const writer *w)
{
    PS_TRY(set(w, "unknowns", json_object()));
    for (writer own = *w; own.results; own.results = own.results->next) {
        const ps_case *problem = own.results->problem;
        PS_TRY(ps_json_set(w->scope, json_object_get(w->root, "unknowns"), problem->name,
                           own.root = json_object()));
        if (problem->exact)
            PS_TRY(set(&own, "error", ps_json_real(error_of(own.results))));
        PS_TRY(set(&own, "variation", ps_json_real(variation_of(own.results))));
        PS_TRY(add_measurements(&own, 1, false));
    }
    return PS_OK;
}

static ps_status add_steps(const writer *w)
{
    const ps_plan *plan = w->plan;
    double slices = plan->problem->slices;
    double steps = fmax(w->results->maxima[PS_STEPS_TAKEN], slices * plan->fine.stepping.steps);
    PS_TRY(set(w, "steps", json_integer((json_int_t)steps)));
    PS_TRY(set(w, "fine", recipe_json(&plan->fine, ceil(steps / fmax(slices, 1)))));
    return set(w, "coarse", recipe_json(&plan->coarse, plan->coarse.stepping.steps));
}

static ps_status add_costs(const writer *w, const double *largest)
{
    const ps_plan *plan = w->plan;
    PS_TRY(set(w, "ranks", json_pack("{si si}", "time", plan->groups, "strip", plan->strips)));
    if (w->results->solves.count > 0)
        PS_TRY(set(w, "multigrid",
                   json_pack("{sf sb}", "iterations",
                             w->results->solves.iterations / w->results->solves.count, "fell_back",
                             w->results->solves.fell_back)));
    PS_TRY(set(w, "threads", json_integer(plan->threads)));
    PS_TRY(set(w, "simd", json_string(plan->kernels->name)));
    PS_TRY(set(w, "seconds", json_pack("{sf}", "total", largest[PS_ACTIVITIES])));
    for (int activity = 0; activity < PS_ACTIVITIES; activity++)
        PS_TRY(ps_json_set(w->scope, json_object_get(w->root, "seconds"),
                           ps_activity_names[activity], json_real(largest[activity])));
    PS_TRY(set(w, "peak_memory_bytes", json_integer((json_int_t)largest[PS_ACTIVITIES + 1])));
    return set(w, "bytes",
               json_pack("{sI sI}", "strip", (json_int_t)w->results->strip_bytes, "time",
                         (json_int_t)w->results->time_bytes));
}

ps_status ps_summary_text(ps_scope *scope, const ps_plan *plan, const ps_results *results,
                          bool converged, const double *largest, char **text)
{
    PS_TEMPORARY(temporary, scope);
    writer w = {.scope = &temporary, .plan = plan, .results = results};
    int iterations = ps_results_iterations(results, plan);
    const char *status = results->accepted ? "accepted" : "done";
    if (!converged)
        status = "not converged";
    PS_TRY(ps_json_keep(&temporary,
                        json_pack("{ss ss ss si}", "status", status, "version", PARASPLIT_VERSION,
                                  "method",
                                  plan->problem->steady ? "steady" : plan->method->variant.word,
                                  "iterations", iterations),
                        &w.root));
    PS_TRY(set(&w, "increments", array_of(results, (ps_range){1, iterations + 1}, increment)));
    PS_TRY(add_errors(&w, iterations));
    PS_TRY(set(&w, "final_norm", ps_json_real(ps_results_norm(results, results->boundaries - 1))));
    if (!plan->problem->stepper)
        PS_TRY(add_measurements(&w, plan->problem->unknown_count, true));
    if (plan->problem->is_named)
        PS_TRY(add_unknowns(&w));
    PS_TRY(set(&w, "nodes", json_integer((json_int_t)results->body.nodes)));
    PS_TRY(add_steps(&w));
    PS_TRY(add_costs(&w, largest));
    json_t *identity;
    PS_TRY(ps_identity_of_request(&temporary, plan, &identity));
    PS_TRY(set(&w, "identity", json_incref(identity)));
    return ps_json_text(scope, w.root, text);
}
