#include "kernels/kernels.h"

extern const ps_kernels ps_portable_kernels, ps_avx2_kernels, ps_avx512_kernels;

const ps_kernels *ps_kernels_for(ps_simd wanted)
{
    bool any = wanted == PS_SIMD_AUTO;
#ifdef __x86_64__
    if ((any || wanted == PS_SIMD_AVX512) && __builtin_cpu_supports("avx512f") &&
        __builtin_cpu_supports("avx512dq"))
        return &ps_avx512_kernels;
    if ((any || wanted == PS_SIMD_AVX2) && __builtin_cpu_supports("avx2") &&
        __builtin_cpu_supports("fma"))
        return &ps_avx2_kernels;
#endif
    return any || wanted == PS_SIMD_PORTABLE ? &ps_portable_kernels : NULL;
}
