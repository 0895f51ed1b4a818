#include "base/threads.h"

#include <omp.h>
#include <stdatomic.h>

#include "base/grid.h"

#ifdef __x86_64__
#include <xmmintrin.h>
enum { FLUSH_DENORMALS = 0x8040 };
#define get_float_mode _mm_getcsr
#define set_float_mode _mm_setcsr
#else
enum { FLUSH_DENORMALS = 0 };
#define get_float_mode() 0U
#define set_float_mode(mode) (void)(mode)
#endif

/* Null unless the BLAS behind CHOLMOD is OpenBLAS. */
extern int openblas_get_num_threads(void) __attribute__((weak));
extern void openblas_set_num_threads(int count) __attribute__((weak));

static void run_tasks(ps_range indices, int thread, void (*task)(void *, int, int), void *context)
{
    unsigned mode = get_float_mode();
    set_float_mode(mode | FLUSH_DENORMALS);
    for (int index = indices.begin; index < indices.end; index++)
        task(context, index, thread);
    set_float_mode(mode);
}

void ps_parallel_for(int threads, int count, void (*task)(void *, int, int), void *context)
{
    if (threads <= 1 || count <= 1) {
        run_tasks((ps_range){0, count}, 0, task, context);
        return;
    }
#pragma omp parallel num_threads(threads)
    {
        int thread = omp_get_thread_num();
        run_tasks(ps_share(count, omp_get_num_threads(), thread), thread, task, context);
    }
}

typedef struct {
    ps_status (*task)(void *, int, int);
    void *context;
    atomic_int status;
} fallible_loop;

static void try_task(void *context, int index, int thread)
{
    fallible_loop *loop = context;
    ps_status status = loop->status == PS_OK ? loop->task(loop->context, index, thread) : PS_OK;
    if (status != PS_OK)
        loop->status = (int)status;
}

ps_status ps_parallel_try(int threads, int count, ps_status (*task)(void *, int, int),
                          void *context)
{
    fallible_loop loop = {task, context, PS_OK};
    ps_parallel_for(threads, count, try_task, &loop);
    return (ps_status)loop.status;
}

ps_library_threads ps_serial_libraries_begin(int our_threads)
{
    ps_library_threads before = {1, omp_get_max_active_levels()};
    if (openblas_get_num_threads)
        before.blas_threads = openblas_get_num_threads();
    if (before.blas_threads > 1)
        openblas_set_num_threads(1);
    omp_set_max_active_levels(our_threads > 1);
    return before;
}

void ps_serial_libraries_end(ps_library_threads before)
{
    if (before.blas_threads > 1)
        openblas_set_num_threads(before.blas_threads);
    omp_set_max_active_levels(before.active_levels);
}
