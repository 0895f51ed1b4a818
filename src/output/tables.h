/* probes.csv and flows.csv. The context of each printer is a ps_results. */
#ifndef PS_OUTPUT_TABLES_H
#define PS_OUTPUT_TABLES_H

#include <stdio.h>

void ps_print_probes(FILE *file, const void *context);
void ps_print_flows(FILE *file, const void *context);

#endif
