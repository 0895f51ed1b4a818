/* From the text of a setting to the value of its key. */
#ifndef PS_CASE_VALUES_H
#define PS_CASE_VALUES_H

#include "case/case.h"
#include "case/keys.h"

typedef struct {
    ps_scope *scope;
    ps_case *problem;
    struct ps_named *named; /* the constants and fields met so far */
    int depth;
    ps_status (*find_table)(void *resolver, const char *name, const ps_curve **found);
    bool blamed; /* the message already names the setting at fault */
} ps_resolver;

/* A failure names the setting. */
ps_status ps_value_read(ps_resolver *resolver, const ps_key *key, const ps_setting *setting,
                        void *value);

/* Parses the formula of a setting, or a part of it that starts at `offset`. */
ps_status ps_resolve_formula(ps_resolver *resolver, const ps_setting *setting, const char *text,
                             int offset, ps_formula **formula);

/* The constant or field of this name; *found stays NULL if there is none. */
ps_status ps_resolve_name(void *resolver, const char *name, ps_formula **found);

/* The table of this name, likewise. */
ps_status ps_resolve_table(void *resolver, const char *name, const ps_curve **found);

/* The rows of a table that its setting lists. */
ps_status ps_read_rows(ps_resolver *resolver, const ps_setting *setting, ps_curve *curve);

/* Before a definition is read from within another. The caller takes `depth` back. */
ps_status ps_resolver_descend(ps_resolver *resolver);

/* Names the setting in a message of bad input that names none yet. */
ps_status ps_resolver_blame(ps_resolver *resolver, const ps_setting *setting, int offset,
                            ps_status status);

/* Where a setting's relative paths start: beside the case file that has it. NULL without memory. */
char *ps_setting_folder(const ps_resolver *resolver, const ps_setting *setting);

#endif
