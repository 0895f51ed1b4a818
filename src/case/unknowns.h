/* The names of a case's unknowns, and the sections and keys that carry them. */
#ifndef PS_CASE_UNKNOWNS_H
#define PS_CASE_UNKNOWNS_H

#include "case/case.h"

/* Sets the names and their count. It refuses a name that is taken, and a key for an unknown that
 * does not exist. */
ps_status ps_find_unknowns(ps_scope *scope, ps_case *problem);

/* The number of the unknown that the user has given this name, or -1. */
int ps_unknown_named(const ps_case *problem, const char *name);

/* A section's name without that of an unknown at its end. */
typedef struct {
    char text[160];
} ps_section_name;

ps_section_name ps_shared_section(const ps_case *problem, const char *section);

/* For messages: "there is no unknown 'c'; the case has a, b". */
void ps_describe_missing_unknown(ps_scope *scope, const ps_case *problem, const char *name);

#endif
