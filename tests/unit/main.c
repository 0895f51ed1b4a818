/* unit-tests GROUP runs the tests of one file. */
#include "support.h"

#include <stdio.h>

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        int (*run)(void);
    } groups[] = {{"api", test_api},         {"formulas", test_formulas}, {"node", test_node},
                  {"records", test_records}, {"solvers", test_solvers},   {"tables", test_tables},
                  {"terms", test_terms},     {"text", test_text},         {"theory", test_theory}};
    for (int g = 0; argc == 2 && g < PS_COUNT(groups); g++) {
        if (strcmp(argv[1], groups[g].name) != 0)
            continue;
        int support;
        MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &support);
        int failures = groups[g].run();
        MPI_Finalize();
        return failures != 0;
    }
    (void)fputs("usage: unit-tests GROUP\n", stderr);
    return 2;
}
