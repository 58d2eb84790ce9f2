/* Kernels are written once, and compiled for the baseline CPU and again for AVX2 with FMA. */
#ifndef QKDCORE_SIMD_H
#define QKDCORE_SIMD_H

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if defined(__GNUC__)
#define LANES 4
typedef double lanes __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
#define LANES_INLINE static inline __attribute__((always_inline))
#define LANES_UNROLL _Pragma("GCC unroll 4")
#define FETCH_SOON(address, bytes) __builtin_prefetch((void *)((uintptr_t)(address) + (bytes)))
#else
#define LANES 1
typedef double lanes;
#define LANES_INLINE static inline
#define LANES_UNROLL
#define FETCH_SOON(address, bytes)
#endif

static int lanes_use_avx2 = 0;

#if defined(__GNUC__) && defined(__x86_64__)
#define LANES_AVX2 __attribute__((target("avx2,fma")))
#define LANES_CPU_HAS_AVX2 (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#else
#define LANES_AVX2
#define LANES_CPU_HAS_AVX2 0
#endif

#define LANES_DISPATCH(name, parameters, arguments)                          \
    LANES_AVX2 static void name##_avx2 parameters { name##_body arguments; } \
    static inline void lanes_##name parameters {                             \
        if (lanes_use_avx2) name##_avx2 arguments;                           \
        else name##_body arguments;                                          \
    }

/* Each module calls this once. QKDCORE_PORTABLE=1 in the environment keeps to the baseline. */
static inline void lanes_select(void) {
    const char *portable = getenv("QKDCORE_PORTABLE");
    lanes_use_avx2 = !(portable && strcmp(portable, "1") == 0) && LANES_CPU_HAS_AVX2;
}

#endif
