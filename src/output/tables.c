#include "output/tables.h"

#include "base/text.h"
#include "output/results.h"

void ps_print_probes(FILE *file, const void *context)
{
    const ps_results *results = context;
    const ps_points *probes = &results->problem->probes;
    (void)fputc('t', file);
    PS_EACH (unknown, results->problem) {
        for (int p = 0; p < probes->count; p++) {
            (void)fprintf(file, ",%s(", unknown->name);
            for (int axis = 0; axis < unknown->grid.dims; axis++)
                (void)fprintf(file, "%s%c", ps_text_real(probes->at[p][axis]).text,
                              axis + 1 == unknown->grid.dims ? ')' : ' ');
        }
    }
    for (int boundary = 0; boundary < results->boundaries; boundary++) {
        (void)fprintf(file, "\n%s", ps_text_real(ps_case_time(results->problem, boundary)).text);
        PS_EACH (own, results)
            for (int p = 0; p < probes->count; p++)
                (void)fprintf(file, ",%s",
                              ps_text_real(ps_measured(own, boundary)[PS_FIRST_PROBE + p]).text);
    }
    (void)fputc('\n', file);
}

void ps_print_flows(FILE *file, const void *context)
{
    const ps_results *results = context;
    (void)fputc('t', file);
    PS_EACH (own, results)
        for (int b = 0; b < own->problem->boundary_count; b++)
            if (own->has_facets[b])
                (void)fprintf(file, ",%s", ps_name_flow(own->problem, b).text);
    for (int boundary = 0; boundary < results->boundaries; boundary++) {
        (void)fprintf(file, "\n%s", ps_text_real(ps_case_time(results->problem, boundary)).text);
        PS_EACH (own, results) {
            const double *flows = ps_flows_at(own, boundary) + PS_FIRST_FLOW;
            for (int b = 0; b < own->problem->boundary_count; b++)
                if (own->has_facets[b])
                    (void)fprintf(file, ",%s",
                                  isfinite(flows[b]) ? ps_text_real(flows[b]).text : "nan");
        }
    }
    (void)fputc('\n', file);
}
