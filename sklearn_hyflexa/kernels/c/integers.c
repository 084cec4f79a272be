/* Builds integers_variant.h for each instruction set. */
#include "integers.h"

#include <stdint.h>
#include <string.h>

#define PASTE_(a, b) a##_##b
#define PASTE(a, b) PASTE_(a, b)
#define INLINE static inline __attribute__((always_inline))

typedef double Quad __attribute__((vector_size(32), aligned(8), may_alias));

#define VARIANT portable
#define TARGET __attribute__((unused))
#define LANES 2
#define WIDEN(sign, p) ((VECTOR){(p)[0], (p)[1]})
#include "integers_variant.h"

#ifdef __x86_64__
#include <immintrin.h>

typedef int32_t FourBytes __attribute__((aligned(1), may_alias));

#define VARIANT avx2
#define TARGET __attribute__((unused, target("avx2,fma")))
#define LANES 4
#define WIDEN(sign, p) \
    ((VECTOR)_mm256_cvtepi32_pd(_mm_cvtep##sign##8_epi32(_mm_cvtsi32_si128(*(FourBytes *)(p)))))
#include "integers_variant.h"
#endif

const ArrayOps *hyflexa_integer_ops(int is_signed, int portable) {
#ifdef __x86_64__
    __builtin_cpu_init();
    if (!portable && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return &ops_avx2[is_signed];
#endif
    return &ops_portable[is_signed];
}
