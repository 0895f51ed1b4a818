/* All the tables of records, for the reader of cases and for the help. */
#ifndef PS_PLAN_CATALOGUE_H
#define PS_PLAN_CATALOGUE_H

#include "case/variant.h"

extern const ps_catalogue ps_all_variants;

#endif
