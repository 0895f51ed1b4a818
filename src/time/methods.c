#include "time/method.h"

extern const ps_method ps_parareal, ps_mgrit, ps_gmres;

static const ps_method *const methods[] = {&ps_parareal, &ps_serial, &ps_mgrit, &ps_gmres};

const ps_variant *ps_method_row(int number)
{
    return number < PS_COUNT(methods) ? &methods[number]->variant : NULL;
}

const ps_method *ps_iterative_method(const ps_case *problem, bool robust, const ps_method *after)
{
    int first = after ? ps_variant_number(problem->catalogue, PS_METHODS, after) + 1 : 0;
    for (int n = first; n < PS_COUNT(methods); n++)
        if (methods[n]->iterates && methods[n]->robust == robust && (problem->is_linear || !robust))
            return methods[n];
    return NULL;
}
