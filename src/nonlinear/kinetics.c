#include "nonlinear/kinetics.h"

static ps_status create_evaluators(ps_scope *scope, const ps_node_terms *terms,
                                   const ps_formula *const *formulas, int count,
                                   ps_evaluator ***evaluators)
{
    const ps_space *space = terms->space;
    PS_NEW(scope, *evaluators, space->threads);
    for (int thread = 0; count && thread < space->threads; thread++)
        PS_TRY(ps_joint_evaluator_create(scope, space->kernels, formulas, count, terms->axis,
                                         terms->lines.length + 1, &(*evaluators)[thread]));
    return PS_OK;
}

ps_status ps_kinetics_create(ps_scope *scope, const ps_node_terms *terms, ps_kinetics *k)
{
    const ps_formula *sources[PS_MOST_UNKNOWNS], *slopes[PS_MOST_UNKNOWNS * PS_MOST_UNKNOWNS];
    *k = (ps_kinetics){.terms = terms};
    PS_EACH (unknown, terms->space->problem) {
        sources[k->count++] = unknown->node_source;
        k->uses_time |= (unknown->source->depends & PS_ON_TIME) != 0;
        for (int n = 0; n < unknown->unknown_count; n++) {
            if (ps_is_number(unknown->varying.source_slopes[n], 0))
                continue;
            k->used[unknown->number] |= 1U << n;
            slopes[k->entry_count++] = unknown->varying.source_slopes[n];
        }
    }
    PS_NEW(scope, k->entries, terms->space->threads * k->entry_count);
    PS_TRY(create_evaluators(scope, terms, sources, k->count, &k->sources));
    return create_evaluators(scope, terms, slopes, k->entry_count, &k->slopes);
}

void ps_kinetics_sources(const ps_kinetics *k, ps_site at, double t, ps_rows u, ps_row *sources)
{
    (void)ps_evaluate_at_nodes(k->terms, k->sources[at.thread], at, t, u);
    for (int n = 0; n < k->count; n++)
        sources[n] = ps_result(k->sources[at.thread], n);
}

const ps_row *ps_kinetics_slopes(const ps_kinetics *k, ps_site at, double t, ps_rows u)
{
    ps_row *entries = k->entries + (size_t)at.thread * (size_t)k->entry_count;
    if (k->entry_count)
        (void)ps_evaluate_at_nodes(k->terms, k->slopes[at.thread], at, t, u);
    for (int n = 0; n < k->entry_count; n++)
        entries[n] = ps_result(k->slopes[at.thread], n);
    return entries;
}

int ps_kinetics_entry(const ps_kinetics *k, int row, int column)
{
    int place = __builtin_popcount(k->used[row] & ((1U << column) - 1));
    for (int before = 0; before < row; before++)
        place += __builtin_popcount(k->used[before]);
    return k->used[row] >> column & 1 ? place : -1;
}
