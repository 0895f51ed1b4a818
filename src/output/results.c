#include "output/results.h"

double ps_results_largest(const ps_results *results, int entry, int first_boundary)
{
    double largest = 0;
    for (int boundary = first_boundary; boundary < results->boundaries; boundary++) {
        double value = ps_measured(results, boundary)[entry];
        largest = value > largest || isnan(value) ? value : largest;
    }
    return sqrt(largest);
}

double ps_results_norm(const ps_results *results, int first_boundary)
{
    double own = ps_results_largest(results, PS_NORM_SQUARED, first_boundary);
    return results->next ? hypot(own, ps_results_norm(results->next, first_boundary)) : own;
}

ps_flow_name ps_name_flow(const ps_case *problem, int boundary)
{
    ps_flow_name name;
    if (problem->is_named)
        ps_print(name.text, sizeof name.text, "%s(%s)", problem->name,
                 problem->boundaries[boundary].name);
    else
        ps_print(name.text, sizeof name.text, "%s", problem->boundaries[boundary].name);
    return name;
}

ps_interval ps_results_range(const ps_results *results, int which)
{
    return (ps_interval){-results->maxima[which], results->maxima[which + 1]};
}

void ps_results_widen(ps_results *results, int which, ps_interval values)
{
    results->maxima[which] = fmax(results->maxima[which], -values.low);
    results->maxima[which + 1] = fmax(results->maxima[which + 1], values.high);
}

/* The reference takes half the step at second order. Against a scheme of that order it keeps a
 * quarter of the error; against one of first order, next to none. */
static double reference_factor(const ps_plan *plan)
{
    return ps_is_second_order(&plan->fine.stepping) ? 4.0 / 3 : 1;
}

double ps_results_time_error(const ps_results *results, const ps_plan *plan)
{
    double later = results->next ? ps_results_time_error(results->next, plan) : NAN;
    if (plan->has_reference)
        return fmax(later, results->maxima[PS_REFERENCE_DISTANCE] * reference_factor(plan));
    if (plan->fine.estimates || plan->fine.inspects)
        return fmax(later, fmax(results->maxima[PS_STEP_ERROR], results->maxima[PS_SPLIT_ERROR]));
    return NAN;
}

double ps_results_relative(const ps_results *results, const ps_plan *plan, int which)
{
    ps_interval range = ps_results_range(results, PS_WHOLE_RANGE);
    double error = results->maxima[which];
    if (which == PS_REFERENCE_GAP) /* a checkpoint of format 1 has only the distance */
        error = fmax(error, results->maxima[PS_REFERENCE_DISTANCE]) * reference_factor(plan);
    error -= ps_rounding_error(range) * (which == PS_STEP_ERROR ? 1 : 16);
    return fmax(error > 0 ? error / ps_width(range) : 0,
                results->next ? ps_results_relative(results->next, plan, which) : 0);
}

double ps_results_relative_error(const ps_results *results, const ps_plan *plan)
{
    double largest = 0;
    for (int which = PS_REFERENCE_GAP; which <= PS_SPLIT_ERROR; which++)
        largest = fmax(largest, ps_results_relative(results, plan, which));
    return largest;
}

/* With no tolerance all iterations count, also those that find every slice exact. */
int ps_results_iterations(const ps_results *results, const ps_plan *plan)
{
    return plan->keys.tolerance == 0 && !results->accepted
               ? plan->keys.iterations
               : ps_history_iterations(&results->history);
}

static double free_total(const ps_results *results, int boundary)
{
    return ps_measured(results, boundary)[PS_TOTAL] -
           ps_flows_at(results, boundary)[PS_FIXED_TOTAL];
}

/* Steps count only the sum of the flows. What passed through one boundary is estimated from the
 * rows, and from below, so that the balance does not look better than it is. */
static double passed_through(const ps_results *results, const ps_case *problem, size_t column)
{
    double sum = 0;
    for (int n = 1; n < results->boundaries; n++)
        sum +=
            fmin(fabs(ps_flows_at(results, n - 1)[column]), fabs(ps_flows_at(results, n)[column])) *
            (ps_case_time(problem, n) - ps_case_time(problem, n - 1));
    return sum;
}

/* A steady state in which nothing flows has only rounding in all its terms. */
static double steady_balance(const ps_results *results, double rounding)
{
    const double *row = results->flows;
    double supplied = results->maxima[PS_SUPPLIED] + row[PS_FIXED_SUPPLY];
    double sum = supplied + results->maxima[PS_EXCHANGED];
    double largest = fmax(fabs(supplied), fabs(results->maxima[PS_EXCHANGED]));
    for (size_t column = PS_FIRST_FLOW; column < results->flow_width; column++) {
        sum += row[column];
        largest = fmax(largest, fabs(row[column]));
    }
    return sum == 0 ? 0 : sum / fmax(largest, rounding);
}

/* Fixed nodes get from their boundaries just what they gain, so they drop out. Where next to
 * nothing is gained or lost, the measure is what the body holds. */
double ps_results_balance(const ps_results *results, const ps_plan *plan)
{
    const ps_case *problem = results->problem;
    const double *maxima = results->maxima;
    double content =
        results->body.capacity * ps_magnitude(ps_results_range(results, PS_WHOLE_RANGE));
    content = fmax(content, problem->varying.heat ? fabs(ps_measured(results, 0)[PS_TOTAL]) : 0);
    if (problem->steady)
        return steady_balance(results, 1e-9 * content *
                                           ps_fastest_rate(&problem->grid, plan->survey) /
                                           results->body.nodes);
    if (maxima[PS_GAIN_UNKNOWN] != 0 || problem->varying.material[PS_CAPACITY])
        return NAN;
    double change = free_total(results, results->boundaries - 1) - free_total(results, 0);
    double missing = change - maxima[PS_SUPPLIED] - maxima[PS_EXCHANGED];
    double largest = fmax(fabs(maxima[PS_SUPPLIED]), fabs(maxima[PS_EXCHANGED]));
    for (size_t column = PS_FIRST_FLOW; column < results->flow_width; column++)
        largest = fmax(largest, passed_through(results, problem, column));
    if (largest <= 1e-8 * content)
        largest = content;
    return missing == 0 ? 0 : missing / fmax(largest, fabs(change));
}
