#include "fuzz.h"

#include "formula/evaluate.h"

static ps_status read_formula(ps_scope *scope, const char *bytes, size_t size)
{
    static const ps_grid grid = {3, {4, 12, 4}, {{0, 1}, {-1, 1}, {0, 1}}, .periodic = 0};
    ps_formulas *store;
    ps_formula *formula;
    ps_separated parts;
    ps_evaluator *evaluator;
    char *text;
    int fault_at = 0;
    PS_NEW(scope, store, 1);
    store->scope = scope;
    PS_TRY(ps_text_decode(scope, "formula", bytes, size, &text));
    PS_TRY(ps_parse(store, text, (ps_names){0}, &formula, &fault_at));
    ps_formula *bend = ps_derivative(store, ps_derivative(store, formula, PS_X), PS_Y);
    formula = ps_binary(store, PS_OP_ADD, formula, bend);
    PS_TRY(store->status);
    PS_TRY(ps_separate(store, formula, true, &parts));
    PS_TRY(ps_evaluator_create(scope, ps_kernels_for(PS_SIMD_AUTO), formula, PS_Y, 13, &evaluator));
    (void)ps_evaluate(evaluator, &(ps_line){&grid, false, PS_Y, {1, 0, 2}, 13, .t = 0.5});
    return PS_OK;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    return fuzz(read_formula, bytes, size);
}
