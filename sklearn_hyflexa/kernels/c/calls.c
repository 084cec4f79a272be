/* Builds calls_variant.h for each instruction set. */
#include "calls.h"

#include <stdlib.h>
#include <string.h>

#define PASTE_(a, b) a##_##b
#define PASTE(a, b) PASTE_(a, b)
#define INLINE static inline __attribute__((always_inline))

typedef double Quad __attribute__((vector_size(32), aligned(8), may_alias));

#define LOW_BITS 0x5555555555555555u
#define CODE(line, i) ((line)[(i) / 4] >> 2 * ((i) % 4) & 3)

enum {
    WORD = 32,  /* calls in 64 bits */
    STRIPE = 8, /* words of a line that are fetched together: a cache line */
    GROUP = 3,  /* calls that index a table; a word's tables stay in the first-level cache */
    PANEL = 3,  /* quads of vectors in a table's entry */
    N_GROUPS = (WORD + GROUP - 1) / GROUP,
    N_ENTRIES = 1 << 2 * GROUP,
    /* Some codes are far commoner than others. The gap moves those of different tables to different
     * sets of the cache. */
    TABLE = N_ENTRIES + 3,
};

/* The calls of a line from WORD * at on. Those from n on are read as no copies. */
INLINE uint64_t read_word(const uint8_t *line, ptrdiff_t at, ptrdiff_t n) {
    uint64_t word = 0;
    ptrdiff_t left = n - WORD * at;
    if (left >= WORD) {
        memcpy(&word, line + 8 * at, 8);
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
        word = __builtin_bswap64(word);
#endif
        return word;
    }
    for (ptrdiff_t i = 0; 4 * i < left; i++) word |= (uint64_t)line[8 * at + i] << 8 * i;
    return word | ~(uint64_t)0 << 2 * left;
}

INLINE uint64_t missing_bits(uint64_t word) { return word & ~(word >> 1) & LOW_BITS; }

/* A decoder turns four bytes into the values of their sixteen calls. */
typedef const double *Decoder_portable;

INLINE Decoder_portable decoder_portable(const double *values) { return values; }

INLINE void decode_portable(Decoder_portable values, const uint8_t *bytes, Quad *out) {
    for (int t = 0; t < 4; t++) {
        unsigned b = bytes[t];
        out[t] = (Quad){values[b & 3], values[b >> 2 & 3], values[b >> 4 & 3], values[b >> 6]};
    }
}

#define VARIANT portable
#define TARGET
#include "calls_variant.h"

#ifdef __x86_64__
#include <immintrin.h>

#define VARIANT avx2
#define TARGET __attribute__((target("avx2,fma,bmi,bmi2,popcnt")))

/* A permutation picks one of four 32-bit words by two bits, so a double is picked in halves. */
typedef struct {
    __m256 low, high;
} Decoder_avx2;

TARGET INLINE Decoder_avx2 decoder_avx2(const double *values) {
    __m256 halves = _mm256_castpd_ps(_mm256_setr_pd(values[0], values[1], values[2], values[3]));
    return (Decoder_avx2){_mm256_permutevar8x32_ps(halves, _mm256_setr_epi32(0, 2, 4, 6, 0, 2, 4, 6)),
                          _mm256_permutevar8x32_ps(halves, _mm256_setr_epi32(1, 3, 5, 7, 1, 3, 5, 7))};
}

TARGET INLINE void decode_avx2(Decoder_avx2 decoder, const uint8_t *bytes, Quad *out) {
    int32_t packed;
    memcpy(&packed, bytes, 4);
    for (int t = 0; t < 2; t++) {
        /* In this order the calls come out of the interleaving in their own. */
        __m256i shifts = _mm256_add_epi32(_mm256_setr_epi32(0, 2, 8, 10, 4, 6, 12, 14),
                                          _mm256_set1_epi32(16 * t));
        __m256i codes = _mm256_srlv_epi32(_mm256_set1_epi32(packed), shifts);
        __m256 low = _mm256_permutevar_ps(decoder.low, codes);
        __m256 high = _mm256_permutevar_ps(decoder.high, codes);
        out[2 * t] = (Quad)_mm256_unpacklo_ps(low, high);
        out[2 * t + 1] = (Quad)_mm256_unpackhi_ps(low, high);
    }
}

#include "calls_variant.h"
#endif

const CallOps *hyflexa_call_ops(int portable) {
#ifdef __x86_64__
    __builtin_cpu_init();
    if (!portable && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
        __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2"))
        return &ops_avx2;
#endif
    return &ops_portable;
}
