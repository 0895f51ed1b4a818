#include "fuzz.h"

#include "case/resolve.h"
#include "plan/catalogue.h"

static ps_status read_case(ps_scope *scope, const char *bytes, size_t size)
{
    ps_settings *settings;
    ps_case *problem;
    char *text;
    PS_NEW(scope, settings, 1);
    PS_NEW(scope, problem, 1);
    PS_TRY(ps_text_decode(scope, "case", bytes, size, &text));
    PS_TRY(ps_settings_parse(scope, settings, "case", text));
    /* Made-up paths must not be opened. */
    return ps_settings_has_section(settings, "fields")
               ? PS_OK
               : ps_case_resolve(scope, settings, &ps_all_variants, problem);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    return fuzz(read_case, bytes, size);
}
