/* The CallOps of one instruction set, for which VARIANT, TARGET and a decoder are defined. */
#define NAME(name) PASTE(name, VARIANT)
#define EACH_QUAD for (int q = 0; q < width; q++)

TARGET static double NAME(mean)(const uint8_t *line, ptrdiff_t n) {
    ptrdiff_t n_words = (n + WORD - 1) / WORD, n_ones = 0, n_missing = 0;
    for (ptrdiff_t at = 0; at < n_words; at++) {
        uint64_t word = read_word(line, at, n);
        n_ones += __builtin_popcountll(word);
        n_missing += __builtin_popcountll(missing_bits(word));
    }
    /* A code has as many zeros as copies, and a missing one has one. */
    return n_missing == n ? 0 : (double)(64 * n_words - n_ones - n_missing) / (n - n_missing);
}

TARGET static void NAME(unpack)(const uint8_t *line, const double *values, ptrdiff_t n,
                                double *out) {
    NAME(Decoder) decoder = NAME(decoder)(values);
    ptrdiff_t whole = n - n % 16;
    for (ptrdiff_t i = 0; i < whole / 4; i += 4) NAME(decode)(decoder, line + i, (Quad *)out + i);
    for (ptrdiff_t i = whole; i < n; i++) out[i] = values[CODE(line, i)];
}

TARGET static double NAME(dot)(const uint8_t *line, const double *values, const double *v,
                               ptrdiff_t n) {
    NAME(Decoder) decoder = NAME(decoder)(values);
    Quad sums[4] = {{0}}, x[4];
    ptrdiff_t whole = n - n % 16;
    for (ptrdiff_t i = 0; i < whole / 4; i += 4) {
        NAME(decode)(decoder, line + i, x);
        for (int t = 0; t < 4; t++) sums[t] += x[t] * ((const Quad *)v)[i + t];
    }
    Quad all = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    double sum = (all[0] + all[1]) + (all[2] + all[3]);
    for (ptrdiff_t i = whole; i < n; i++) sum += values[CODE(line, i)] * v[i];
    return sum;
}

TARGET static void NAME(moments)(const uint8_t *line, const double *values, const double *weights,
                                 const double *v, ptrdiff_t n, double *out) {
    NAME(Decoder) decoder = NAME(decoder)(values);
    Quad sums[3][2] = {{{0}}}, x[4];
    ptrdiff_t whole = n - n % 16;
    for (ptrdiff_t i = 0; i < whole / 4; i += 4) {
        NAME(decode)(decoder, line + i, x);
        for (int t = 0; t < 4; t++) {
            Quad weighted = x[t] * ((const Quad *)weights)[i + t];
            sums[0][t % 2] += weighted;
            sums[1][t % 2] += weighted * x[t];
            sums[2][t % 2] += x[t] * ((const Quad *)v)[i + t];
        }
    }
    for (int k = 0; k < 3; k++) {
        Quad all = sums[k][0] + sums[k][1];
        out[k] = (all[0] + all[1]) + (all[2] + all[3]);
    }
    for (ptrdiff_t i = whole; i < n; i++) {
        double d = values[CODE(line, i)];
        out[0] += d * weights[i], out[1] += d * weights[i] * d, out[2] += d * v[i];
    }
}

/* Adds the product of each of `words` with the `width` quads at rows[i * stride], i < WORD.
 *
 * This is the method of the Four Russians: the products of every possible group of calls are
 * tabulated, so that a group then costs one addition. A missing call counts as zero here.
 */
TARGET INLINE void NAME(add_words)(int width, const uint64_t *words, ptrdiff_t n_lines,
                                   const Quad *rows, ptrdiff_t stride, Quad *restrict tables,
                                   Quad *restrict sums) {
    for (int group = 0; group < N_GROUPS; group++) {
        Quad *table = tables + group * TABLE * width;
        EACH_QUAD table[q] = (Quad){0};
        for (int i = group * GROUP, size = 1; size < N_ENTRIES && i < WORD; i++, size *= 4)
            EACH_QUAD {
                Quad once = rows[i * stride + q], twice = once + once;
                for (int entry = 0; entry < size; entry++) {
                    Quad *at = table + entry * width + q, before = *at;
                    at[0] = before + twice;
                    at[2 * size * width] = before + once;
                    at[size * width] = at[3 * size * width] = before;
                }
            }
    }
    for (ptrdiff_t j = 0; j < n_lines; j++) {
        uint64_t word = words[j];
        Quad sum[PANEL];
        EACH_QUAD sum[q] = sums[j * width + q];
#pragma GCC unroll 16
        for (int group = 0; group < N_GROUPS; group++) {
            const Quad *entry = tables + (word >> 2 * GROUP * group & (N_ENTRIES - 1)) * width;
            __asm__("" : "+r"(entry)); /* or the compiler gives each table a register, and spills */
            entry += group * TABLE * width;
            EACH_QUAD sum[q] += entry[q];
        }
        EACH_QUAD sums[j * width + q] = sum[q];
    }
}

