/* Warnings about input that has no effect, or another than it seems to have. */
#ifndef PS_CASE_IDLE_H
#define PS_CASE_IDLE_H

#include "base/log.h"
#include "case/case.h"

/* A warning that begins with the place of a key. */
void ps_warn_of_key(ps_log *log, const ps_case *problem, const char *section, const char *key,
                    const char *format, ...) PS_PRINTF(5);

/* Local. Whatever shows in the keys and formulas themselves, once the fields are scanned. */
ps_status ps_warn_of_idle_keys(ps_scope *scope, const ps_case *problem, ps_log *log);

#endif
