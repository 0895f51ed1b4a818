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
    if (plan->has_reference)
        return results->maxima[PS_REFERENCE_DISTANCE] * reference_factor(plan);
    if (plan->fine.estimates || plan->fine.inspects)
        return fmax(results->maxima[PS_STEP_ERROR], results->maxima[PS_SPLIT_ERROR]);
    return NAN;
}

double ps_results_relative(const ps_results *results, const ps_plan *plan, int which)
{
    ps_interval range = ps_results_range(results, PS_WHOLE_RANGE);
    double error = results->maxima[which];
    if (which == PS_REFERENCE_GAP) /* a checkpoint of format 1 has only the distance */
        error = fmax(error, results->maxima[PS_REFERENCE_DISTANCE]) * reference_factor(plan);
    error -= ps_rounding_error(range) * (which == PS_STEP_ERROR ? 1 : 16);
    return error > 0 ? error / ps_width(range) : 0;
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
