#include "base/threads.h"

#include <omp.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/resource.h>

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
extern int openblas_get_parallel(void) __attribute__((weak));
extern void *blas_memory_alloc(int unused) __attribute__((weak));
extern void blas_memory_free(void *buffer) __attribute__((weak));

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

static bool limits_address_space(void)
{
    struct rlimit limit;
    return getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
}

static bool can_map(size_t bytes)
{
    void *trial = mmap(NULL, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return trial != MAP_FAILED && munmap(trial, bytes) == 0;
}

static void do_nothing(void *context, int index, int thread)
{
    (void)context, (void)index, (void)thread;
}

ps_status ps_threads_start(ps_scope *scope, int threads)
{
    pthread_attr_t defaults;
    size_t stack = 0;
    if (threads == 1 || !limits_address_space() || pthread_attr_init(&defaults) != 0)
        return PS_OK;
    (void)pthread_attr_getstacksize(&defaults, &stack);
    (void)pthread_attr_destroy(&defaults);
    if (!can_map((size_t)threads * stack))
        return ps_fail(scope, PS_FAILED,
                       "out of memory: ulimit -v leaves no room for the stacks of %d threads",
                       threads);
    ps_parallel_for(threads, threads, do_nothing, NULL);
    return PS_OK;
}

/* OpenBLAS maps a buffer for each thread that is inside it, and keeps it. If the mapping fails, it
 * tries again for ever. So under a limit the buffers are made here, where there is room. */
static int secure_blas_buffers(int wanted)
{
    enum { MOST = 64, BUFFER_BYTES = 130 << 20 };
    static int secured;
    void *buffers[MOST];
    int held = 0;
    if (!blas_memory_alloc || !blas_memory_free || !limits_address_space())
        return wanted;
    for (; held < ps_min(wanted, MOST) && (held < secured || can_map(BUFFER_BYTES)); held++)
        buffers[held] = blas_memory_alloc(0);
    for (int n = 0; n < held; n++)
        blas_memory_free(buffers[n]);
    secured = ps_max(secured, held);
    return held;
}

ps_status ps_blas_callers(ps_scope *scope, int wanted, int *allowed)
{
    /* Its single-threaded build hands out those buffers without a lock. */
    bool reentrant = !openblas_get_parallel || openblas_get_parallel() != 0;
    *allowed = secure_blas_buffers(reentrant ? wanted : 1);
    if (!*allowed)
        return ps_fail(scope, PS_FAILED,
                       "out of memory: ulimit -v leaves no room for the 130 MB that OpenBLAS maps");
    return PS_OK;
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
