/* A function of the caller's, as a leaf of formulas. */
#ifndef PS_CASE_FUNCTIONS_H
#define PS_CASE_FUNCTIONS_H

#include "case/case.h"

ps_status ps_wrap_function(ps_scope *scope, const ps_case *problem, const ps_setting *setting,
                           ps_formula **formula);

#endif
