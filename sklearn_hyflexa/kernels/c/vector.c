/* Builds variant.h for each instruction set, and tells which of them the processor runs. */
#include "vector.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

#define PASTE_(a, b) a##_##b
#define PASTE(a, b) PASTE_(a, b)
#define QUOTE_(a) #a
#define QUOTE(a) QUOTE_(a)
#define INLINE static inline __attribute__((always_inline))

typedef double Quad __attribute__((vector_size(32), aligned(8), may_alias));

#include "elementary.h"

/* Sixteen bytes is the width of SSE2 and of NEON, which every x86-64 and aarch64 chip has. */
#define VARIANT portable
#define TARGET
#define LANES 2
#define WIDEN(p) ((VECTOR){(p)[0], (p)[1]})
#include "variant.h"

#ifdef __x86_64__
#include <immintrin.h>

#define VARIANT avx2
#define TARGET __attribute__((target("avx2,fma")))
#define LANES 4
#define WIDEN(p) ((VECTOR)_mm256_cvtps_pd(_mm_loadu_ps(p)))
#include "variant.h"

#define VARIANT avx512
#define TARGET __attribute__((target("avx512f,avx2,fma")))
#define LANES 8
#define WIDEN(p) ((VECTOR)_mm512_cvtps_pd(_mm256_loadu_ps(p)))
#include "variant.h"
#endif

const VectorOps *hyflexa_variant(int rank) {
#ifdef __x86_64__
    __builtin_cpu_init();
    int has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (has_avx2 && __builtin_cpu_supports("avx512f") && rank-- == 0) return &ops_avx512;
    if (has_avx2 && rank-- == 0) return &ops_avx2;
#endif
    return rank == 0 ? &ops_portable : NULL;
}
