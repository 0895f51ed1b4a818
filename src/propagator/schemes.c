#include "propagator/scheme.h"

static const ps_scheme *const schemes[] = {&ps_fractional_euler, &ps_douglas_rachford,
                                           &ps_hundsdorfer_verwer, &ps_resolvent, &ps_chebyshev};

const ps_variant *ps_scheme_row(int number)
{
    return number < PS_COUNT(schemes) ? &schemes[number]->variant : NULL;
}

ps_estimator ps_estimator_of(const ps_stepping *stepping)
{
    if (!stepping->scheme->estimator)
        return (ps_estimator){0};
    return stepping->scheme->estimator(stepping->theta);
}

ps_status ps_check_scheme(ps_scope *scope, const ps_case *problem, const char *section,
                          const ps_stepping *stepping)
{
    const ps_scheme *scheme = stepping->scheme;
    if (ps_is_fitted(stepping) && stepping == &problem->fine)
        return ps_refuse_key(scope, problem, section, "scheme",
                             "%s imitates the fine steps, so it serves only as coarse.scheme",
                             scheme->variant.word);
    if (ps_is_explicit(stepping) && stepping != &problem->fine)
        return ps_refuse_key(scope, problem, section, "scheme",
                             "%s hardly damps stiff modes, so it serves only as fine.scheme",
                             scheme->variant.word);
    if ((ps_is_fitted(stepping) || ps_is_explicit(stepping)) && stepping->splitting != PS_AUTO &&
        stepping->splitting != PS_UNSPLIT)
        return ps_refuse_key(scope, problem, section, "splitting", "%s cannot be split; use none",
                             scheme->variant.word);
    if (!scheme || stepping->theta == 0 || stepping->theta == scheme->default_theta)
        return PS_OK;
    if (!ps_variant_uses(&scheme->variant, "theta"))
        return ps_refuse_key(
            scope, problem, section, "theta", "%s has no theta; use a scheme that has, such as %s",
            scheme->variant.word, ps_variant_using(problem->catalogue, PS_SCHEMES, "theta")->word);
    if (stepping->theta < scheme->least_theta)
        return ps_refuse_key(scope, problem, section, "theta", "%s is unstable below %g",
                             scheme->variant.word, scheme->least_theta);
    return PS_OK;
}