TARGET static int NAME(look_up)(const uint8_t **lines, const double *fills, ptrdiff_t n_lines,
                                const double *v, ptrdiff_t n_vectors, ptrdiff_t n, double *out) {
    ptrdiff_t n_quads = (n_vectors + 3) / 4, n_words = (n + WORD - 1) / WORD;
    ptrdiff_t n_tabled = N_GROUPS * TABLE * PANEL, n_sums = n_lines * n_quads;
    char *memory = calloc(n_tabled + STRIPE * WORD * n_quads + 2 * n_sums + 4 * n_lines + 4, 32);
    if (!memory) return 1;
    Quad *tables = (Quad *)(memory + -(uintptr_t)memory % 64);
    Quad *rows = tables + n_tabled;             /* a stripe of the vectors, row by row */
    Quad *sums = rows + STRIPE * WORD * n_quads; /* panel by panel, then line by line */
    Quad *absent = sums + n_sums;               /* over the missing calls, line by line */
    uint64_t *words = (uint64_t *)(absent + n_sums); /* a stripe of the lines, word by word */
    ptrdiff_t *gaps = (ptrdiff_t *)(words + STRIPE * n_lines); /* the words with missing calls */

    for (ptrdiff_t first = 0; first < n_words; first += STRIPE) {
        ptrdiff_t depth = n_words - first < STRIPE ? n_words - first : STRIPE, n_gaps = 0;
        for (ptrdiff_t k = 0; k < n_vectors; k++)
            for (ptrdiff_t i = 0, row = first * WORD; i < depth * WORD; i++, row++)
                ((double *)(rows + i * n_quads))[k] = row < n ? v[k * n + row] : 0;
        for (ptrdiff_t j = 0; j < n_lines; j++) {
            if (j + 16 < n_lines) {
                __builtin_prefetch(lines[j + 16] + 8 * first);
                __builtin_prefetch(lines[j + 16] + 8 * (first + depth - 1));
            }
            for (ptrdiff_t at = 0; at < depth; at++) {
                uint64_t word = words[at * n_lines + j] = read_word(lines[j], first + at, n);
                gaps[n_gaps] = j * STRIPE + at;
                n_gaps += missing_bits(word) != 0;
            }
        }
        for (ptrdiff_t gap = 0; gap < n_gaps; gap++) {
            ptrdiff_t j = (size_t)gaps[gap] / STRIPE, at = (size_t)gaps[gap] % STRIPE;
            for (uint64_t bits = missing_bits(words[at * n_lines + j]); bits; bits &= bits - 1) {
                const Quad *row = rows + (at * WORD + __builtin_ctzll(bits) / 2) * n_quads;
                for (ptrdiff_t q = 0; q < n_quads; q++) absent[j * n_quads + q] += row[q];
            }
        }
        for (ptrdiff_t left = 0; left < n_quads; left += PANEL)
            for (ptrdiff_t at = 0; at < depth; at++) {
#define ADD_WORDS(width)                                                                         \
    NAME(add_words)(width, words + at * n_lines, n_lines, rows + at * WORD * n_quads + left,     \
                    n_quads, tables, sums + left * n_lines)
                switch (n_quads - left) {
                    case 1: ADD_WORDS(1); break;
                    case 2: ADD_WORDS(2); break;
                    default: ADD_WORDS(PANEL);
                }
            }
    }
    for (ptrdiff_t j = 0; j < n_lines; j++)
        for (ptrdiff_t k = 0; k < n_vectors; k++) {
            ptrdiff_t q = k / 4, left = q - q % PANEL;
            ptrdiff_t width = n_quads - left < PANEL ? n_quads - left : PANEL;
            out[j * n_vectors + k] = sums[left * n_lines + j * width + q - left][k % 4] +
                                     fills[j] * absent[j * n_quads + q][k % 4];
        }
    free(memory);
    return 0;
}

static const CallOps NAME(ops) = {NAME(mean), NAME(unpack), NAME(dot), NAME(moments),
                                  NAME(look_up)};

#undef VARIANT
#undef TARGET
