/* Failures on demand. The linker sends the library's calls to inject.c. */
#ifndef TESTS_FAULTS_INJECT_H
#define TESTS_FAULTS_INJECT_H

#include <stdbool.h>

typedef enum { ALLOCATION, WRITE } fault_kind;

/* Fails call number `nth` of this kind from now, counted from 1; none with 0. */
void inject_arm(fault_kind kind, long nth);
bool inject_fired(void);

/* Blocks from calloc that are not freed yet. */
long inject_live_blocks(void);

#endif
