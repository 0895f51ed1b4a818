/* The one OpenMP loop of the project. */
#ifndef PS_BASE_THREADS_H
#define PS_BASE_THREADS_H

#include "base/scope.h"

/* Runs task(context, index, thread) for each index below `count`, on up to `threads` threads that
 * each take one run of indices. Denormals are flushed meanwhile, because sweeps over mostly zero
 * fields would crawl through them; each thread's mode is restored. */
void ps_parallel_for(int threads, int count, void (*task)(void *context, int index, int thread),
                     void *context);

/* The same for tasks that can fail; returns the status of one that did. */
ps_status ps_parallel_try(int threads, int count,
                          ps_status (*task)(void *context, int index, int thread), void *context);

/* Under a limit on the address space, starts the threads now: OpenMP exits if it cannot. */
ps_status ps_threads_start(ps_scope *scope, int threads);

/* How many of the threads that want to may call the BLAS at once; at least 1. */
ps_status ps_blas_callers(ps_scope *scope, int wanted, int *allowed);

/* Keeps libraries that are called from our tasks from starting threads of their own, until
 * ps_serial_libraries_end. */
typedef struct {
    int blas_threads, active_levels;
} ps_library_threads;

ps_library_threads ps_serial_libraries_begin(int our_threads);
void ps_serial_libraries_end(ps_library_threads before);

#endif
